#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "geometry/cost.h"
#include "iterate/enclosure.h"
#include "wbary/options.h"

namespace wbary {

/// Solve at `reg` until the error is at most `tol`.
struct Stage {
  double reg = 0;
  double tol = 0;
};

/// The regularizations that a solve passes through. It has no state beyond the current Stage.
class Schedule {
 public:
  /// `paper` asks for the paper's single regularization under epsilon, for `points` points.
  Schedule(const Accuracy& accuracy, const Geometry::Scale& scale, bool warm_start, bool paper,
           std::size_t points);

  Stage first() const;
  /// A saved stage, under a tolerance that may have changed since.
  Stage resumed(Stage stage) const {
    return !accuracy_.epsilon && stage.reg == target_ ? Stage{target_, accuracy_.tol} : stage;
  }
  /// Where to begin from the solution of a nearby problem, which ended in stage `before`.
  Stage warm(Stage before) const {
    return accuracy_.epsilon ? before : Stage{target_, accuracy_.tol};
  }
  const std::optional<double>& epsilon() const { return accuracy_.epsilon; }
  /// The regularization asked for or chosen; under epsilon, that of `stage`.
  double reg_to_report(Stage stage) const { return accuracy_.epsilon ? stage.reg : target_; }
  std::int64_t max_rounds(std::int64_t rounds_per_sweep) const;
  /// The share of uniform mass that the paper mixes into each measure; 0 unless it applies.
  double smoothing() const;

  /// Without epsilon: the next stage, or nothing after the last.
  std::optional<Stage> after(Stage stage) const;
  /// Under epsilon, when `bounds` are still too far apart: the next stage, or nothing if no stage
  /// can close them.
  std::optional<Stage> after(Stage stage, const Enclosure& bounds) const;

 private:
  Accuracy accuracy_;
  double spread_;
  double target_ = 0;
  bool warm_start_;
  bool paper_;
};

/// Mixes a share of uniform mass into a measure.
std::vector<double> smoothed(std::vector<double> mass, double share);

}  // namespace wbary
