// Once the potentials are roughly known, nearly all of a plan is zero. This kernel keeps the
// entries that matter at one dual vector, its anchor, with that vector absorbed. Near the anchor a
// product then takes no exponential of a cost.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "geometry/search.h"

namespace wbary {

/// Its products are those of a cost that forbids the other moves, so each plan that it gives is a
/// true one. One thread at a time may use it.
class SparseKernel final : public Kernel {
 public:
  /// How well it has served the last scaling step.
  struct Wear {
    /// The share of the mass that has left the middle of the rows' entries, or else a bound on what
    /// the missing entries would hold.
    double strain = 0;
    bool is_fresh = true;  ///< The missing entries hold hardly more than they did at the anchor.
  };

  struct Anchor {
    ConstValues dual;
    ConstValues mass;  ///< Rows without mass are left out.
    double power = 1;  ///< As in a ScalingJob.
  };

  /// One kernel for each anchor, from one search. A row keeps its entries within `depth` nats of
  /// its largest. A column that those would leave all but empty keeps its own largest, if `mass` is
  /// given.
  static std::vector<SparseKernel> build(const Geometry& geometry, std::span<const Anchor> anchors,
                                         double reg, double depth, int threads);

  /// The bytes that each would take, from a few rows. Infinite where it would not pay.
  static std::vector<double> estimate(const Geometry& geometry, std::span<const Anchor> anchors,
                                      double reg, double depth);

  const Wear& wear() const { return wear_; }
  /// The c-transform of `reg` times g, on the rows with mass. Returns false if a missing entry
  /// might be the least.
  bool min_rows(ConstValues g, Values out, Workspace& work) const;

  /// One row of a plan.
  struct Moves {
    std::size_t atom;
    std::span<const std::uint32_t> points;
    ConstValues masses, costs;
  };
  /// Of the plan of (f, g), in a fixed order.
  void for_each_move(ConstValues f, ConstValues g, FunctionRef<void(const Moves&)> visit) const;

  /// It keeps the regularization that it was built for.
  void set_reg(double /*reg*/, int /*threads*/) override {}
  std::size_t batch() const override { return 1; }
  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override;
  void log_rows(ConstValues g, Values out, Workspace& work) const override;
  void log_columns(ConstValues f, Values out, Workspace& work) const override;
  double plan_cost(const Plan& plan, Workspace& work) const override;

 private:
  /// Its entries end at `end`, and those from `rim` on are its faintest.
  struct Row {
    std::uint32_t atom, rim, end;
  };
  /// Neighbouring rows. A weight is exp(anchor[j] - C[i][j] / reg - peak[i]), so at most 1.
  struct Run {
    std::vector<Row> rows;
    std::vector<std::uint32_t> points;
    std::vector<double> weights;
  };
  /// The one entry that a faint column keeps beyond those.
  struct Lifeline {
    std::uint32_t atom, point;
    double log_weight;
  };
  struct Scratch;

  SparseKernel(std::size_t atoms, ConstValues anchor, double reg, double depth);
  void add_row(const CostSearch::Found& found, Run& run);
  /// Gives the rows' log-scalings at the anchor, and log 1 for the columns that need a lifeline.
  void find_faint(const Anchor& anchor, Values f, Values faint, Workspace& work);
  /// Sets the columns' scalings relative to the anchor, and returns the constant that they lack.
  double take_dual(ConstValues g, const Scratch& scratch) const;
  template <class Visit>
  void for_each_row(const Scratch& scratch, const Visit& visit) const;
  /// Into the first stripe's.
  void add_stripes(const Scratch& scratch) const;
  void scale(const ScalingJob& job, const Scratch& scratch) const;

  std::vector<double> anchor_;
  std::vector<double> peaks_;
  std::vector<Run> runs_;
  std::vector<Lifeline> lifelines_;
  double reg_, depth_;
  std::size_t stripes_;
  std::size_t heaviest_ = 0;  ///< A column.
  bool is_thin_ = false;      ///< Its rows are too short to have a rim that warns in time.
  mutable Wear wear_;
};

inline bool may_be_sparse(const Geometry& geometry) {
  return geometry.search() != nullptr && geometry.effort().product_work > kFewCostsToSearch;
}

/// For products of a geometry whose atoms are its points with vectors that are not steep, such as
/// masses: a sparse kernel around the diagonal if that pays, and else the geometry's own.
std::unique_ptr<Kernel> blurring_kernel(const Geometry& own, double reg, int threads);

}  // namespace wbary
