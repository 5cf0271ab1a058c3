#include "geometry/sparse/sparse_kernel.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/parallel.h"
#include "base/simd_targets.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

/// No scaling is further than this from that of the heaviest column, in nats. Their products then
/// neither overflow nor vanish.
constexpr double kWidestScaling = 300;

/// Σ weights[k] values[points[k]], in four chains.
double gathered_sum(const std::uint32_t* points, const double* weights, std::size_t count,
                    const double* values) {
  std::array<double, 4> sums{};
  std::size_t k = 0;
  for (; k + 4 <= count; k += 4) {
    for (std::size_t lane = 0; lane < 4; ++lane)
      sums[lane] += weights[k + lane] * values[points[k + lane]];
  }
  for (; k < count; ++k) sums[0] += weights[k] * values[points[k]];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/// The entries of one row.
struct SparseRow {
  double middle_sum(Values values) const {
    return gathered_sum(points, weights, middle, values.data());
  }
  double rim_sum(Values values) const {
    return gathered_sum(points + middle, weights + middle, count - middle, values.data());
  }
  void spread(double factor, Values sums) const {
#pragma GCC unroll 4
    for (std::size_t k = 0; k < count; ++k) sums[points[k]] += factor * weights[k];
  }

  std::size_t atom;
  const std::uint32_t* points;
  const double* weights;
  std::size_t middle, count;
};

}  // namespace

/// Each stripe of runs has its own column sums, so that any number of threads adds in one order.
struct SparseKernel::Scratch {
  Scratch(const SparseKernel& kernel, Workspace& work)
      : threads(work.threads()),
        points(kernel.anchor_.size()),
        atoms(kernel.peaks_.size()),
        base(work.take(3 * padded(atoms) + (2 + kernel.stripes_) * padded(points))) {}

  Values per_row(std::size_t k) const { return {base + k * padded(atoms), atoms}; }
  Values logs() const { return per_point(0); }
  Values scalings() const { return per_point(1); }
  Values sums(std::size_t stripe) const { return per_point(2 + stripe); }
  Values per_point(std::size_t k) const {
    return {base + 3 * padded(atoms) + k * padded(points), points};
  }

  int threads;
  std::size_t points, atoms;
  double* base;
};

template <class Visit>
void SparseKernel::for_each_row(const Scratch& scratch, const Visit& visit) const {
  parallel_for(scratch.threads, stripes_, [&](std::size_t stripe, std::size_t /*thread*/) {
    const FlushSubnormals flush;
    std::ranges::fill(scratch.sums(stripe), 0);
    const Range own = even_share(runs_.size(), stripe, stripes_);
    for (const Run& run : std::span(runs_).subspan(own.first, own.size())) {
      std::size_t first = 0;
      for (const auto [atom, rim, end] : run.rows) {
        visit(SparseRow{atom, &run.points[first], &run.weights[first], rim - first, end - first},
              scratch.sums(stripe));
        first = end;
      }
    }
  });
}

void SparseKernel::add_stripes(const Scratch& scratch) const {
  for (std::size_t stripe = 1; stripe < stripes_; ++stripe)
    vec::combine(1, scratch.sums(0), 1, scratch.sums(stripe), scratch.sums(0));
}

double SparseKernel::take_dual(ConstValues g, const Scratch& scratch) const {
  const double shift = g[heaviest_] > kLogFloor ? g[heaviest_] - anchor_[heaviest_] : 0;
  const Values logs = scratch.logs();
  const Values scalings = scratch.scalings();
  for (std::size_t j = 0; j < g.size(); ++j) {
    logs[j] = g[j] > kLogFloor ? g[j] - anchor_[j] - shift : kLogZero;
    scalings[j] =
        g[j] > kLogFloor ? std::clamp(logs[j], -kWidestScaling, kWidestScaling) : kLogZero;
  }
  vec::exp(scalings, 0, scalings);
  return shift;
}

void SparseKernel::scale(std::span<const ScalingJob> jobs, Workspace& work) const {
  for (const ScalingJob& job : jobs) scale(job, Scratch(*this, work));
}

