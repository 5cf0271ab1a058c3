#include "problem/split.h"

#include <algorithm>
#include <utility>

#include "base/logs.h"
#include "base/machine.h"
#include "base/validate.h"
#include "problem/match.h"

namespace wbary {
namespace {

/// With less than this on each rank, the messages cost about what the sharing saves.
constexpr double kLeastCells = 1 << 16;
constexpr double kLeastCosts = 1 << 22;
/// The size of the default grid over point clouds.
constexpr double kUsualPoints = 4096;

/// Returns the total that they had.
double normalize_parts(MeasurePart& part, const RankLayout& rank_layout) {
  const AgentRanks& agent_ranks = *rank_layout.agent_ranks();
  Measure& measure = part.measure;
  double largest = 0;
  rank_layout.world().agree(
      [&] { largest = largest_mass(measure.mass, measure.name, measure.shape, part.first); });
  largest = agent_ranks.greatest(largest);
  const bool empty = largest == 0 && part.rules.may_be_empty;
  if (empty) std::ranges::fill(measure.mass, largest = 1);
  double divisor = 1;
  rank_layout.world().agree([&] {
    if (!rank_layout.local().empty()) divisor = temper_mass(measure.mass, largest, measure.name);
  });
  double total = 0;
  agent_ranks.in_turn({&total, 1}, [&] { total = add_mass(total, measure.mass); });
  divide_mass(measure.mass, total);
  return empty ? 0 : divisor * total;
}

}  // namespace

SplitPlan plan_split(const BarycenterSettings& settings, const Shape& shape, bool is_even,
                     std::size_t agents, int ranks) {
  const SpaceSettings& space = settings.space;
  Shape axes = shape;
  std::erase(axes, 1);
  const auto* metric = std::get_if<Metric>(&space.cost);
  const bool separable = metric != nullptr && !space.points && !space.support && !space.mesh &&
                         !is_on_earth(*metric) && (is_even || !space.spacing.empty()) &&
                         (*metric != Metric::kEuclidean || axes.size() < 2);
  const bool in_slabs =
      separable && axes.size() > 1 && !settings.moves_blocks && !settings.reads_whole;
  const int least = ranks / static_cast<int>(agents);

  SplitPlan plan;
  if (settings.split == Split::kAlways) {
    plan.sizes.assign(agents, least);
    for (int spare = 0; spare < ranks % static_cast<int>(agents); ++spare) ++plan.sizes[spare];
  } else {
    // A round lasts as long as that of the agent with the fewest ranks, so more gain nothing.
    const auto cells = static_cast<double>(size_of(shape));
    const double costs =
        space.points ? static_cast<double>(shape[0]) * kUsualPoints : cells * cells;
    const bool is_line = axes.size() == 1 && metric != nullptr && !space.points && !space.support &&
                         !space.keeps_totals;
    // A whole agent has a sparse kernel, which gains more than ranks would, unless a matrix must be
    // dealt out to fit.
    const bool is_sparse =
        metric != nullptr ? !space.points && is_squared(*metric) : 8 * costs < spare_memory(ranks);
    const double useful = in_slabs ? std::min(cells / kLeastCells, static_cast<double>(axes[0]))
                          // The first rank alone would work on the barycenter's own costs.
                          : separable || is_line || space.needs_own_costs || is_sparse
                              ? 1
                              : costs / kLeastCosts;
    const auto size = static_cast<int>(std::min<double>(least, useful));
    if (size < 2) return {};
    plan.sizes.assign(agents, size);
  }
  if (in_slabs) plan.slabs = static_cast<int>(std::min<std::size_t>(plan.sizes.back(), axes[0]));
  return plan;
}

void read_slab(MeasureSource& measures, const SpaceSettings& space, const RankLayout& rank_layout,
               Share& share, std::vector<std::string>& notes) {
  const std::vector<std::size_t>& numbers = share.numbers;
  const AgentRanks& agent_ranks = *rank_layout.agent_ranks();
  const auto own_run = [&](std::size_t cells) {
    const Range runs =
        even_share((cells + kMassRun - 1) / kMassRun, agent_ranks.rank(), agent_ranks.size());
    return Range{std::min(cells, runs.first * kMassRun), std::min(cells, runs.last * kMassRun)};
  };
  MeasurePart part;
  rank_layout.world().agree([&] {
    if (!numbers.empty()) part = measures.read_part(numbers[0], own_run);
  });
  std::vector<double>& mass = part.measure.mass;
  Measure first = part.measure.layout();
  broadcast_layout(first, 0, rank_layout.world());
  if (space.by_position) take_labels_of(first, part.measure);
  const Measure reference = in_order_of_ticks(first);
  // A volume that lies another way is held whole for a moment.
  rank_layout.world().agree([&] {
    Matcher matcher(reference, space.resized, notes);
    if (!matcher.moves(part.measure)) return matcher.match(part.measure);
    const SharedDimensions planned = part.measure.dimensions;
    part = measures.read_part(numbers[0], [](std::size_t cells) { return Range{0, cells}; });
    if (space.by_position) take_labels_of(first, part.measure);
    part.measure.dimensions = planned;
    matcher.match(part.measure);
    const Range run = own_run(mass.size());
    const ConstValues own = ConstValues(mass).subspan(part.first = run.first, run.size());
    mass = std::vector(own.begin(), own.end());
  });
  const double highest = agent_ranks.greatest(brightest(mass));
  part.measure.clipped = agent_ranks.total(apply_tones(
      mass, part.invert ? std::optional(part.white.value_or(highest)) : std::nullopt, part.rules));
  part.measure.white = part.white;
  // A whole measure is scaled as it is read, and again by the solver.
  part.measure.total = normalize_parts(part, rank_layout);
  normalize_parts(part, rank_layout);
  share.first_bin = part.first;
  if (!numbers.empty()) share.measures.push_back(std::move(part.measure));
}

}  // namespace wbary
