#pragma once

#include <memory>
#include <vector>

#include "geometry/cost.h"
#include "transport/certificate.h"
#include "wbary/transport/transport.h"

namespace wbary {

/// The regularized problem that an iterative method works on.
struct Pair {
  const Geometry& geometry;
  Kernel& kernel;
  Workspace& work;
  std::vector<double> a;
  std::vector<double> b;
  double reg = 0;
  double sweeps = 0;  ///< Rows and columns evaluated so far, as a multiple of all of them.
};

/// What a method's error is measured on.
enum class Output {
  kLastIterate,
  kAverageMarginals,  ///< The paper's weighted average, of which only the marginals are kept.
  kAveragePlan,       ///< The same, kept whole: atoms × points operations a round.
};

class PairMethod {
 public:
  virtual ~PairMethod() = default;
  /// Begins a stage: `pair.reg` has just been divided by `ratio`. Called once at the start with 1.
  virtual void begin_stage(double ratio) = 0;
  virtual void step(std::int64_t round) = 0;
  virtual double marginal_error() = 0;
  virtual std::int64_t rounds_per_sweep() const { return 1; }
  /// Rounds between checks that keep their cost below that of the steps.
  virtual std::int64_t check_period() const { return 1; }
  virtual bool diverged() const { return false; }

  /// The last iterate's log-scalings; f may be empty, as for `round_plan`.
  virtual ConstValues f() const = 0;
  virtual ConstValues g() const = 0;
  /// The averaged plan, if one was kept. Ends the method's life.
  virtual std::vector<double> take_average() { return {}; }
};

/// Full blocks on the target's potential, with the source's eliminated. Without momentum this is
/// Sinkhorn's method.
std::unique_ptr<PairMethod> semi_dual_method(Pair& pair, bool accelerated);
/// APDRCD and APDGCD over all atoms + points coordinates.
std::unique_ptr<PairMethod> coordinate_method(Pair& pair, const TransportOptions& options,
                                              Output output);
/// APDAGD, or with `max_norm` APDAMD.
std::unique_ptr<PairMethod> line_search_method(Pair& pair, bool max_norm, Output output);
std::unique_ptr<PairMethod> greenkhorn_method(Pair& pair);

/// LEMON's network simplex. `rough` may be asked for potentials near the optimal ones.
TransportResult solve_exactly(const Geometry& geometry, ConstValues a, ConstValues b,
                              bool keep_plan, const std::function<DualBound()>& rough);

/// Carries log-scalings to a regularization `ratio` times smaller; log 0 stays as it is.
inline void rescale(Values scalings, double ratio) {
  for (double& value : scalings) value = value < kLogFloor ? kLogZero : value * ratio;
}

}  // namespace wbary
