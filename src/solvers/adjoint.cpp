#include "solvers/adjoint.h"

#include <algorithm>
#include <cmath>

#include "base/abandon.h"
#include "base/function_ref.h"
#include "base/parallel.h"
#include "base/simd_targets.h"
#include "base/vector_ops.h"
#include "iterate/coarse_correction.h"

namespace wbary {
namespace {

/// Conjugate gradients do not see the errors of a bin under this share of the heaviest. Such bins
/// are left out, and get their values from their neighbours afterwards.
constexpr double kLightBin = 1e-14;
constexpr int kSweepsForLightBins = 5;

/// Π and Π' of one plan.
class Conditionals {
 public:
  Conditionals(const Kernel& kernel, ConstValues f, ConstValues g, Workspace& work)
      : kernel_(kernel), rows_(f), columns_(g) {
    kernel.log_rows(g, rows_.log_sums, work);
    kernel.log_columns(f, columns_.log_sums, work);
  }

  std::vector<double> column_masses() const {
    std::vector<double> masses = columns_.log_sums;
    vec::combine(1, masses, 1, columns_.scaling, masses);
    vec::exp(masses, 0, masses);
    return masses;
  }

  /// Π v. It is valid until the next product.
  Values to_rows(ConstValues v, Workspace& work) { return mean(v, columns_, rows_, work); }
  /// Π' v
  Values to_columns(ConstValues v, Workspace& work) { return mean(v, rows_, columns_, work); }

 private:
  struct Bins {
    explicit Bins(ConstValues given)
        : scaling(given.begin(), given.end()), log_sums(given.size()), spare(given.size()) {}
    std::vector<double> scaling, log_sums, spare;
  };

  /// A constant passes through unchanged, so `v` is made positive and joins the scalings.
  Values mean(ConstValues v, Bins& from, Bins& to, Workspace& work) const {
    const auto [lowest, highest] = vec::extremes(v);
    const double range = std::max(highest - lowest, 1e-290);
    for (std::size_t k = 0; k < v.size(); ++k) from.spare[k] = 1 + (v[k] - lowest) / range;
    vec::log_plus(from.spare, from.scaling, 0, from.spare);
    &to == &rows_ ? kernel_.log_rows(from.spare, to.spare, work)
                  : kernel_.log_columns(from.spare, to.spare, work);
    vec::combine(1, to.spare, -1, to.log_sums, to.spare);
    vec::exp_less_one(to.spare, to.spare);
    for (double& value : to.spare) value = lowest + range * value;
    return to.spare;
  }

