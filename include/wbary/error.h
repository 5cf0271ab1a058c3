#pragma once

#include <stdexcept>

namespace wbary {

/// The problem or its options cannot be accepted. A collective call throws it on every rank.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The machine let the run down (disk, memory). A collective call throws it on every rank.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace wbary
