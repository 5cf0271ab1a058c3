#include <array>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "base/vector_ops.h"
#include "io/export.h"
#include "io/results/preview.h"
#include "jobs/job.h"
#include "jobs/outputs.h"
#include "jobs/unused.h"
#include "jobs/views.h"
#include "problem/pair.h"
#include "problem/verdict.h"
#include "transport/pair_plan.h"

namespace wbary::jobs {
namespace {

constexpr std::array<std::size_t, 2> kBoth{0, 1};

/// A and B are one measure each. With --select I,J they are stacks, or one stack serves as both.
std::vector<Measure> read_pair(Job& job) {
  io::MeasureOptions options = measure_options_of(job.request, *job.model);
  const std::vector<std::string>& inputs = job.request.inputs;
  if (inputs.empty()) refuse("transport needs input files; see wbary transport --help");
  const std::string select = std::exchange(options.select, "");
  const std::vector<std::string_view> picks = split(select, ',');
  if (inputs.size() != 2 && (inputs.size() != 1 || (select.empty() && !options.names_a_stack()))) {
    refuse("transport takes two inputs, A and B, or one stack with ‹select› I,J; there are {}",
           inputs.size());
  }
  if (picks.size() > 2)
    job.request.given.reject(
        "select", "transport takes one measure from A and one from B, as in ‹select› 3,5");
  std::vector<Measure> pair;
  std::vector<std::string> notes;
  InputKinds kinds;
  for (std::size_t side = 0; side < inputs.size(); ++side) {
    options.select =
        inputs.size() == 1 ? select : std::string(picks[std::min(side, picks.size() - 1)]);
    io::MeasureSet set({inputs[side]}, options, job.comm,
                       select.empty() && !options.names_a_stack());
    if (set.size() * inputs.size() != 2)
      refuse("{}: transport needs two measures in all, but this gives {}; choose with ‹select›",
             inputs[side], set.size());
    check_outputs(job, set.files());
    for (Measure& measure : set.read(std::span(kBoth).first(set.size())))
      pair.push_back(std::move(measure));
    notes.insert(notes.end(), set.notes().begin(), set.notes().end());
    kinds = {kinds.tables || set.has_read_tables(), kinds.stacked || set.is_stacked(),
             kinds.doubt ? kinds.doubt : set.doubt()};
  }
  warn_of_unused_reading(job, kinds);
  job.console.notes(notes);
  return pair;
}

void show_progress(Console& console, const TransportCheck& check) {
  if (check.nodes == 0)
    return console.progress(check.round, check.reg, "marginal error", check.marginal_error);
  if (!console.has_been_silent(1)) return;
  console.say(fmt::format("  {:7.2f} s  {:>8} nodes  cost in [{:.9g}, {:.9g}]", check.seconds,
                          check.nodes, check.cost_lower_bound, check.cost));
}

void describe_pair(Job& job, const std::vector<Measure>& pair, const Space& space) {
  const bool alike = pair[0].shape == pair[1].shape || job.request.reading.rules.points ||
                     !space.domain().names.empty();
  job.console.say(alike ? fmt::format("read 2 measures of {}", space.description())
                        : fmt::format("read 2 measures, of {} and {}", to_text(pair[0].shape),
                                      to_text(pair[1].shape)));
}

void report(Job& job, const TransportResult& result, const Space& space) {
  const JobRequest& request = job.request;
  if (result.method == TransportMethod::kExact) {
    const double width = relative_width(result.cost_lower_bound, result.cost);
    job.console.say(fmt::format("{} in {:.3g} s",
                                result.status != Status::kConverged ? name(result.status)
                                : width > 1e-8
                                    ? fmt::format("solved to within {:.2g}%", 100 * width)
                                    : "solved exactly",
                                result.solve_seconds));
  } else {
    const bool chosen = !request.accuracy.reg && !request.accuracy.epsilon &&
                        request.method.pair != TransportMethod::kAuto;
    const std::string origin = chosen ? origin_of_reg(result.reg, space.between(0, 1)->scale(),
                                                      space.is_grid(), job.model->traits())
                                      : "";
    job.console.say(
        fmt::format("{} after {} in {:.3g} s at {}: marginal error {:.2e}", name(result.status),
                    counted(static_cast<std::size_t>(result.rounds), "round"), result.solve_seconds,
                    describe_reg(request, result.reg, origin), result.marginal_error));
  }
  job.console.say(describe_bounds(result.cost_lower_bound, result.cost));
  if (result.divergence_reg > 0)
    job.console.say(fmt::format("the Sinkhorn divergence at reg {:.6g} is {:.9g}",
                                result.divergence_reg, result.divergence));
}

}  // namespace

TransportOptions pair_options_of(const Job& job) {
  TransportOptions options = transport_options_of(job.request);
  options.stop = &job.stop;
  options.stop_throws = job.stop_throws;
  return options;
}

int run_transport(Job& job, int ranks) {
  if (ranks > 1)
    job.console.note(fmt::format("transport runs on one rank; {} will idle",
                                 counted(static_cast<std::size_t>(ranks - 1), "spare rank")));
  const JobRequest& request = job.request;
  TransportOptions options = pair_options_of(job);
  Share both{read_pair(job), {0, 1}, 2};
  const std::vector<Measure>& pair = both.measures;
  const SpaceSettings layout = space_settings_of(request, *job.model);
  const SpacePtr space = make_space(Task::kTransport, layout, both, job.comm);
  if (job.console.reports()) describe_pair(job, pair, *space);
  job.console.notes(space->notes());
  job.console.notes(mass_notes(
      std::array{pair[0].total, pair[1].total}, std::array{pair[0].clipped, pair[1].clipped},
      !layout.keeps_totals && !pair[0].counted, [&](std::size_t k) { return pair[k].name; }));

  const bool recolours = !request.output.exports.empty();
  if (recolours && !pair[0].is_picture())
    request.given.reject("export",
                         "transport exports picture A in B's colours, which needs ‹points›");
  for (const std::string& path : request.output.exports)
    io::require_exportable(path, recoloured(pair[0], {}).domain);
  if (request.detail.map || recolours) options.map_onto = space->places_of(1);
  options.may_skip_reports = true;
  options.observer = [&](const TransportCheck& check) {
    show_progress(job.console, check);
    const double error = check.nodes == 0 ? check.marginal_error
                                          : relative_width(check.cost_lower_bound, check.cost);
    return job.watch({check.round, check.seconds, check.reg, error}) || job.stop;
  };
  TransportResult result = solve_pair(*space, both, 0, 1, options);
  if (options.map_onto) result.map = space->in_input_units(result.map);
  const double width = relative_width(result.cost_lower_bound, result.cost);
  if (result.status != Status::kConverged)
    warn_unless_converged(job, result.status,
                          fmt::format("marginal error {:.2e} and bounds {:.3g} apart",
                                      result.marginal_error, result.cost - result.cost_lower_bound),
                          result.cost - result.cost_lower_bound);
  job.warnings.add(pair_warning(options, result.status, width));
  job.warnings.add(divergence_warning(options.accuracy, result.status, divergence_gap(result)));
  warn_of_unused(job, plan_pair(options, pair[0].mass.size() + pair[1].mass.size()).unused);

  Points colours = recolours && !request.detail.map ? std::exchange(result.map, {})
                   : recolours                      ? result.map
                                                    : Points();
  job.stopping.must_wait = true;
  io::Provenance provenance = provenance_of(job, {pair[0].name, pair[1].name}, result.reg);
  provenance.ranks = ranks;
  if (options.method == TransportMethod::kAuto)
    provenance.method = result.method == TransportMethod::kExact ? "exact" : "apdgcd";
  io::write_transport_result(job.destination, provenance, result, pair[0], pair[1],
                             options.keep_moves);
  if (job.console.reports()) report(job, result, *space);
  const Field picture = recolours ? recoloured(pair[0], std::move(colours)) : Field();
  return deliver(job, result.status, [&](const io::Store& stored, const std::string& path) {
    if (!recolours) return preview_of(stored);
    return path == request.output.preview ? io::preview_png(picture)
                                          : io::exported_field(path, picture);
  });
}

}  // namespace wbary::jobs