  const Kernel& kernel_;
  Bins rows_, columns_;
};

using LinearMap = FunctionRef<void(ConstValues, Values)>;

/// Adds to `x` the solution of `apply`(x) = `residual`, where both maps are self-adjoint under the
/// inner product with these weights. Rounding sets a floor to the residual and then lets it grow,
/// so the best iterate is kept. Returns that one's share of `size`, the right-hand side's square.
double conjugate_gradients(LinearMap apply, LinearMap precondition, ConstValues weights,
                           std::vector<double> residual, double size, double tol, Values x) {
  const auto inner = [&](ConstValues u, ConstValues v) {
    double sum = 0;
    for (std::size_t k = 0; k < u.size(); ++k) sum += weights[k] * u[k] * v[k];
    return sum;
  };
  std::vector<double> trial(x.begin(), x.end());
  std::vector<double> direction(x.size());
  std::vector<double> image(x.size());
  double best = inner(residual, residual);
  double before = 1;
  for (int step = 0, best_step = 0; best > tol * tol * size && step < 300 + 2 * best_step &&
                                    !Abandonment::is_set(Abandonment::current());
       ++step) {
    precondition(residual, image);
    const double slope = inner(residual, image);
    vec::combine(1, image, slope / std::exchange(before, slope), direction, direction);
    apply(direction, image);
    const double curvature = inner(direction, image);
    if (!(curvature > 1e-14 * inner(direction, direction))) break;
    vec::combine(1, trial, slope / curvature, direction, trial);
    vec::combine(1, residual, -slope / curvature, image, residual);
    if (const double now = inner(residual, residual); now < best) {
      if (now < 0.8 * best || step == best_step + 1) best_step = step;
      best = now;
      copy_values(trial, x);
    }
  }
  return size > 0 ? std::sqrt(best / size) : 0;
}

std::vector<double> without_light_bins(ConstValues masses) {
  const double most = vec::extremes(masses).highest;
  std::vector<double> kept(masses.size());
  for (std::size_t j = 0; j < kept.size(); ++j)
    kept[j] = masses[j] > kLightBin * most ? masses[j] / most : 0;
  return kept;
}

void clear_light_bins(ConstValues weights, Values v) {
  for (std::size_t j = 0; j < v.size(); ++j) v[j] = weights[j] > 0 ? v[j] : 0;
}

void remove_mean(ConstValues weights, Values v) {
  const double mean = vec::dot(weights, v) / vec::sum(weights);
  for (double& value : v) value -= mean;
}

class BarycenterSystem {
 public:
  BarycenterSystem(const Geometry& geometry, const BarycenterSolution& solution,
                   const AdjointSettings& settings)
      : solution_(solution),
        atoms_(geometry.atoms()),
        points_(geometry.points()),
        kernel_(geometry.kernel()),
        threads_(geometry.effort().product_work > 1e4 ? settings.threads : 1),
        work_(static_cast<std::size_t>(threads_)),
        heavy_(without_light_bins(solution.barycenter)),
        mean_(points_) {
    kernel_->set_reg(settings.reg, threads_);
    std::vector<double> f(atoms_);
    for (std::size_t k = 0; k < solution.weights.size(); ++k) {
      const ConstValues u = solution.duals.subspan(k * points_, points_);
      kernel_->log_rows(u, f, work_[0]);
      vec::scale(-1, f, f);
      vec::log_plus(solution.measures.subspan(k * atoms_, atoms_), f, 0, f);
      plans_.emplace_back(*kernel_, f, u, work_[0]);
    }
    if (const SeparableCost* grid = geometry.lattice(); grid != nullptr && points_ >= 64) {
      local_ = LocalAgents(plans_.size(), work_.size(), 0, points_);
      correction_ = grid_correction(*grid, local_, settings.reg);
      correction_->set_density(solution.barycenter, 1e-6);
    }
  }

  BarycenterAdjoint solve(ConstValues gradient, double tol) {
    BarycenterAdjoint found;
    std::vector<double>& y = found.at_points;
    std::vector<double> weights;
    for (std::size_t k = 0; k < plans_.size(); ++k) {
      y.insert(y.end(), gradient.begin(), gradient.end());
      for (const double mass : heavy_) weights.push_back(solution_.weights[k] * mass);
      found.disagreement = std::max(
          found.disagreement, vec::l1_distance(plans_[k].column_masses(), solution_.barycenter));
    }
    std::vector<double> residual(y.size());
    apply(y, residual);
    double size = 0;
    for (std::size_t k = 0; k < y.size(); ++k) size += weights[k] * residual[k] * residual[k];
    vec::scale(-1, residual, residual);
    const auto constrain = [&](Values v) {
      remove_common_part(v);
      // A constant in one agent's vector changes nothing.
      for (std::size_t k = 0; k < plans_.size(); ++k) remove_mean(heavy_, of(k, v));
      clear_light_bins(weights, v);
    };
    constrain(residual);
    found.residual = conjugate_gradients(
        [&](ConstValues v, Values out) { apply(v, out), constrain(out); },
        [&](ConstValues v, Values out) { precondition(v, out), constrain(out); }, weights, residual,
        size, tol, y);
    for (int sweep = 0; sweep < kSweepsForLightBins; ++sweep) {
      apply(y, residual);
      remove_common_part(residual);
      vec::combine(1, y, -1, residual, y);
    }
    found.multiplier.resize(points_);
    vec::add_product(mean_, solution_.barycenter, found.multiplier);
    for (std::size_t k = 0; k < plans_.size(); ++k) {
      const ConstValues at_atoms = plans_[k].to_rows(of(k, Values(y)), work_[0]);
      found.at_atoms.insert(found.at_atoms.end(), at_atoms.begin(), at_atoms.end());
    }
    return found;
  }

 private:
  template <class Span>
  Span of(std::size_t agent, Span all) const {
    return all.subspan(agent * points_, points_);
  }

