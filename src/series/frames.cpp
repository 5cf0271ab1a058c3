// The frames along the path through a series' measures. Each rank solves whole frames.
#include <algorithm>

#include "base/machine.h"
#include "base/vector_ops.h"
#include "network/root.h"
#include "series/series.h"

namespace wbary {
namespace {

/// Of a measure alone: itself.
BarycenterResult itself(Assembly& assembly, bool keeps_totals) {
  BarycenterResult result{Status::kConverged, std::move(assembly.problem.agents[0].measure)};
  if (keeps_totals) vec::scale(assembly.problem.totals[0], result.barycenter, result.barycenter);
  result.agent_costs = {0};
  return result;
}

ArraySource weights_at(std::size_t frame, std::size_t frames, std::size_t measures) {
  const std::size_t place = frame * (measures - 1);
  const double onward = static_cast<double>(place % (frames - 1)) / static_cast<double>(frames - 1);
  std::vector<double> weights(measures);
  weights[place / (frames - 1)] = 1 - onward;
  if (onward > 0) weights[place / (frames - 1) + 1] = onward;
  return {"frames", [=] { return array_in_memory({"frames", {measures}}, weights); }};
}

/// A cloud is recorded as its number of points, its masses and its coordinates.
std::vector<double> recorded(const BarycenterResult& cloud) {
  std::vector values{static_cast<double>(cloud.barycenter.size())};
  for (const std::vector<double>* part : {&cloud.barycenter, &cloud.support.coordinates})
    values.insert(values.end(), part->begin(), part->end());
  return values;
}

/// Pads each recorded cloud to the size of the largest, with its last point and no mass.
void unpack_clouds(Field& frames) {
  const std::size_t dimension = frames.domain.support.dimension;
  const std::vector<double> record = std::exchange(frames.values, {});
  std::vector<ConstValues> clouds;
  std::size_t most = 0;
  for (ConstValues rest = record; !rest.empty(); rest = rest.subspan(1 + clouds.back().size())) {
    const auto points = static_cast<std::size_t>(rest[0]);
    clouds.push_back(rest.subspan(1, points * (1 + dimension)));
    most = std::max(most, points);
  }
  frames.domain.shape = {most};
  frames.frame_supports = {dimension};
  std::vector<double>& coordinates = frames.frame_supports.coordinates;
  for (const ConstValues cloud : clouds) {
    const std::size_t points = cloud.size() / (1 + dimension);
    for (std::size_t k = 0; k < most; ++k) {
      frames.values.push_back(k < points ? cloud[k] : 0);
      const ConstValues place =
          cloud.subspan(points + std::min(k, points - 1) * dimension, dimension);
      coordinates.insert(coordinates.end(), place.begin(), place.end());
    }
  }
}

}  // namespace

Series::Frame Series::solve_frame(std::size_t frame, const BarycenterOptions& options,
                                  const Hooks& hooks) {
  settings_.weights = weights_at(frame, series_.frames.value_or(0), measures_.size());
  Assembly own = assemble_barycenter(settings_, measures_, {});
  BarycenterResult result = over_channels(own, settings_, measures_, [&](Assembly& part) {
    return part.problem.agents.size() == 1 ? itself(part, settings_.space.keeps_totals)
                                           : solve_assembled(part, options, hooks);
  });
  if (own.domain.free) return {recorded(result), own.tones.factors[0], result.status};
  if (result.barycenter.size() != size_of(assembly_.domain.shape) ||
      own.domain.axes != assembly_.domain.axes)
    refuse(
        "‹frames›: a frame that falls on an input is that input, so all must lie on the "
        "barycenter's points");
  const std::optional<double> white = assembly_.tones.white;
  return {std::move(result.barycenter),
          own.tones.factors[0] * white.value_or(1) / (white ? own.tones.white.value_or(*white) : 1),
          result.status};
}

Status Series::add_frames(BarycenterOptions options, const SeriesHooks& hooks) {
  const Communicator& comm = assembly_.rank_layout.world();
  const std::size_t count = series_.frames.value_or(0);
  const std::size_t cells = size_of(assembly_.domain.shape);
  const auto ranks = static_cast<std::size_t>(comm.size());
  const int fair = comm.fair_threads();
  if (options.threads == 0) options.threads = fair;
  options.network = {};
  options.keep_estimates = options.keep_duals = false;
  settings_.graph = {};
  settings_.space.layout = assembly_.layout;
  settings_.space.spreads = assembly_.spreads;
  // What is a gap in two measures need not be one in all.
  settings_.space.masks_gaps = false;
  if (const std::vector<double>& allowed = assembly_.problem.allowed; !allowed.empty())
    settings_.space.mask = [&] {
      Measure mask = assembly_.layout;
      mask.mass = allowed;
      return mask;
    };
  measures_.keep();
  std::vector<double>& values = record_.frame_values;
  std::vector<double>& factors = record_.frame_factors;
  on_root(comm, [&] {
    require_memory(32 * static_cast<double>(count) * static_cast<double>(cells),
                   fmt::format("{} frames of shape {}", count, to_text(assembly_.domain.shape)),
                   "lower ‹frames›, or ‹resize› the measures");
    values.reserve(count * cells);
  });

  const Hooks alone{.on_round = hooks.on_frame_round,
                    .stop = hooks.solve.stop,
                    .stop_throws = hooks.solve.stop_throws};
  Status status = Status::kConverged;
  for (std::size_t first = factors.size(); first < count; first += ranks) {
    const auto place = static_cast<std::size_t>(comm.rank());
    const std::size_t batch = std::min(ranks, count - first);
    Frame frame;
    try {
      comm.agree([&] {
        if (place < batch) frame = solve_frame(first + place, options, alone);
      });
    } catch (const RunError&) {
      save_between_solves(hooks);
      throw;
    }
    status = std::max(status, worst_status(frame.status, comm));
    if (status != Status::kConverged) {
      save_between_solves(hooks);
      all_converged_ = false;
    }
    factors.resize(first + batch);
    if (place < batch) factors[first + place] = frame.factor;
    comm.max(Values(factors).last(batch));
    std::vector<double> sizes(batch);
    if (place < batch) sizes[place] = static_cast<double>(frame.values.size());
    comm.max(sizes);
    if (!comm.is_root() && place < batch) comm.send({0, frame.values});
    for (std::size_t k = 0; k < batch && comm.is_root(); ++k) {
      frame.values.resize(static_cast<std::size_t>(sizes[k]));
      if (k > 0) comm.receive({static_cast<int>(k), frame.values});
      values.insert(values.end(), frame.values.begin(), frame.values.end());
    }
    if (hooks.solve.save && comm.max(hooks.wants_save() ? 1 : 0) > 0) save_between_solves(hooks);
  }
  if (comm.is_root()) {
    assembly_.frames = {assembly_.domain, std::move(values), count, assembly_.tones};
    assembly_.frames->tones.factors = factors;
    if (assembly_.domain.free) unpack_clouds(*assembly_.frames);
  }
  return status;
}

}  // namespace wbary