void SparseKernel::scale(const ScalingJob& job, const Scratch& scratch) const {
  const ConstValues mass = job.source->mass;
  const double shift = take_dual(job.dual, scratch);
  const Values logs = scratch.logs();
  const Values sums = scratch.per_row(0);
  const Values rims = scratch.per_row(1);
  const Values factors = scratch.per_row(2);
  std::ranges::fill(sums, 1);
  std::ranges::fill(rims, 0);
  std::ranges::fill(factors, 0);
  for (const auto& [atom, point, log_weight] : lifelines_) {
    if (const double term = log_weight + logs[point]; term > -kNegligible)
      rims[atom] += std::exp(std::min(term, kWidestScaling));
  }

  const auto add_up = [&](const SparseRow& row) {
    rims[row.atom] += row.rim_sum(scratch.scalings());
    return sums[row.atom] = row.middle_sum(scratch.scalings()) + rims[row.atom];
  };
  double lift = 0;  // The rows' masses are in units of its exponential.
  if (job.power == 1) {
    for_each_row(scratch, [&](const SparseRow& row, Values columns) {
      row.spread(factors[row.atom] = mass[row.atom] / add_up(row), columns);
    });
  } else {
    for_each_row(scratch, [&](const SparseRow& row, Values /*columns*/) { add_up(row); });
    vec::log_plus(sums, peaks_, shift, factors);
    vec::scale((1 - job.power) / job.power, factors, factors);
    vec::log_plus(mass, factors, 0, factors);
    vec::scale_logs(job.power, factors);
    lift = vec::extremes(factors).highest;
    vec::exp(factors, -lift, factors);
    vec::divide(factors, sums, factors);
    for_each_row(scratch, [&](const SparseRow& row, Values columns) {
      row.spread(factors[row.atom], columns);
    });
  }
  add_stripes(scratch);

  const Values out = job.log_columns;
  vec::log(scratch.sums(0), 0, out);
  for (const auto& [atom, point, log_weight] : lifelines_) {
    const double own = std::min(log_weight + std::log(std::max(factors[atom], 1e-300)),
                                -std::min(logs[point], kWidestScaling));
    const double gap = std::abs(own - out[point]);
    out[point] = std::max(own, out[point]) + (gap < 20 ? std::log1p(std::exp(-gap)) : 0);
  }
  // Only a column that no mass can reach has no entry.
  for (std::size_t j = 0; j < out.size(); ++j)
    out[j] = out[j] > kLogFloor || logs[j] < kLogFloor
                 ? out[j] + std::min(logs[j], kWidestScaling) + lift
                 : kVanishing;

  const double highest = std::exp(std::min(vec::extremes(logs).highest, kWidestScaling));
  const double total = vec::dot(factors, sums);
  const double whole = std::exp(depth_);
  double growth = 0;  // Of the missing entries.
  bool fits = true;
  for (std::size_t i = 0; i < sums.size(); ++i) {
    growth += factors[i] * std::min(highest, whole * sums[i]);
    fits = fits && sums[i] > 1e-120 && sums[i] < 1e120;
  }
  wear_ = {!fits      ? 1
           : is_thin_ ? growth / whole / total
                      : vec::dot(factors, rims) / total,
           fits && growth < 3 * total};
  if (job.value == nullptr) return;
  vec::log_plus(sums, peaks_, shift, sums);
  *job.value = vec::dot(mass, sums);
}

void SparseKernel::log_rows(ConstValues g, Values out, Workspace& work) const {
  const Scratch scratch(*this, work);
  const double shift = take_dual(g, scratch);
  const Values sums = scratch.per_row(0);
  std::ranges::fill(sums, 1);
  for_each_row(scratch, [&](const SparseRow& row, Values /*columns*/) {
    sums[row.atom] = row.middle_sum(scratch.scalings()) + row.rim_sum(scratch.scalings());
  });
  vec::log_plus(sums, peaks_, shift, out);
}

void SparseKernel::log_columns(ConstValues f, Values out, Workspace& work) const {
  const Scratch scratch(*this, work);
  const Values factors = scratch.per_row(0);
  vec::combine(1, f, 1, peaks_, factors);
  const double lift = vec::extremes(factors).highest;
  vec::exp(factors, -lift, factors);
  for_each_row(scratch, [&](const SparseRow& row, Values columns) {
    row.spread(factors[row.atom], columns);
  });
  add_stripes(scratch);
  vec::log(scratch.sums(0), lift, out);
  for (std::size_t j = 0; j < out.size(); ++j) out[j] -= out[j] > kLogFloor ? anchor_[j] : 0;
}

double SparseKernel::plan_cost(const Plan& plan, Workspace& work) const {
  const Scratch scratch(*this, work);
  const double shift = take_dual(plan.g, scratch);
  const Values costs = scratch.per_row(0);
  std::ranges::fill(costs, 0);
  for_each_row(scratch, [&](const SparseRow& row, Values logs) {
    vec::log({row.weights, row.count}, peaks_[row.atom], logs.first(row.count));
    double sum = 0;
    for (std::size_t k = 0; k < row.count; ++k) {
      const std::size_t j = row.points[k];
      sum += row.weights[k] * scratch.scalings()[j] * (anchor_[j] - logs[k]);
    }
    costs[row.atom] = sum * std::exp(plan.f[row.atom] + peaks_[row.atom] + shift);
  });
  return reg_ * vec::sum(costs);
}

void SparseKernel::for_each_move(ConstValues f, ConstValues g,
                                 FunctionRef<void(const Moves&)> visit) const {
  Workspace work;
  const Scratch scratch(*this, work);
  const double shift = take_dual(g, scratch);
  const Values masses = scratch.logs();
  for_each_row(scratch, [&](const SparseRow& row, Values costs) {
    vec::log({row.weights, row.count}, peaks_[row.atom], costs.first(row.count));
    const double factor = std::exp(f[row.atom] + peaks_[row.atom] + shift);
    for (std::size_t k = 0; k < row.count; ++k) {
      masses[k] = factor * row.weights[k] * scratch.scalings()[row.points[k]];
      costs[k] = reg_ * (anchor_[row.points[k]] - costs[k]);
    }
    visit({row.atom, {row.points, row.count}, masses.first(row.count), costs.first(row.count)});
  });
}

bool SparseKernel::min_rows(ConstValues g, Values out, Workspace& work) const {
  const Scratch scratch(*this, work);
  const double shift = take_dual(g, scratch);
  const Values largest = scratch.per_row(0);
  std::ranges::fill(largest, 1);
  for_each_row(scratch, [&](const SparseRow& row, Values /*columns*/) {
    double most = 0;
    for (std::size_t k = 0; k < row.count; ++k)
      most = std::max(most, row.weights[k] * scratch.scalings()[row.points[k]]);
    largest[row.atom] = most;
  });
  const double highest = vec::extremes(scratch.logs()).highest;
  if (!(highest < kWidestScaling && std::log(std::ranges::min(largest)) > highest - depth_))
    return false;
  vec::log_plus(largest, peaks_, shift, out);
  // The weights have been through an exponential, and now through a logarithm.
  const double rounding = 1e-15 * (kWidestScaling + std::abs(shift) + std::abs(anchor_[heaviest_]));
  for (double& value : out) value = -reg_ * (value + rounding);
  return true;
}

}  // namespace wbary
