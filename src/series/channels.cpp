#include "series/channels.h"

#include <algorithm>
#include <array>

#include "base/vector_ops.h"
#include "series/signs.h"

namespace wbary {
namespace {

constexpr std::size_t kChannels = 3;

/// A channel with nothing in it takes the shape of the others, and next to no mass.
Measure channel_of(const Measure& whole, std::size_t channel) {
  Measure part = whole;
  part.shape.pop_back();
  if (part.dimensions)
    part.dimensions = shared({part.dimensions->begin(), part.dimensions->end() - 1});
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

void interleave(double factor, ConstValues values, std::size_t channel, std::vector<double>& all) {
  all.resize(kChannels * values.size());
  for (std::size_t k = 0; k < values.size(); ++k) all[kChannels * k + channel] = factor * values[k];
}

}  // namespace

std::vector<Measure> Channels::read(std::span<const std::size_t> measures) {
  if (!keeps_) return whole_.read(measures);
  std::vector<std::size_t> numbers(measures.begin(), measures.end());
  for (std::size_t& k : numbers) k = stand_ins_.empty() ? k : stand_ins_[k];
  if (numbers != kept_numbers_) {
    kept_ = whole_.read(numbers);
    kept_numbers_ = std::move(numbers);
  }
  std::vector<Measure> parts;
  parts.reserve(kept_.size());
  for (const Measure& whole : kept_) {
    parts.push_back(colour_                  ? channel_of(whole, channel_)
                    : signs_ && channel_ > 0 ? whole.signs[channel_ - 1]
                                             : whole);
    parts.back().signs.clear();
  }
  return parts;
}

std::vector<double> Channels::totals_of_sign(std::size_t sign) const {
  std::vector<double> totals(size());
  for (std::size_t k = 0; k < kept_.size(); ++k)
    totals[kept_numbers_[k]] = kept_[k].signs[sign].total;
  return totals;
}

BarycenterResult no_figures(const BarycenterResult& part) {
  BarycenterResult sum{Status::kConverged, {}, part.reg};
  sum.estimates.resize(part.estimates.size());
  sum.duals.resize(part.duals.size());
  sum.agent_costs.resize(part.agent_costs.size());
  sum.diagnosis = part.diagnosis;
  return sum;
}

void add_figures(BarycenterResult& sum, const BarycenterResult& part, double share) {
  sum.status = std::max(sum.status, part.status);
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
  sum.sharpened = sum.sharpened || part.sharpened;
  sum.cost_excess += share * part.cost_excess;
  sum.cost += share * part.cost;
  sum.cost_lower_bound += share * part.cost_lower_bound;
  vec::combine(1, sum.agent_costs, share, part.agent_costs, sum.agent_costs);
}

Domain in_colour(Domain domain) {
  domain.shape.push_back(kChannels);
  if (!domain.axes.empty()) domain.axes.push_back({0, 1, 2});
  if (domain.is_raster) domain.names.emplace_back("colour");
  domain.colour = true;
  return domain;
}

BarycenterResult over_channels(Assembly& assembly, const BarycenterSettings& settings,
                               Channels& measures, FunctionRef<BarycenterResult(Assembly&)> solve) {
  if (measures.signs()) return over_signs(assembly, settings, measures, solve);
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
    if (!settings.space.keeps_totals) assembly.tones.factors[0] += next.tones.factors[0];
  }
  measures.choose(0);
  assembly.domain = in_colour(std::move(assembly.domain));

  BarycenterResult sum = no_figures(parts[0]);
  for (std::size_t channel = 0; channel < kChannels; ++channel) {
    double share = 0;
    for (const std::size_t k : assembly.numbering.measures)
      share += assembly.numbering.weights[k] * totals[channel][k] / assembly.totals[k];
    if (settings.space.keeps_totals) share = 1;
    add_figures(sum, parts[channel], share);
    const BarycenterResult& part = parts[channel];
    interleave(share, part.barycenter, channel, sum.barycenter);
    for (std::size_t slot = 0; slot < part.estimates.size(); ++slot)
      interleave(share, part.estimates[slot], channel, sum.estimates[slot]);
    for (std::size_t slot = 0; slot < part.duals.size(); ++slot)
      interleave(1, part.duals[slot], channel, sum.duals[slot]);
  }
  return sum;
}

}  // namespace wbary
