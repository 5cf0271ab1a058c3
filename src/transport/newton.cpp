// With the rows scaled to a, the dual's gradient in the columns' log-scalings g is b - q, and its
// Hessian is the Laplacian of the graph with weights W[j][k] = Σ_i P[i][j] P[i][k] / a[i].
#include "transport/newton.h"

#include <algorithm>
#include <cmath>

#include "base/abandon.h"
#include "base/logs.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

constexpr double kRegFactor = 4;
/// Groups of bins that part at one stage keep their potentials' offset, which takes digits from all
/// later ones. So the first is at most this many times the last.
constexpr double kHighestStage = 1e5;
constexpr int kStepsAStage = 60;
/// On flat ground a step is about this many nats long.
constexpr double kLongestStep = 20;

/// Solves (L + diag(damping)) x = rhs in place, for the Laplacian L of `weights`. Each pivot is the
/// sum of its row, as in Grassmann, Taksar and Heyman's elimination, so no weight is lost to a
/// subtraction however small it is.
void solve_laplacian(const Rows& weights, std::vector<double> damping, Values x) {
  const std::size_t size = x.size();
  std::vector<double> pivots(size);
  for (std::size_t j = 0; j < size; ++j) {
    const ConstValues row = weights[j].subspan(j + 1);
    pivots[j] = damping[j] + vec::sum(row);
    for (std::size_t k = j + 1; k < size; ++k) {
      const double share = weights[j][k] / pivots[j];
      if (share == 0) continue;
      const Values rest = weights[k].subspan(k + 1);
      vec::combine(1, rest, share, row.subspan(k - j), rest);
      damping[k] += share * damping[j];
      x[k] += share * x[j];
    }
  }
  for (std::size_t j = size; j-- > 0;)
    x[j] = (x[j] + vec::dot(weights[j].subspan(j + 1), x.subspan(j + 1))) / pivots[j];
}

/// Over the bins that have mass.
class Newton {
 public:
  Newton(const Geometry& geometry, ConstValues a, ConstValues b) {
    for (std::size_t j = 0; j < b.size(); ++j) {
      if (b[j] == 0) continue;
      bins_.push_back(j);
      b_.push_back(b[j]);
    }
    costs_ = Rows(a.size(), b_.size());
    std::vector<double> spare(b.size());
    for (std::size_t i = 0; i < a.size(); ++i) {
      if (a[i] == 0) continue;
      const ConstValues row = geometry.entries().row_view(i, spare);
      const Values own = costs_[a_.size()];
      std::ranges::transform(bins_, own.begin(), [&](std::size_t j) { return row[j]; });
      const double least = std::ranges::min(own);
      for (double& cost : own) cost -= least;
      a_.push_back(a[i]);
    }
    shares_ = Rows(a_.size(), b_.size());
    log_b_ = q_ = b_;
    vec::log(b_, 0, log_b_);
    g_ = log_b_;
  }

  void solve(double reg, double tol) {
    reg_ = reg;
    for (int step = 0; step < kStepsAStage && !Abandonment::is_set(Abandonment::current());
         ++step) {
      // Sinkhorn's step puts light bins right, which Newton's would do a nat at a time.
      evaluate(g_);
      for (std::size_t j = 0; j < g_.size(); ++j)
        g_[j] += log_b_[j] - std::log(std::max(q_[j], 1e-300));
      evaluate(g_);
      const double error = vec::l1_distance(q_, b_);
      if (error <= tol) return;
      search(direction(error));
    }
  }

  /// Carries the potential over to a regularization `ratio` times smaller.
  void rescale(double ratio) {
    vec::combine(ratio, g_, 1 - ratio, log_b_, g_);
    const double origin = g_[static_cast<std::size_t>(std::ranges::max_element(b_) - b_.begin())];
    for (double& value : g_) value -= origin;
  }

  std::vector<double> scalings(std::size_t points) const {
    std::vector<double> all(points, kLogZero);
    for (std::size_t j = 0; j < g_.size(); ++j) all[bins_[j]] = g_[j];
    return all;
  }

 private:
  /// Each row's shares of its mass, and the columns' sums.
  void evaluate(ConstValues g) {
    std::ranges::fill(q_, 0);
    for (std::size_t i = 0; i < a_.size(); ++i) {
      const Values row = shares_[i];
      vec::combine(1, g, -1 / reg_, costs_[i], row);
      vec::exp(row, -vec::extremes(row).highest, row);
      vec::scale(1 / vec::sum(row), row, row);
      vec::combine(1, q_, a_[i], row, q_);
    }
  }

  std::vector<double> direction(double error) const {
    const Rows weights(b_.size(), b_.size());
    for (std::size_t i = 0; i < a_.size(); ++i) {
      for (std::size_t j = 0; j < b_.size(); ++j) {
        const Values rest = weights[j].subspan(j + 1);
        if (shares_[i][j] > 1e-30)
          vec::combine(1, rest, a_[i] * shares_[i][j], shares_[i].subspan(j + 1), rest);
      }
    }
    std::vector<double> damping(b_.size());
    std::vector<double> step(b_.size());
    vec::combine(1, b_, -1, q_, step);
    for (std::size_t j = 0; j < b_.size(); ++j)
      damping[j] = std::max((error * b_[j] + std::abs(step[j])) / kLongestStep / 2, 1e-300);
    solve_laplacian(weights, std::move(damping), step);
    return step;
  }

  /// The value's changes may be under its rounding, so the step is halved by its slope instead.
  void search(ConstValues step) {
    const auto slope = [&] {
      double sum = 0;
      for (std::size_t j = 0; j < b_.size(); ++j) sum += (b_[j] - q_[j]) * step[j];
      return sum;
    };
    const double first = slope();
    std::vector<double> trial(g_.size());
    for (double length = 1; length > 1e-3; length /= 2) {
      vec::combine(1, g_, length, step, trial);
      evaluate(trial);
      if (slope() < -0.5 * first) continue;
      g_ = trial;
      return;
    }
  }

  std::vector<std::size_t> bins_;
  std::vector<double> a_, b_, log_b_, g_, q_;
  Rows costs_, shares_;
  double reg_ = 0;
};

}  // namespace

std::vector<double> newton_scalings(const Geometry& geometry, ConstValues a, ConstValues b,
                                    double reg, double tol) {
  Newton newton(geometry, a, b);
  double stage = reg;
  while (stage * kRegFactor <= std::min(geometry.scale().spread, kHighestStage * reg))
    stage *= kRegFactor;
  for (;; stage /= kRegFactor) {
    newton.solve(stage, std::max(tol / 4, 1e-15));
    if (stage == reg) return newton.scalings(b.size());
    newton.rescale(kRegFactor);
  }
}

}  // namespace wbary
