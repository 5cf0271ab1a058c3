#include "problem/series.h"

#include <algorithm>
#include <array>

#include "base/machine.h"
#include "base/status.h"
#include "base/vector_ops.h"
#include "network/root.h"

namespace wbary {
namespace {

constexpr std::size_t kChannels = 3;

/// A channel with nothing in it takes the shape of the others, and next to no mass.
Measure channel_of(const Measure& whole, std::size_t channel) {
  Measure part = whole;
  part.shape.pop_back();
  part.cell_sizes.resize(std::min(part.cell_sizes.size(), part.shape.size()));
  part.mass = with_columns({kChannels, std::move(part.mass)}, {channel}).coordinates;
  const double share = vec::sum(part.mass);
  for (std::size_t k = 0; k < part.mass.size(); ++k)
    part.mass[k] = share > 1e-30
                       ? part.mass[k] / share
                       : vec::sum(ConstValues(whole.mass).subspan(kChannels * k, kChannels));
  part.total *= std::max(share, 1e-30);
  part.clipped /= kChannels;
  return part;
}

void add_figures(BarycenterResult& sum, const BarycenterResult& part, double share) {
  sum.status = worse(sum.status, part.status);
  sum.reg = std::max(sum.reg, part.reg);
  sum.reg_reached = std::max(sum.reg_reached, part.reg_reached);
  sum.disagreement = std::max(sum.disagreement, part.disagreement);
  for (Progress entry : part.history) {
    entry.round += sum.rounds;
    entry.seconds += sum.solve_seconds;
    entry.bytes_sent += sum.bytes_sent;
    sum.history.push_back(entry);
  }
  sum.rounds += part.rounds;
  sum.solve_seconds += part.solve_seconds;
  sum.bytes_sent += part.bytes_sent;
  sum.cost += share * part.cost;
  sum.cost_lower_bound += share * part.cost_lower_bound;
  vec::combine(1, sum.agent_costs, share, part.agent_costs, sum.agent_costs);
}

/// Of a measure alone: itself.
BarycenterResult itself(Assembly& assembly, bool unbalanced) {
  BarycenterResult result{Status::kConverged, std::move(assembly.problem.agents[0].measure)};
  if (unbalanced) vec::scale(assembly.problem.totals[0], result.barycenter, result.barycenter);
  result.agent_costs = {0};
  return result;
}

BarycenterResult over_channels(Assembly& assembly, const BarycenterSettings& settings,
                               Channels& measures, FunctionRef<BarycenterResult(Assembly&)> solve) {
  if (!measures.colour()) return solve(assembly);
  std::array<BarycenterResult, kChannels> parts{solve(assembly)};
  std::array<std::vector<double>, kChannels> totals{assembly.totals};
  for (std::size_t channel = 1; channel < kChannels; ++channel) {
    measures.choose(channel);
    Assembly next = assemble_barycenter(settings, measures, assembly.rank_layout.world());
    parts[channel] = solve(next);
    totals[channel] = next.totals;
    vec::combine(1, assembly.totals, 1, next.totals, assembly.totals);
    vec::combine(1, assembly.clipped, 1, next.clipped, assembly.clipped);
    if (!settings.space.unbalanced) assembly.tones.factors[0] += next.tones.factors[0];
  }
  measures.choose(0);
  assembly.domain = in_colour(std::move(assembly.domain));

  BarycenterResult sum{Status::kConverged,
                       std::vector<double>(kChannels * parts[0].barycenter.size()), parts[0].reg};
  sum.agent_costs.resize(parts[0].agent_costs.size());
  sum.diagnosis = parts[0].diagnosis;
  for (std::size_t channel = 0; channel < kChannels; ++channel) {
    double share = 0;
    for (const std::size_t k : assembly.numbering.measures)
      share += assembly.numbering.weights[k] * totals[channel][k] / assembly.totals[k];
    if (settings.space.unbalanced) share = 1;
    add_figures(sum, parts[channel], share);
    for (std::size_t k = 0; k < parts[channel].barycenter.size(); ++k)
      sum.barycenter[kChannels * k + channel] = share * parts[channel].barycenter[k];
  }
  return sum;
}

ArraySource weights_at(std::size_t frame, std::size_t frames, std::size_t measures) {
  const std::size_t place = frame * (measures - 1);
  const double onward = static_cast<double>(place % (frames - 1)) / static_cast<double>(frames - 1);
  std::vector<double> weights(measures);
  weights[place / (frames - 1)] = 1 - onward;
  if (onward > 0) weights[place / (frames - 1) + 1] = onward;
  return {"frames", [=] { return array_in_memory({"frames", {measures}}, weights); }};
}

}  // namespace

std::vector<Measure> Channels::read(std::span<const std::size_t> measures) {
  if (!keeps_) return whole_.read(measures);
  if (!std::ranges::equal(measures, kept_numbers_)) {
    kept_ = whole_.read(measures);
    kept_numbers_.assign(measures.begin(), measures.end());
  }
  if (!colour_) return kept_;
  std::vector<Measure> parts;
  parts.reserve(kept_.size());
  for (const Measure& whole : kept_) parts.push_back(channel_of(whole, channel_));
  return parts;
}

Domain in_colour(Domain domain) {
  domain.shape.push_back(kChannels);
  if (!domain.axes.empty()) domain.axes.push_back({0, 1, 2});
  domain.colour = true;
  return domain;
}

BarycenterResult solve_channels(Assembly& assembly, const BarycenterSettings& settings,
                                Channels& measures, const BarycenterOptions& options,
                                const Hooks& hooks, std::optional<std::int64_t> saved_level) {
  return over_channels(assembly, settings, measures, [&](Assembly& part) {
    return solve_assembled(part, options, hooks, saved_level);
  });
}

Status add_frames(Assembly& assembly, std::size_t count, BarycenterSettings settings,
                  Channels& measures, BarycenterOptions options, const Hooks& hooks) {
  const Communicator& comm = assembly.rank_layout.world();
  const std::size_t cells = size_of(assembly.domain.shape);
  const auto ranks = static_cast<std::size_t>(comm.size());
  const int fair = comm.fair_threads();
  if (options.threads == 0) options.threads = fair;
  options.network = {};
  options.keep_estimates = options.keep_duals = false;
  settings.graph = {};
  measures.keep();
  settings.space.orientation = assembly.domain.orientation;
  Field frames{assembly.domain, {}, count, assembly.tones};
  frames.tones.factors.assign(count, 0);
  comm.agree([&] {
    if (!comm.is_root()) return;
    require_memory(32 * static_cast<double>(count) * static_cast<double>(cells),
                   fmt::format("{} frames of shape {}", count, to_text(assembly.domain.shape)));
    frames.values.resize(count * cells);
  });

  Status status = Status::kConverged;
  for (std::size_t first = 0; first < count; first += ranks) {
    const std::size_t frame = first + static_cast<std::size_t>(comm.rank());
    std::vector<double> values;
    comm.agree([&] {
      if (frame >= count) return;
      settings.weights = weights_at(frame, count, measures.size());
      Assembly own = assemble_barycenter(settings, measures, {});
      BarycenterResult result = over_channels(own, settings, measures, [&](Assembly& part) {
        return part.problem.agents.size() == 1 ? itself(part, options.unbalanced.has_value())
                                               : solve_assembled(part, options, hooks);
      });
      if (result.barycenter.size() != cells || own.domain.axes != assembly.domain.axes)
        refuse(
            "--frames: a frame that falls on an input is that input, so all must lie on the "
            "barycenter's points");
      status = worse(status, result.status);
      frames.tones.factors[frame] =
          own.tones.factors[0] * assembly.tones.white.value_or(1) /
          (assembly.tones.white ? own.tones.white.value_or(*assembly.tones.white) : 1);
      values = std::move(result.barycenter);
    });
    if (!comm.is_root() && frame < count) comm.send({0, values});
    for (std::size_t k = first; k < std::min(count, first + ranks) && comm.is_root(); ++k) {
      const Values place = Values(frames.values).subspan(k * cells, cells);
      k == first ? copy_values(values, place) : comm.receive({static_cast<int>(k - first), place});
    }
  }
  comm.max(frames.tones.factors);
  if (comm.is_root()) assembly.frames = std::move(frames);
  return worst_status(status, comm);
}

}  // namespace wbary
