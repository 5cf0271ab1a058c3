// The paper's dual (its equation 4) in units of the regularization: over u = (f, g), minimize
//     φ(u) = Σ P[i][j] - <u, (a, b)>,   P[i][j] = exp(f[i] + g[j] - C[i][j] / reg),
// whose gradient is the marginals of P less their targets.
#pragma once

#include <vector>

#include "transport/pair.h"

namespace wbary {

class FullDual {
 public:
  FullDual(Pair& pair, Output output);

  std::size_t size() const { return targets_.size(); }
  std::size_t atoms() const { return pair_.a.size(); }
  ConstValues f(ConstValues u) const { return u.first(atoms()); }
  ConstValues g(ConstValues u) const { return u.subspan(atoms()); }
  const std::vector<double>& targets() const { return targets_; }
  const std::vector<double>& log_targets() const { return log_targets_; }
  /// The paper's zero potentials, with empty bins left out.
  std::vector<double> origin() const;

  /// Computes every marginal at u.
  void evaluate(ConstValues u);
  const std::vector<double>& marginals() const { return marginals_; }
  const std::vector<double>& log_marginals() const { return log_marginals_; }
  /// Of the last point evaluated.
  double error() const;
  /// Σ P, for half the work of `evaluate`.
  double mass(ConstValues u);
  /// One marginal's logarithm, from its own row or column alone.
  double log_marginal(ConstValues u, std::size_t coordinate);
  /// That row or column of P. The next call overwrites it.
  ConstValues line(ConstValues u, std::size_t coordinate);

  bool averages() const { return output_ != Output::kLastIterate; }
  /// Gives the last point evaluated, u, the given share of the average; 1 begins a new average.
  void add_to_average(ConstValues u, double share);
  double average_error() const;
  std::vector<double> take_average() { return std::move(average_plan_); }

 private:
  ConstValues costs_of(std::size_t coordinate);
  ConstValues opposite(ConstValues u, std::size_t coordinate) const {
    return coordinate < atoms() ? g(u) : f(u);
  }

  Pair& pair_;
  Output output_;
  std::vector<double> targets_, log_targets_, marginals_, log_marginals_, spare_;
  std::vector<double> average_marginals_, average_plan_;
};

}  // namespace wbary