  /// out = y - Π' Π y, for each agent.
  void apply(ConstValues y, Values out) {
    parallel_for(threads_, plans_.size(), [&](std::size_t k, std::size_t thread) {
      const FlushSubnormals flush;
      Workspace& work = work_[thread];
      const ConstValues back = plans_[k].to_columns(plans_[k].to_rows(of(k, y), work), work);
      vec::combine(1, of(k, y), -1, back, of(k, out));
    });
  }

  void precondition(ConstValues residual, Values out) const {
    copy_values(residual, out);
    if (!correction_) return;
    parallel_for(threads_, plans_.size(), [&](std::size_t k, std::size_t thread) {
      correction_->correct(of(k, residual), solution_.barycenter, of(k, out), thread);
    });
  }

  /// Takes the weighted mean, which it leaves in `mean_`, off each agent's vector.
  void remove_common_part(Values v) {
    std::ranges::fill(mean_, 0);
    for (std::size_t k = 0; k < plans_.size(); ++k)
      vec::combine(1, mean_, solution_.weights[k], of(k, v), mean_);
    for (std::size_t k = 0; k < plans_.size(); ++k) vec::combine(1, of(k, v), -1, mean_, of(k, v));
  }

  const BarycenterSolution& solution_;
  std::size_t atoms_, points_;
  std::unique_ptr<Kernel> kernel_;
  int threads_;
  std::vector<Workspace> work_;
  std::vector<double> heavy_, mean_;
  std::vector<Conditionals> plans_;
  LocalAgents local_;
  std::unique_ptr<CoarseCorrection> correction_;
};

}  // namespace

// Without λ it is ((1 + t) - Π' Π / (1 + s)) μ = β - Π' α / (1 + s).
double solve_pair_adjoint(const Geometry& geometry, const AdjointSide& rows,
                          const AdjointSide& columns, const AdjointSettings& settings) {
  const FlushSubnormals flush;
  Workspace work(geometry.effort().product_work > 2e5 ? settings.threads : 1);
  const std::unique_ptr<Kernel> kernel = geometry.kernel();
  kernel->set_reg(settings.reg, work.threads());
  Conditionals plan(*kernel, rows.scaling, columns.scaling, work);
  const std::vector<double> weights = without_light_bins(plan.column_masses());
  const double row_power = 1 / (1 + rows.softness);
  const bool is_balanced = rows.softness + columns.softness == 0;
  const auto apply = [&](ConstValues v, Values out) {
    vec::combine(1 + columns.softness, v, -row_power, plan.to_columns(plan.to_rows(v, work), work),
                 out);
  };
  const auto constrain = [&](Values v) {
    if (is_balanced) remove_mean(weights, v);
    clear_light_bins(weights, v);
  };

  const Values mu = columns.values;
  std::vector<double> right(mu.size());
  vec::combine(1, mu, -row_power, plan.to_columns(rows.values, work), right);
  if (is_balanced) remove_mean(weights, right);
  double size = 0;
  for (std::size_t j = 0; j < mu.size(); ++j)
    size += weights[j] * (right[j] * right[j] + 1e-4 * mu[j] * mu[j]);
  std::vector<double> image = right;
  constrain(image);
  std::ranges::fill(mu, 0);
  const double left =
      conjugate_gradients([&](ConstValues v, Values out) { apply(v, out), constrain(out); },
                          [](ConstValues v, Values out) { copy_values(v, out); }, weights, image,
                          size, settings.tol, mu);
  for (int sweep = 0; sweep < kSweepsForLightBins && std::ranges::min(weights) == 0; ++sweep) {
    apply(mu, image);
    vec::combine(1, right, -1, image, image);
    vec::combine(1, mu, 1 / (1 + columns.softness), image, mu);
  }
  vec::combine(row_power, rows.values, -row_power, plan.to_rows(mu, work), rows.values);
  return left;
}

BarycenterAdjoint solve_barycenter_adjoint(const Geometry& geometry,
                                           const BarycenterSolution& solution, ConstValues gradient,
                                           const AdjointSettings& settings) {
  return BarycenterSystem(geometry, solution, settings).solve(gradient, settings.tol);
}

}  // namespace wbary
