#include "jobs/unused.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"

namespace wbary::jobs {
namespace {

void unused(Job& job, std::initializer_list<std::string_view> names, std::string_view reason) {
  for (const std::string_view name : names) {
    if (job.request.given.is_chosen(name))
      job.warnings.add(fmt::format("‹{}› has no effect: {}", name, reason), Warning::Kind::kUnused);
  }
}

}  // namespace

void warn_of_unused_reading(Job& job, const InputKinds& kinds) {
  job.warnings.add(kinds.doubt);
  const ProblemRequest& problem = job.request.problem;
  const bool points = job.request.reading.rules.points;
  if (!kinds.tables) {
    unused(job, {"delimiter", "header"}, "no input is a table of text");
    if (std::ranges::none_of(job.request.held.arrays,
                             [](const auto& held) { return held.second.first.is_table; }))
      unused(job, {"labels"}, "no input is a table of text");
    if (!problem.weights_file && !problem.cost_file && !problem.support_file)
      unused(job, {"decimal"}, "no input is a table of text");
  }
  if (!kinds.stacked && !points) unused(job, {"transpose"}, "no input is a stack of measures");
  if (points && job.request.reading.rules.columns.mass.empty())
    unused(job, {"negative"}, "it applies to masses, and without ‹mass-column› all are equal");
}

void warn_of_unused(Job& job, std::span<const UnusedSetting> settings) {
  for (const UnusedSetting& setting : settings) unused(job, {setting.name}, setting.reason);
}

void warn_of_unused_in_outputs(Job& job) {
  const JobRequest& request = job.request;
  if (request.output.exports.empty()) unused(job, {"units"}, "it applies to ‹export›");
  if (request.command() == kInspect && !request.output.inputs_to)
    unused(job, {"count"}, "it applies to ‹inputs-to›");
  if (request.sample.kind != "synthetic") unused(job, {"foreground"}, "it belongs to synthetic");
  if (request.sample.kind == "shapes") unused(job, {"seed"}, kNothingRandom);
}

}  // namespace wbary::jobs
