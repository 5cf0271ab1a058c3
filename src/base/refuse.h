#pragma once

#include <fmt/core.h>

#include <utility>

#include "wbary/error.h"

namespace wbary {

/// Throws an InputError. The message names the file or field, the place and the cause.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw InputError(fmt::format(format, std::forward<Args>(args)...));
}

/// Throws a RunError.
template <class... Args>
[[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) {
  throw RunError(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace wbary
