#include "barycenter/deblurred.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/vector_ops.h"
#include "geometry/grid/separable.h"
#include "geometry/search.h"
#include "geometry/shared.h"

namespace wbary {
namespace {

/// With momentum these do more than thirty plain steps. Many more would draw stripes.
constexpr int kDeblurringSteps = 14;
/// No sum underflows above this, and it is far below any mass that counts.
constexpr double kFaintest = 1e-40;

/// The index along `axis` of each cell of a box.
std::vector<double> indices_along(const Box& box, std::size_t axis) {
  const std::size_t inner = (axis == 0 ? box[1].size() : 1) * (axis < 2 ? box[2].size() : 1);
  std::vector<double> indices;
  indices.reserve(cells_of(box));
  while (indices.size() < cells_of(box)) {
    for (std::size_t cell = box[axis].first; cell < box[axis].last; ++cell)
      indices.insert(indices.end(), inner, static_cast<double>(cell));
  }
  return indices;
}

std::vector<double> atom_indices(const Geometry& grid, std::size_t axis) {
  return indices_along(
      grid.shared() != nullptr ? grid.shared()->atom_box() : grid.separable()->whole(), axis);
}

Order closed_atoms(const Geometry& own, ConstValues allowed) {
  Order closed;
  if (allowed.empty()) return closed;
  std::vector<double> cells(own.atoms());
  std::iota(cells.begin(), cells.end(), 0);
  for (std::size_t axis = 0; own.shared() != nullptr && axis < own.separable()->shape.size();
       ++axis)
    vec::combine(axis == 0 ? 0 : static_cast<double>(own.separable()->shape[axis]), cells, 1,
                 atom_indices(own, axis), cells);
  for (std::uint32_t atom = 0; atom < cells.size(); ++atom) {
    if (allowed[static_cast<std::size_t>(cells[atom])] == 0) closed.push_back(atom);
  }
  return closed;
}

void multiply_each(Values values, ConstValues factors) {
  for (std::size_t k = 0; k < values.size(); ++k) values[k] *= factors[k];
}

double second_moment(ConstValues mass, std::vector<double> places) {
  multiply_each(places, places);
  return vec::dot(mass, places);
}

}  // namespace

Deblurred::Deblurred(const Geometry& own, const Kernel& kernel, double reg, ConstValues blurred,
                     ConstValues allowed, Workspace& work)
    : sharp_(own.points()) {
  // On the atoms: K 1, the iterate over that, and the point that momentum puts ahead of it.
  std::vector<double> sums(own.atoms()), last(own.atoms()), ahead(own.atoms());
  std::vector<double> back(own.atoms());
  const Values ratios = sharp_;
  std::ranges::fill(ratios, 1);
  if (!allowed.empty())
    copy_values(
        allowed.subspan(own.shared() != nullptr ? own.shared()->part().first : 0, ratios.size()),
        ratios);
  const Order closed = closed_atoms(own, allowed);
  kernel.multiply(ratios, Kernel::kToAtoms, sums, work);
  for (const std::uint32_t atom : closed) sums[atom] = 1;
  kernel.multiply(blurred, Kernel::kToAtoms, ahead, work);
  for (std::size_t i = 0; i < ahead.size(); ++i)
    last[i] = ahead[i] = std::max(ahead[i] / (sums[i] * sums[i]), kFaintest);
  for (int step = 0;; ++step) {
    for (const std::uint32_t atom : closed) ahead[atom] = 0;
    kernel.multiply(ahead, Kernel::kToPoints, ratios, work);
    vec::divide(blurred, ratios, ratios);
    kernel.multiply(ratios, Kernel::kToAtoms, back, work);
    if (step == kDeblurringSteps) break;
    const double momentum = step / (step + 3.0);
    for (std::size_t i = 0; i < ahead.size(); ++i) {
      const double next = ahead[i] * back[i] / sums[i];
      ahead[i] = std::max(std::max(next + momentum * (next - last[i]), 0.3 * next), kFaintest);
      last[i] = next;
    }
  }

  // The last step's plan is ahead[i] K[i][j] ratios[j].
  const Values sharp = back;
  multiply_each(sharp, ahead);
  const SeparableCost* grid = own.separable();
  if (grid != nullptr && grid->squared && !grid->any_wraps()) {
    for (std::size_t axis = 0; axis < grid->shape.size(); ++axis) {
      std::vector<double> places = atom_indices(own, axis);
      Onward& along = onward_.emplace_back(std::vector<double>(own.points()),
                                           own.total(vec::dot(sharp, places)),
                                           own.total(second_moment(sharp, places)));
      multiply_each(places, ahead);
      kernel.multiply(places, Kernel::kToPoints, along.means, work);
      multiply_each(along.means, ratios);
      vec::divide(along.means, blurred, along.means);
    }
  } else {
    vec::log(ahead, 0, ahead);
    vec::log(ratios, 0, ratios);
    if (grid != nullptr)
      own_cost_ = kernel.plan_cost({ahead, ratios, sharp, blurred}, work) + 1e-9 * reg;
    if (const auto* sparse = dynamic_cast<const SparseKernel*>(&kernel))
      sparse_.emplace(*sparse, ahead, ratios, blurred);
  }
  // What is left out is far less than the bounds allow for rounding.
  for (double& mass : sharp) mass = mass < 1e-22 ? 0 : mass;
  own.shared() != nullptr ? own.shared()->atoms_to_points(sharp, sharp_)
                          : copy_values(sharp, sharp_);
}

double Deblurred::cost_after(const Agent& agent, const Kernel& kernel, const RoundedPlan& plan,
                             Workspace& work) const {
  const Geometry& geometry = *agent.geometry;
  if (const auto* sparse = dynamic_cast<const SparseKernel*>(&kernel); sparse != nullptr && sparse_)
    return sparse_->cost_after(geometry, *sparse, plan.f, plan.g);
  if (onward_.empty()) {
    // By the triangle inequality.
    return geometry.lattice() != nullptr ? std::pow(std::sqrt(plan.cost) + std::sqrt(own_cost_), 2)
                                         : plan.cost + own_cost_;
  }
  // Along each axis, E (x - z)² = E x² + E z² - 2 E x z.
  const SeparableCost& grid = *geometry.separable();
  const double missing = geometry.total(vec::sum(plan.missing_rows));
  std::vector<double> sent(geometry.atoms());
  double cost = 4 * plan.allowance;
  for (std::size_t axis = 0; axis < onward_.size(); ++axis) {
    const Onward& along = onward_[axis];
    const std::vector<double> places = atom_indices(geometry, axis);
    kernel.apply_plan(plan.f, plan.g, along.means, sent, work);
    double product = geometry.total(vec::dot(places, sent));
    if (missing > 0) {
      const double to = (along.mean - geometry.total(vec::sum(sent))) / missing;
      product += geometry.total(vec::dot(places, plan.missing_rows)) *
                 std::clamp(to, 0.0, static_cast<double>(grid.shape[axis]));
    }
    cost += grid.step_costs[axis] *
            (geometry.total(second_moment(agent.measure, places)) + along.square - 2 * product);
  }
  return cost;
}

}  // namespace wbary
