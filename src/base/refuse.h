#pragma once

#include <fmt/format.h>

#include <string>
#include <utility>

#include "wbary/error.h"

namespace wbary {

/// `pattern` is as in base/message.h. By default the setting at fault is the one that it begins
/// with.
[[noreturn]] void throw_input_error(std::string pattern, std::string_view setting = {});

/// Throws `error` again, with `place` before its message.
[[noreturn]] void refuse_at(std::string_view place, const InputError& error);

/// Does the work, and puts `place`, if there is one, before the message of a refusal.
template <class Work>
auto refusing_at(std::string_view place, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    if (place.empty()) throw;
    refuse_at(fmt::format("{}: ", place), error);
  }
}

/// Throws an InputError. The message names the file or setting, the place and the cause.
template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw_input_error(fmt::format(format, std::forward<Args>(args)...));
}

/// Throws a RunError.
template <class... Args>
[[noreturn]] void fail(fmt::format_string<Args...> format, Args&&... args) {
  throw RunError(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace wbary
