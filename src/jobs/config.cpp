#include "jobs/config.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "barycenter/migrations.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/byte_stream.h"
#include "io/results/result_file.h"
#include "network/root.h"

namespace wbary::jobs {
namespace {

namespace fs = std::filesystem;

std::optional<std::string> scalar_text(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* real = node.as_floating_point()) return fmt::format("{}", real->get());
  return std::nullopt;
}

/// Nothing for an empty list. Refuses a value of the wrong TOML type.
std::optional<Given::Value> value_of(const toml::node& node, const Flag& flag,
                                     const std::string& origin) {
  const auto require = [&](bool right, std::string_view expected) {
    if (!right) refuse("{} must be {}", origin, expected);
  };
  if (flag.type == Type::kSwitch) {
    require(node.is_boolean(), "true or false, without quotes");
    return node.as_boolean()->get();
  }
  if (node.is_boolean() && flag.placeholder == "yes|no") return node.as_boolean()->get();
  if (flag.type == Type::kRealOrShare && scalar_text(node).value_or("").ends_with('%'))
    return scalar_text(node).value_or("");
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
  if (items.empty()) return std::nullopt;
  return flag.type == Type::kPaths ? Given::Value(items) : fmt::format("{}", fmt::join(items, ","));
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

std::string toml_value(const Given& given) {
  const Type type = given.flag->type;
  if (type == Type::kSwitch) return given.is_on() ? "true" : "false";
  if (type == Type::kInteger) return std::to_string(given.integer(0));
  if (type == Type::kReal || (type == Type::kRealOrShare && !given.share())) {
    const std::string number = fmt::format("{}", given.real());
    return number.find_first_of(".e") == std::string::npos ? number + ".0" : number;
  }
  if (std::holds_alternative<bool>(given.value)) return given.is_on() ? "\"yes\"" : "\"no\"";
  if (!given.is_path()) return toml_string(given.text());
  std::vector<std::string> paths = given.paths();
  for (std::string& path : paths) path = toml_string(fs::absolute(path).string());
  return type == Type::kPaths ? fmt::format("[{}]", fmt::join(paths, ", ")) : paths[0];
}

std::string toml_line(const Given& given) {
  return fmt::format("{} = {}\n", given.flag->name, toml_value(given));
}

/// A setting that is part of a job.
struct StoredSetting {
  const Flag* flag;
  bool is_about_iterating;
  std::string default_line;
};

const std::vector<StoredSetting>& stored_settings() {
  static const std::vector<StoredSetting> all = [] {
    std::vector<StoredSetting> found;
    for (const Flag& flag : flags()) {
      if (!flag.incidental())
        found.push_back(
            {&flag, flag.is_about_iterating(),
             flag.fallback.empty() ? "" : toml_line({&flag, std::string(flag.fallback)})});
    }
    return found;
  }();
  return all;
}

}  // namespace

void apply_config(GivenSettings& settings, const std::string& text, const std::string& name,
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
  const bool accuracy_given =
      settings.find("reg") != nullptr || settings.find("epsilon") != nullptr;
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
    const std::optional<Given::Value> value = value_of(node, *flag, origin);
    if (!value || settings.find(setting) != nullptr ||
        (accuracy_given && (setting == "reg" || setting == "epsilon")))
      continue;
    Given given{flag, *value, origin};
    if (settings.command() == kBarycenter && is_former_default(setting, node.value_or("")))
      continue;
    if (given.is_path()) {
      std::vector<std::string> paths = given.paths();
      for (std::string& path : paths) path = (fs::path(folder) / path).string();
      given.value = std::move(paths);
    }
    settings.add(std::move(given));
  }
}

// The root reads the config, so that other hosts need not see it.
void read_config(GivenSettings& settings, const Communicator& comm) {
  const Given* config = settings.find("config");
  if (config == nullptr) return;
  const std::string path = config->text();
  std::string text;
  on_root(comm, [&] {
    if (!io::ByteStream(path).peek(4).starts_with("\x89HDF")) {
      text = io::read_text(path);
      return;
    }
    io::Attributes attributes = io::open_result(path).attributes("/");
    const auto* stored = std::get_if<std::string>(&attributes["config"]);
    if (stored == nullptr) refuse("{}: the result has no config", path);
    text = *stored;
  });
  comm.broadcast(text);
  apply_config(settings, text, path, fs::path(path).parent_path().string());
}

std::string to_config(const JobRequest& request, std::optional<double> chosen_reg) {
  const std::vector<Given>& given = request.given.all();
  const auto is_held = [&](const std::string& label) { return request.held.has(label); };
  // Written out, the defaults for iterating would turn the automatic method into an iterative one.
  const bool automatic = request.method.name == "auto";
  std::string text;
  for (const auto& [flag, is_about_iterating, default_line] : stored_settings()) {
    if ((flag->commands & request.command()) == 0) continue;
    if (const auto found = std::ranges::find(given, flag, &Given::flag); found == given.end()) {
      if (automatic && is_about_iterating) continue;
      text += chosen_reg && flag->name == "reg" ? toml_line({flag, *chosen_reg}) : default_line;
    } else if (!found->is_path() || std::ranges::none_of(found->paths(), is_held)) {
      text += toml_line(*found);
    }
  }
  return text;
}

}  // namespace wbary::jobs
