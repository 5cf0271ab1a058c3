// Settings as the library's options.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "base/refuse.h"
#include "base/text.h"
#include "jobs/job.h"

namespace wbary::jobs {
namespace {

std::optional<double> positive(const Settings& settings, std::string_view name) {
  const auto value = settings.real(name);
  if (value && *value <= 0) settings.reject(name, "it must be positive");
  return value;
}

std::optional<bool> yes_or_no(const Settings& settings, std::string_view name) {
  return std::array<std::optional<bool>, 3>{std::nullopt, true,
                                            false}[settings.choice(name, {"auto", "yes", "no"})];
}

/// Nothing unless the value ends in %.
std::optional<double> share_of(const Settings& settings, std::string_view name) {
  const std::string text = settings.text(name);
  if (!text.ends_with('%')) return std::nullopt;
  const double percent =
      parse_real(trim(std::string_view(text).substr(0, text.size() - 1))).value_or(0);
  if (!(percent > 0 && percent <= 100))
    settings.reject(name, "a share must be above 0% and at most 100%");
  return percent / 100;
}

}  // namespace

Accuracy accuracy_of(const Settings& settings) {
  if (settings.has("reg") && settings.has("epsilon"))
    refuse("--reg and --epsilon exclude each other; give one of them");
  const std::optional<double> share = share_of(settings, "epsilon");
  return {positive(settings, "reg"), share ? share : positive(settings, "epsilon"),
          positive(settings, "tol").value_or(0), settings.integer("max-rounds", 0),
          share.has_value()};
}

std::optional<double> rho_of(const Settings& settings) { return positive(settings, "unbalanced"); }

Block block_of(const Settings& settings) {
  if (const std::optional<double> share = share_of(settings, "block"))
    return {std::nullopt, *share};
  return {settings.integer("block", 1)};
}

Steps steps_of(const Settings& settings) {
  return static_cast<Steps>(settings.choice("steps", {"scaled", "lipschitz", "auto"}));
}

std::optional<bool> warm_start_of(const Settings& settings) {
  return std::array<std::optional<bool>, 3>{
      std::nullopt, true, false}[settings.choice("start", {"auto", "warm", "cold"})];
}

std::uint64_t seed_of(const Settings& settings) {
  return static_cast<std::uint64_t>(settings.integer("seed", 0).value_or(0));
}
double checkpoint_interval_of(const Settings& settings) {
  if (settings.has("checkpoint-every") && !settings.has("checkpoint"))
    settings.reject("checkpoint-every", "it needs --checkpoint FILE");
  if (settings.real("checkpoint-every") < 0)
    settings.reject("checkpoint-every", "it must not be negative");
  return settings.has("checkpoint") ? settings.real("checkpoint-every").value_or(0)
                                    : std::numeric_limits<double>::infinity();
}

int threads_of(const Settings& settings) {
  return static_cast<int>(settings.integer("threads", 0, 1024).value_or(0));
}

bool saves(const Settings& settings, std::string_view item) {
  if (!settings.has("save")) return false;
  using Names = std::vector<std::string_view>;
  // A pair's duals are always stored.
  const Names allowed = settings.command() == kBarycenter
                            ? Names{"estimates", "duals"}
                            : Names{"plan", "sparse-plan", "map", "duals"};
  const std::string list = settings.text("save");
  const std::vector<std::string_view> items = split(list, ',');
  for (const std::string_view given : items) {
    if (std::ranges::find(allowed, given) == allowed.end()) {
      settings.reject("save", fmt::format("{} can store {}", info_of(settings.command()).name,
                                          fmt::join(allowed, " and ")));
    }
  }
  return std::ranges::find(items, item) != items.end();
}

TransportOptions transport_options_of(Job& job) {
  Settings& settings = job.settings;
  const auto is_given = [&](const Flag& flag) {
    return is_about_iterating(flag.name) && settings.has(flag.name);
  };
  if (settings.text("method") == "auto" && std::ranges::any_of(flags(), is_given))
    settings.set("method", {{"apdgcd"}, "--method"});
  TransportOptions options;
  options.accuracy = accuracy_of(settings);
  options.method = static_cast<TransportMethod>(settings.choice(
      "method",
      {"apdgcd", "apdrcd", "apdagd", "apdamd", "sinkhorn", "greenkhorn", "exact", "auto"}));
  options.steps = steps_of(settings);
  options.block = block_of(settings);
  options.warm_start = warm_start_of(settings);
  options.keep_plan = saves(settings, "plan");
  options.keep_moves = saves(settings, "sparse-plan");
  options.check_every = settings.integer("check-every", 1).value_or(0);
  options.seed = seed_of(settings);
  options.threads = threads_of(settings);
  options.stop = &job.stop;
  options.stop_throws = job.stop_throws;
  options.unbalanced = rho_of(settings);
  options.debias = settings.is_on("debias");
  return options;
}

io::TableOptions table_options_of(const Settings& settings) {
  io::TableOptions options;
  options.decimal = std::array<std::optional<char>, 3>{
      std::nullopt, '.', ','}[settings.choice("decimal", {"auto", "point", "comma"})];
  options.may_count = true;
  return options;
}

io::MeasureOptions measure_options_of(const Settings& settings) {
  io::MeasureOptions options{table_options_of(settings)};
  options.rules.invert = settings.is_on("invert");
  options.table.delimiter = std::array<std::optional<char>, 5>{
      std::nullopt, ',', ';', '\t',
      ' '}[settings.choice("delimiter", {"auto", "comma", "semicolon", "tab", "space"})];
  options.table.header = yes_or_no(settings, "header");
  options.table.labels = yes_or_no(settings, "labels");
  options.select = settings.text("select");
  options.transpose = settings.is_on("transpose");
  options.rules.negative =
      static_cast<Negative>(settings.choice("negative", {"error", "clip", "abs"}));
  options.rules.points = settings.is_on("points");
  options.rules.mass_column = settings.text("mass-column");
  options.rules.missing_is_zero = settings.choice("missing", {"error", "zero"}) == 1;
  options.rules.colour = settings.is_on("colour");
  options.rules.may_be_empty = settings.has("unbalanced");
  if (const std::string list = settings.text("columns"); !list.empty()) {
    for (const std::string_view column : split(list, ','))
      options.rules.columns.emplace_back(column);
  }
  for (const double length : settings.reals("resize")) {
    if (!(length >= 1 && length < 1e9 && length == std::floor(length)))
      settings.reject("resize", "expected whole numbers, such as 240,320");
    options.rules.resize.push_back(static_cast<std::size_t>(length));
  }
  if (options.rules.points &&
      (options.rules.colour || settings.has("resize") || settings.has("frames")))
    refuse("--colour, --resize and --frames do not apply to --points");
  for (const char* name : {"columns", "grid"}) {
    if (settings.has(name) && !options.rules.points)
      settings.reject(name, "it applies only with --points");
  }
  if (options.rules.points && options.rules.invert) refuse("--invert does not apply to --points");
  if (!settings.has("inputs"))
    refuse("{} needs input files; see wbary {} --help", info_of(settings.command()).name,
           info_of(settings.command()).name);
  options.in_memory = [&settings](const std::string& input) { return settings.held_array(input); };
  return options;
}

}  // namespace wbary::jobs
