#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "base/refuse.h"
#include "base/text.h"
#include "jobs/settings.h"

namespace wbary::jobs {
namespace {

namespace fs = std::filesystem;

std::optional<std::string> scalar_text(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
  return std::nullopt;
}

/// A value as the command line would give it, refusing one of the wrong TOML type.
std::vector<std::string> values_of(const toml::node& node, const Flag& flag,
                                   const std::string& origin) {
  const auto require = [&](bool right, std::string_view expected) {
    if (!right) refuse("{} must be {}", origin, expected);
  };
  if (flag.type == Type::kSwitch) {
    require(node.is_boolean(), "true or false, without quotes");
    return {node.as_boolean()->get() ? "true" : "false"};
  }
  if (node.is_boolean() && flag.placeholder == "yes|no")
    return {node.as_boolean()->get() ? "yes" : "no"};
  if (flag.type == Type::kRealOrShare && scalar_text(node).value_or("").ends_with('%'))
    return {scalar_text(node).value_or("")};
  const bool numeric =
      flag.type == Type::kInteger || flag.type == Type::kReal || flag.type == Type::kRealOrShare;
  const bool list = flag.type == Type::kList || flag.type == Type::kListOrPath;
  std::vector<std::string> items;
  const auto add = [&](const toml::node& item) {
    const auto text = scalar_text(item);
    require(text && (list || item.is_number() == numeric), numeric ? "a number, without quotes"
                                                           : list  ? "text, a number or a list"
                                                                   : "text in quotes");
    require(text != "", "given a value, not left empty");
    items.push_back(text.value_or(""));
  };
  if (node.is_array() && (list || flag.type == Type::kPaths)) {
    for (const toml::node& item : *node.as_array()) add(item);
  } else {
    add(node);
  }
  return list && !items.empty() ? std::vector{fmt::format("{}", fmt::join(items, ","))} : items;
}

std::string valid_keys(Command command) {
  std::vector<std::string_view> names;
  for (const Flag& flag : flags()) {
    if ((flag.commands & command) != 0 && flag.name != "config") names.push_back(flag.name);
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

std::string toml_string(const std::string& text) {
  const auto is_plain = [](char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; };
  if (std::ranges::all_of(text, is_plain)) return fmt::format("\"{}\"", text);
  std::ostringstream out;
  out << toml::toml_formatter(toml::value(as_utf8(text)),
                              toml::format_flags::allow_unicode_strings);
  return out.str();
}

}  // namespace

void apply_config(Settings& settings, const std::string& text, const std::string& name,
                  const std::string& folder) {
  toml::table table;
  try {
    table = toml::parse(text);
  } catch (const toml::parse_error& error) {
    const std::vector<std::string_view> lines = split(text, '\n');
    const toml::source_position at = error.source().begin;
    const std::string_view line = at.line >= 1 && at.line <= lines.size() ? lines[at.line - 1] : "";
    const bool hidden = line.find("\u00a0") != std::string_view::npos;
    refuse("{}: line {}, column {}: {} is not valid TOML: {}", name, at.line, at.column,
           excerpt(line),
           hidden ? "it has a no-break space; type a plain one" : error.description());
  }
  // A flag for either way of setting the accuracy overrides both.
  const bool accuracy_given = settings.has("reg") || settings.has("epsilon");
  std::vector<std::string> seen;
  for (const auto& [key, node] : table) {
    std::string setting(key.str());
    std::ranges::replace(setting, '_', '-');
    if (setting == "input") setting = "inputs";
    if (setting == "color") setting = "colour";
    const std::string origin =
        fmt::format("{}: line {}: {}", name, node.source().begin.line, excerpt(key.str()));
    const Flag* flag = find_flag(setting, settings.command());
    if (flag == nullptr || setting == "config") {
      refuse("{} is not a setting of {}; those are {}", origin, info_of(settings.command()).name,
             valid_keys(settings.command()));
    }
    if (std::ranges::find(seen, setting) != seen.end()) refuse("{} is set twice", origin);
    seen.push_back(setting);
    std::vector<std::string> values = values_of(node, *flag, origin);
    if (values.empty() || settings.has(setting) ||
        (accuracy_given && (setting == "reg" || setting == "epsilon")))
      continue;
    settings.set(setting, {values, origin});
    if (!settings.is_path(setting)) continue;
    for (std::string& path : values) path = (fs::path(folder) / path).string();
    settings.set(setting, {values, origin});
  }
}

std::string to_config(const Settings& settings) {
  std::string text;
  for (const Flag& flag : flags()) {
    if ((flag.commands & settings.command()) == 0 || flag.incidental()) continue;
    if (flag.fallback.empty() && !settings.has(flag.name)) continue;
    std::vector<std::string> values = settings.texts(flag.name);
    const auto is_held = [&](const std::string& value) { return settings.holds(value); };
    if (values.empty() || std::ranges::any_of(values, is_held)) continue;
    // Written out, these defaults would turn the automatic method into an iterative one.
    if (settings.text("method") == "auto" && is_about_iterating(flag.name)) continue;
    for (std::string& value : values) {
      if (flag.type == Type::kReal || (flag.type == Type::kRealOrShare && !value.ends_with('%'))) {
        value = fmt::format("{}", settings.real(flag.name).value_or(0));
        if (value.find_first_of(".e") == std::string::npos) value += ".0";
      } else if (flag.type == Type::kInteger) {
        value = std::to_string(settings.integer(flag.name, 0).value_or(0));
      } else if (flag.type != Type::kSwitch) {
        value = toml_string(settings.is_path(flag.name) ? fs::absolute(value).string() : value);
      }
    }
    text += flag.type == Type::kPaths
                ? fmt::format("{} = [{}]\n", flag.name, fmt::join(values, ", "))
                : fmt::format("{} = {}\n", flag.name, values[0]);
  }
  return text;
}

}  // namespace wbary::jobs
