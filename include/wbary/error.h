#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace wbary {

/// The problem or its options cannot be accepted. A collective call throws it on every rank.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  InputError(const std::string& text, std::string pattern, std::string setting)
      : std::runtime_error(text), pattern_(std::move(pattern)), setting_(std::move(setting)) {}

  /// The setting at fault, such as "max-rounds", or nothing if it is the data.
  const std::string& setting() const { return setting_; }
  /// The message with each setting's name between ‹ and ›, for a front end to spell in its own way.
  std::string pattern() const { return pattern_.empty() ? what() : pattern_; }

 private:
  std::string pattern_;
  std::string setting_;
};

/// The machine let the run down (disk, memory). A collective call throws it on every rank.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace wbary
