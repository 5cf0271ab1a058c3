#include "barycenter/moving_points.h"

#include <cmath>

#include "base/vector_ops.h"
#include "transport/exact/moving.h"
#include "wbary/transport/transport.h"

namespace wbary {
namespace {

/// A stored basis is the potentials, and then for each flow its two ends and the two halves of its
/// amount. Zeros end the list.
constexpr std::size_t kPerFlow = 4;
/// An agent's own last image is part of the support, and holds its plan in place. For this many
/// rounds it is left out, which finds a lower optimum but need not settle.
constexpr std::int64_t kBoldRounds = 6;

exact::Basis unpack(ConstValues row, std::size_t targets) {
  exact::Basis basis{{}, {row.begin(), row.begin() + static_cast<std::ptrdiff_t>(targets)}};
  for (ConstValues rest = row.subspan(targets); rest.size() >= kPerFlow && rest[2] + rest[3] > 0;
       rest = rest.subspan(kPerFlow)) {
    basis.plan.push_back(
        {static_cast<exact::Node>(rest[0]), static_cast<exact::Node>(rest[1]),
         static_cast<exact::Amount>(rest[2]) << 32 | static_cast<exact::Amount>(rest[3])});
  }
  return basis;
}

void pack(const exact::Basis& basis, Values row) {
  auto out = std::ranges::copy(basis.g, row.begin()).out;
  for (const auto& [from, to, amount] : basis.plan) {
    for (const exact::Amount part :
         {exact::Amount{from}, exact::Amount{to}, amount >> 32, amount & 0xffffffff})
      *out++ = static_cast<double>(part);
  }
  std::fill(out, row.end(), 0);
}

}  // namespace

MovingPoints::MovingPoints(std::span<const PointCloud> clouds, const Team& team, Network& network,
                           Settings settings, std::vector<double> start)
    : clouds_(clouds),
      team_(team),
      network_(network),
      settings_(std::move(settings)),
      tally_(network.tally(1)),
      even_(settings_.points, 1 / static_cast<double>(settings_.points)),
      support_(std::move(start)),
      next_support_(support_.size()),
      bases_(clouds.size(),
             settings_.largest_cloud + kPerFlow * (settings_.points + settings_.largest_cloud)),
      next_bases_(bases_.size(), bases_.width()),
      images_(clouds.size(), support_.size()),
      costs_(clouds.size()) {}

void MovingPoints::describe(State& state) {
  state.add_common("iterate", support_, team_.size());
  state.add("basis", bases_);
}

void MovingPoints::evaluate(const Round& round) {
  const auto support = std::make_shared<const Points>(Points{settings_.dimension, support_});
  team_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    settings_.reg ? solve_blurred(slot, *support)
                  : solve_exactly(slot, support, round.number <= kBoldRounds);
  });
}

void MovingPoints::solve_exactly(std::size_t slot, const std::shared_ptr<const Points>& support,
                                 bool bold) {
  const auto& [points, masses] = clouds_[slot];
  const Sites sites{support, std::shared_ptr<const Points>(support, &points)};
  const Values images = images_[slot];
  const auto follow = [&](const exact::Flows& plan) {
    std::ranges::fill(images, 0);
    for (const auto& [from, to, amount] : plan) {
      for (std::size_t axis = 0; axis < settings_.dimension; ++axis)
        images[from * settings_.dimension + axis] +=
            exact::mass_of(amount) / even_[from] * place_of(*sites.points, to)[axis];
    }
  };
  const exact::Basis before = unpack(bases_[slot], masses.size());
  Sites posed = sites;
  if (const double weight = network_.mass(slot); bold && weight <= 0.5 && !before.plan.empty()) {
    follow(before.plan);
    auto others = std::make_shared<Points>(*support);
    vec::combine(1 / (1 - weight), others->coordinates, -weight / (1 - weight), images,
                 others->coordinates);
    posed.atoms = std::move(others);
  }
  const exact::Basis basis =
      exact::solve_moved(posed, exact::Sides(even_, masses), before, settings_.threads);
  pack(basis, next_bases_[slot]);
  follow(basis.plan);
  costs_[slot] = 0;
  for (const auto& [from, to, amount] : basis.plan)
    costs_[slot] += exact::mass_of(amount) * sites.cost(from, to);
}

void MovingPoints::solve_blurred(std::size_t slot, const Points& support) {
  const auto& [points, masses] = clouds_[slot];
  const Abandonment::Flag stop = Abandonment::current();
  const Abandonment own(nullptr);
  const TransportResult pair = solve_transport(point_geometry(support, points), even_, masses,
                                               {.accuracy = {settings_.reg},
                                                .threads = settings_.threads,
                                                .stop = stop,
                                                .map_onto = points});
  copy_values(pair.map.coordinates, images_[slot]);
  costs_[slot] = pair.cost;
}

void MovingPoints::complete() {
  network_.sum(
      [&](std::size_t slot, Values out) {
        vec::scale(network_.mass(slot), images_[slot], out);
        return out;
      },
      next_support_, Network::Rounding::kNearest);
  for (std::size_t slot = 0; slot < costs_.size(); ++slot)
    tally_->terms(slot)[0] = network_.mass(slot) * costs_[slot];
  tally_->reduce(0);
  cost_ = tally_->sum(0);
  double moved = 0;
  for (std::size_t k = 0; k < support_.size(); ++k)
    moved += (next_support_[k] - support_[k]) * (next_support_[k] - support_[k]);
  // Where the clouds are all the same, the cost and the step are both rounding errors.
  error_ = moved * even_[0] / (cost_ + 1e-14 * settings_.variance + 1e-300);
}

void MovingPoints::step(const Round& /*round*/, Tally& tally) {
  copy_values(next_support_, support_);
  for (std::size_t slot = 0; slot < bases_.size(); ++slot) {
    copy_values(next_bases_[slot], bases_[slot]);
    tally.terms(slot)[kBytesSent] = settings_.bytes[slot];
  }
}

}  // namespace wbary
