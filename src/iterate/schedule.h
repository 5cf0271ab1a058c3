#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/logs.h"
#include "geometry/cost.h"
#include "wbary/options.h"

namespace wbary {

/// Bounds on the unregularized optimum.
struct Enclosure {
  double lower = 0;
  double upper = 0;
  double repair = 0;     ///< The part of `upper` that mending the marginals added.
  double allowance = 0;  ///< The part of the width that stands for floating-point error.

  double width() const { return upper - lower; }
};

/// Solve at `reg`, on the grid of `level`, until the error is at most `tol`.
struct Stage {
  double reg = 0;
  double tol = 0;
  std::int64_t level = 0;  ///< 0 is the problem's own grid; see geometry/grid/levels.h.
};

/// The regularizations and grids that a solve passes through. It has no state beyond the current
/// Stage.
class Schedule {
 public:
  /// What a model asks of the regularizations that the user has not given.
  struct Limits {
    double highest_last = kInfinity;
    double highest_first = kInfinity;
  };

  struct Settings {
    bool warm_start = false;
    bool paper = false;  ///< Under epsilon: the paper's single regularization, for `points` points.
    std::size_t points = 0;
    bool sharp = false;   ///< The default regularization is one step's cost, however small that is.
    int coarsest = 0;     ///< The level that a warm start may begin on.
    bool single = false;  ///< One stage, at the given regularization or else at 0.
    Limits limits;
    bool starts_close = false;  ///< To the solution, so that no stage needs to come before it.
    /// Its coarser levels are so cheap that they pay even where they barely resolve the kernel.
    bool is_volume = false;
    bool is_sampled = false;  ///< The same holds, and a wide kernel on all points is very slow.
  };

  /// The default limit.
  static constexpr std::int64_t kUsualSweeps = 100000;

  Schedule(const Accuracy& accuracy, const Geometry::Scale& scale, const Settings& settings);

  Stage first() const;
  /// A saved stage, under a tolerance that may have changed since.
  Stage resumed(Stage stage) const;
  /// The same regularization on the problem's own grid.
  Stage finest(Stage stage) const { return at(stage.reg, 0); }
  /// Where a solve that stops on a coarser level gets its result.
  Stage last_look(Stage stage) const;
  /// Under epsilon: whether the stage only prepares for those whose bounds are worth computing.
  bool is_prelude(Stage stage) const { return stage.level > 0 || stage.reg > target_; }
  /// Where to begin from the solution of a nearby problem, which ended in stage `before`.
  Stage warm(Stage before) const {
    return accuracy_.epsilon ? before : Stage{target_, accuracy_.tol};
  }
  bool has_epsilon() const { return accuracy_.epsilon.has_value(); }
  /// Whether there is an epsilon, and these bounds meet it.
  bool accepts(double lower, double upper) const;
  /// The regularization asked for or chosen; under epsilon, that of `stage`.
  double reg_to_report(Stage stage) const { return accuracy_.epsilon ? stage.reg : target_; }
  std::int64_t max_rounds(std::int64_t rounds_per_sweep) const;
  /// The share of uniform mass that the paper mixes into each measure; 0 unless it applies.
  double smoothing() const;

  /// Without epsilon, or in its prelude: the next stage, or nothing after the last.
  std::optional<Stage> after(Stage stage) const;
  /// Under epsilon, when `bounds` are still too far apart: the next stage, or nothing if no stage
  /// can close them.
  std::optional<Stage> after(Stage stage, const Enclosure& bounds) const;

 private:
  Stage at(double reg, std::int64_t level) const;
  /// The coarsest level whose step is within the standard deviation of the kernel of `reg`, or for
  /// a volume within √2 times that.
  std::int64_t level_for(double reg) const;

  Accuracy accuracy_;
  Settings settings_;
  double spread_;
  double step_;
  double target_ = 0;  ///< Under epsilon, the first regularization that is certified.
};

/// What `accuracy.epsilon` allows around this cost.
double widest_bounds(const Accuracy& accuracy, double cost);

/// Mixes a share of uniform mass into a measure.
std::vector<double> smoothed(std::vector<double> mass, double share);

}  // namespace wbary
