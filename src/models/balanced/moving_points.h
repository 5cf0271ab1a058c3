#pragma once

#include "barycenter/free_support.h"

namespace wbary {

/// Each agent moves every point to the mean of where its plan sends it, and the weighted mean of
/// those images is the next support.
///
/// Moving a cloud changes none of its optimal plans, so all are solved about their own means, and
/// the means' share of the cost is added at the end. On the Earth the means are taken in the
/// plane that touches at each point instead.
class MovingPoints final : public SupportMethod {
 public:
  explicit MovingPoints(FreeSupport& problem);

  void describe(State& state) override;
  void evaluate(const Round& round) override;
  void complete() override;
  void update(const Round& round, Tally& tally) override;
  ConstValues shares() const override { return masses_; }
  void fill_in(BarycenterResult& result) override;

 private:
  /// Finds the means' share of the cost, and the lower bound. Collective.
  void bound_cost(std::span<const PointCloud> centred, std::optional<double> of_pair);
  void solve_all(bool leave_own_out);
  void solve_exactly(std::size_t slot, const std::shared_ptr<const Points>& support,
                     bool leave_own_out);
  void solve_blurred(std::size_t slot, const Points& support);
  /// Forms the next support. Returns by how much that lowers the plans' cost. Collective.
  double average_images();

  std::size_t dimension_;
  bool is_flat_;
  /// The problem gave the start. The rounds are then plain, and the error is not relative.
  bool plain_;
  std::vector<std::vector<double>> means_;  ///< Of the local clouds.
  std::vector<double> mean_;
  double means_cost_ = 0;
  double rounding_ = 0;  ///< The mean squared step that rounding alone can cause.
  double lower_bound_ = 0;
  double last_plans_cost_ = 0;
  std::unique_ptr<Tally> tally_;
  std::vector<double> masses_, support_, next_support_;
  /// Each agent's last plan and potentials, from which its next solve starts.
  Rows bases_, next_bases_;
  Rows images_;
  std::vector<double> costs_;
  std::vector<double> last_plans_costs_;  ///< At the present support.
  bool left_own_out_ = false;
};

}  // namespace wbary
