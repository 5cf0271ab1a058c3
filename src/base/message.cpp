#include "base/message.h"

#include <algorithm>

#include "base/refuse.h"

namespace wbary {
namespace {

constexpr std::string_view kOpen = "‹";
constexpr std::string_view kClose = "›";

}  // namespace

std::string_view leading_setting(std::string_view pattern) {
  if (!pattern.starts_with(kOpen)) return {};
  pattern.remove_prefix(kOpen.size());
  const std::size_t end =
      std::min(pattern.find_first_not_of("abcdefghijklmnopqrstuvwxyz-"), pattern.size());
  return pattern.substr(end).starts_with(kClose) ? pattern.substr(0, end) : std::string_view();
}

std::string spelled(std::string_view pattern, Spelling spelling) {
  std::string text;
  for (std::size_t at = 0; (at = pattern.find(kOpen)) != std::string_view::npos;) {
    text += pattern.substr(0, at);
    std::string name(leading_setting(pattern.substr(at)));
    pattern.remove_prefix(at + kOpen.size() + (name.empty() ? 0 : name.size() + kClose.size()));
    if (spelling == Spelling::kKeyword) std::ranges::replace(name, '-', '_');
    text += name.empty()                     ? std::string(kOpen)
            : spelling == Spelling::kFlag    ? "--" + name
            : spelling == Spelling::kKeyword ? '`' + name + '`'
                                             : name;
  }
  return text += pattern;
}

void throw_input_error(std::string pattern, std::string_view setting) {
  const std::string text = spelled(pattern, Spelling::kPlain);
  std::string at_fault(setting.empty() ? leading_setting(pattern) : setting);
  throw InputError(text, std::move(pattern), std::move(at_fault));
}

void refuse_at(std::string_view place, const InputError& error) {
  throw_input_error(std::string(place) + error.pattern(), error.setting());
}

}  // namespace wbary
