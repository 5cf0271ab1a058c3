#include "cli/command_line.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <sstream>

#include "base/message.h"
#include "io/export.h"
#include "io/library.h"
#include "wbary/options.h"

namespace wbary::cli {
namespace {

using namespace jobs;

CLI::Option* add_flag(CLI::App& app, const Flag& flag, const CommandInfo& command) {
  if (flag.group.empty()) {
    CLI::Option* operands = app.add_option(std::string(command.operands));
    return flag.type == Type::kPaths ? operands->expected(0, -1)->allow_extra_args() : operands;
  }
  const std::string names = fmt::format("{}--{}",
                                        flag.name == "output"  ? "-o,"
                                        : flag.name == "quiet" ? "-q,"
                                                               : "",
                                        flag.name == "colour" ? "colour,--color" : flag.name);
  std::string help = spelled(flag.help, Spelling::kFlag);
  if (flag.name == "export" && command.command != kAlign) help += ": " + io::exportable_suffixes();
  if (!flag.fallback.empty()) help += fmt::format(" (default: {})", flag.fallback);
  CLI::Option* option =
      flag.type == Type::kSwitch
          ? app.add_flag(names)->description(help)
          : app.add_option(names)->description(help)->type_name(std::string(flag.placeholder));
  if (flag.name == "against") option->expected(1, -1)->allow_extra_args();
  return option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
      ->group(std::string(flag.group));
}

Given::Value value_of(const Flag& flag, const CLI::Option& option) {
  const std::vector<std::string>& values = option.results();
  if (flag.type == Type::kSwitch) return CLI::detail::to_flag_value(values.back()) > 0;
  return flag.type == Type::kPaths ? Given::Value(values) : values.back();
}

}  // namespace

CommandLine parse_command_line(int argc, const char* const* argv) {
  CLI::App app(
      "Wasserstein barycenters and optimal transport, with a proof of each answer.\n"
      "Run it alone or under mpirun. Exit codes: 0 converged, 1 failed, 2 bad input, 3 stopped "
      "early.",
      "wbary");
  app.set_version_flag("--version",
                       fmt::format("wbary {}\n{}", version(), io::describe_libraries()));
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(32);
  std::vector<std::pair<const Flag*, CLI::Option*>> options;
  for (const CommandInfo& command : commands()) {
    CLI::App* sub = app.add_subcommand(std::string(command.name), std::string(command.help));
    for (const Flag& flag : flags()) {
      if ((flag.commands & command.command) != 0)
        options.emplace_back(&flag, add_flag(*sub, flag, command));
    }
  }
  try {
    app.parse(argc, argv);
    for (const CommandInfo& command : commands()) {
      if (!app.got_subcommand(std::string(command.name))) continue;
      GivenSettings settings(command.command);
      for (const auto& [flag, option] : options) {
        if (option->count() > 0) settings.add({flag, value_of(*flag, *option)});
      }
      return {std::move(settings), "", 0, command.command};
    }
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text, text);
    return {std::nullopt, text.str(), 0};
  } catch (const std::exception& error) {
    for (const CommandInfo& command : commands()) {
      if (app.got_subcommand(std::string(command.name)))
        return {std::nullopt, fmt::format("{}; see wbary {} --help", error.what(), command.name), 2,
                command.command};
    }
    return {std::nullopt, fmt::format("{}; see wbary --help", error.what()), 2};
  }
  return {std::nullopt,
          "a command is needed: barycenter, transport, distances, align, kmeans, inspect or "
          "generate; see wbary --help",
          2};
}

}  // namespace wbary::cli
