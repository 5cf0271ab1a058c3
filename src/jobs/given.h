// Settings as a front end or a config gave them, before they are put into a request.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "jobs/flags.h"

namespace wbary::jobs {

/// One setting. The readers convert its value, and refuse a bad one by naming where it came from.
struct Given {
  using Value = std::variant<bool, std::int64_t, double, std::string, std::vector<double>,
                             std::vector<std::string>>;

  const Flag* flag;
  Value value;
  std::string place{};  ///< Such as "job.toml: line 3: reg"; empty for a flag or a keyword.

  /// A list has commas between its items.
  std::string text() const;
  /// One for each of several paths.
  std::vector<std::string> paths() const;
  /// The pieces between commas.
  std::vector<std::string> items() const;
  bool is_on() const;
  double real() const;
  double positive() const;
  /// Nothing unless the value ends in %.
  std::optional<double> share() const;
  std::int64_t integer(std::int64_t least, std::int64_t most = INT64_MAX) const;
  std::vector<double> reals() const;
  /// The position of the value among `words`.
  std::size_t choice(std::initializer_list<std::string_view> words) const;
  /// Whether the value names a file, for settings that may also be a word or a list.
  bool is_path() const;

  /// Such as "‹reg› is 'x'".
  std::string introduce() const;
  [[noreturn]] void reject(std::string_view reason) const;
};

/// All of a command's. A request keeps them for its stored config and its messages.
class GivenSettings {
 public:
  explicit GivenSettings(Command command) : command_(command) {}

  Command command() const { return command_; }
  const std::vector<Given>& all() const { return all_; }
  /// It replaces an earlier value.
  const Given& add(Given given);
  const Given& add(std::string_view name, Given::Value value, std::string place = "");
  /// Null if it was not given.
  const Given* find(std::string_view name) const;
  /// What was given, or else the default.
  Given or_default(std::string_view name) const;
  /// Whether the user meant it. A stored config lists every default, and those do not count.
  bool is_chosen(std::string_view name) const;
  [[noreturn]] void reject(std::string_view name, std::string_view reason) const {
    or_default(name).reject(reason);
  }

 private:
  Command command_;
  std::vector<Given> all_;
};

}  // namespace wbary::jobs
