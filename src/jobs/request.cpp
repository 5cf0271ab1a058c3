#include "jobs/request.h"

#include <algorithm>

#include "base/combinations.h"
#include "base/refuse.h"
#include "io/axis_roles.h"
#include "io/table/frame.h"

namespace wbary::jobs {
namespace {

const JobRequest& default_request(Command command) {
  static const std::vector<JobRequest> defaults = [] {
    std::vector<JobRequest> all;
    for (const CommandInfo& info : commands()) {
      JobRequest& request = all.emplace_back(JobRequest{GivenSettings(info.command)});
      for (const Flag& flag : flags()) {
        if ((flag.commands & info.command) != 0 && !flag.fallback.empty())
          flag.put(request, {&flag, std::string(flag.fallback)});
      }
    }
    return all;
  }();
  return *std::ranges::find(defaults, command, &JobRequest::command);
}

void refuse_contradictions(const JobRequest& request) {
  const GivenSettings& given = request.given;
  const MassRules& rules = request.reading.rules;
  if (request.accuracy.reg && request.accuracy.epsilon)
    refuse("‹reg› and ‹epsilon› exclude each other; give one of them");
  if (!request.checkpoint.save && given.find("checkpoint-every") != nullptr)
    given.reject("checkpoint-every", "it needs ‹checkpoint› FILE");
  if (!request.reading.axes.empty() && request.reading.transpose)
    refuse("‹axes› and ‹transpose› exclude each other; give one of them");
  if (rules.columns.is_grouped() && (request.reading.transpose || !request.reading.axes.empty()))
    given.reject("group-by",
                 "it takes a row for each point, so it excludes ‹axes› and ‹transpose›");
  if (!rules.points && !(rules.columns.coordinates.empty() && request.problem.space.grid.empty()))
    given.reject(rules.columns.coordinates.empty() ? "grid" : "columns",
                 "it applies only with ‹points›");
  if (const ProblemRequest& problem = request.problem; request.network.is_local) {
    if (request.series.frames || request.detail.embedding)
      given.reject("local", "‹frames› and ‹save› embedding would send the measures to other ranks");
    if (rules.points && problem.space.grid.empty() && !problem.support_file)
      given.reject(
          "local",
          "a free support would send the clouds' points to other ranks; give ‹grid› or ‹support›");
  }
  if (rules.negative == Negative::kSplit) {
    const DetailRequest& detail = request.detail;
    if (request.command() != kBarycenter)
      given.reject("negative", "only a barycenter splits signs");
    if (rules.points || rules.invert || request.series.colour || detail.estimates || detail.duals ||
        detail.embedding)
      given.reject("negative", "it excludes ‹points›, ‹invert›, ‹colour› and ‹save›");
  }
  if (const std::vector<std::string>& names = request.for_each; !names.empty()) {
    if (request.series.frames || request.detail.embedding || request.detail.sparse_plan ||
        request.network.is_local || !request.against.empty() || request.reading.transpose)
      given.reject("for-each",
                   "it excludes ‹frames›, ‹local›, ‹against›, ‹transpose›, and saving an embedding "
                   "or a sparse plan");
    if (request.command() == kTransport && !request.output.exports.empty())
      given.reject("for-each", "with it, transport has nothing for ‹export›");
    for (const std::string& name : names) {
      if (std::ranges::count(names, plain_name(name), plain_name) > 1)
        given.reject("for-each", "it repeats a name");
    }
  }
  using enum Feature;
  require_compatible(Features()
                         .add(kEmbedding, request.detail.embedding)
                         .add(kDebias, request.detail.embedding && request.model.debias)
                         .add(kUnbalanced, request.detail.embedding && request.model.unbalanced)
                         .add(kSplit, request.network.split == Split::kAlways)
                         .add(kPoints, rules.points)
                         .add(kPeriodic, request.problem.space.periodic.has_value())
                         .add(kMask, request.problem.mask_file.has_value())
                         .add(kResize, !rules.resize.empty())
                         .add(kInvert, rules.invert)
                         .add(kColour, request.series.colour));
}

}  // namespace

ArrayPtr HeldData::array(const std::string& label, const io::TableOptions& options) const {
  const auto found = arrays.find(label);
  if (found == arrays.end()) return nullptr;
  const auto& [info, values] = found->second;
  return info.is_table ? io::open_frame(info, values, options) : array_over(info, values);
}

void JobRequest::set(std::string_view name, Given::Value value, std::string place) {
  const Given& setting = given.add(name, std::move(value), std::move(place));
  setting.flag->put(*this, setting);
}

JobRequest request_of(GivenSettings given, HeldData held) {
  JobRequest request = default_request(given.command());
  request.given = std::move(given);
  request.held = std::move(held);
  bool iterates = false;
  for (const Given& setting : request.given.all()) {
    setting.flag->put(request, setting);
    iterates = iterates || setting.flag->is_about_iterating();
  }
  if (iterates && request.method.name == "auto" && request.command() != kBarycenter &&
      request.command() != kAlign)
    request.set("method", "apdgcd");
  MassRules& rules = request.reading.rules;
  rules.points = rules.points || request.command() == kAlign || rules.columns.is_grouped() ||
                 io::has_role(request.reading.axes, io::AxisRole::kPoint);
  request.series.signs = rules.negative == Negative::kSplit;
  refuse_contradictions(request);
  return request;
}

}  // namespace wbary::jobs
