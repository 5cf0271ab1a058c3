// APDRCD and APDGCD (the paper's Algorithms 1 and 3) for any block. In units of the regularization
// the paper's step 1/L = reg/4 is (target - marginal) / 4, and the scaled step is
// log(target / marginal).
#include <algorithm>
#include <cmath>

#include "base/random.h"
#include "base/select.h"
#include "base/vector_ops.h"
#include "iterate/momentum.h"
#include "transport/full_dual.h"

namespace wbary {
namespace {

class CoordinateDescent final : public PairMethod {
 public:
  CoordinateDescent(Pair& pair, const TransportOptions& options, Output output)
      : PairMethod(pair),
        dual_(pair, output),
        greedy_(options.method == TransportMethod::kApdgcd),
        scaled_(options.steps != Steps::kLipschitz),
        seed_(options.seed),
        size_(options.block.size(dual_.size())),
        blocks_(static_cast<double>(dual_.size()) / static_cast<double>(size_)),
        // A random block reads its own lines, unless one product with the kernel is cheaper.
        reads_all_(greedy_ || dual_.averages() ||
                   static_cast<double>(size_ * dual_.size()) >
                       4 * pair.geometry().effort().product_work),
        sampler_(dual_.size(), size_),
        order_(dual_.size()),
        local_(1, 1, 0, dual_.size()),
        momentum_(
            local_,
            {.blocks = blocks_, .guarded = scaled_, .first_theta = scaled_ ? 1 / blocks_ : 1}),
        y_(dual_.size()),
        scores_(y_),
        sweep_start_(y_),
        steps_(size_) {
    copy_values(dual_.origin(), momentum_.iterate(0));
  }

  void carry_over(double ratio) override {
    momentum_.carry_over(ratio);
    copy_values(momentum_.iterate(0), sweep_start_);
    weight_ = 0;
    look_ahead();
  }

  void update(const Round& round, Tally& /*tally*/) override {
    const std::span<const std::size_t> block =
        greedy_ ? steepest() : sampler_.draw(seed_, round.number);
    const double length = step_length(block);
    for (std::size_t k = 0; k < size_; ++k) steps_[k] = length * direction(block[k]);
    momentum_.move(0, block, steps_);
    momentum_.end_round();
    pair_.sweeps += greedy_ ? 1 : 1 / blocks_;
    look_ahead();
    if (scaled_ && round.ends_sweep) end_sweep();
  }

  double error() override {
    if (dual_.averages()) return dual_.average_error();
    evaluate_all();
    return dual_.error();
  }

  std::int64_t rounds_per_sweep() const override {
    return static_cast<std::int64_t>(std::ceil(blocks_));
  }
  std::int64_t check_period() const override { return reads_all_ ? 1 : rounds_per_sweep(); }
  bool diverged() const override { return momentum_.gave_up(); }
  Scalings scalings() const override { return {dual_.f(y_), dual_.g(y_)}; }
  std::vector<double> take_average() override { return dual_.take_average(); }

 private:
  void evaluate_all() {
    if (!evaluated_) dual_.evaluate(y_);
    evaluated_ = true;
  }

  void look_ahead() {
    momentum_.look_ahead(0, y_);
    evaluated_ = false;
    if (reads_all_) evaluate_all();
    if (dual_.averages()) {
      weight_ += 1 / momentum_.theta();
      dual_.add_to_average(y_, 1 / (momentum_.theta() * weight_));
    }
  }

  std::span<const std::size_t> steepest() {
    for (std::size_t k = 0; k < scores_.size(); ++k) {
      const double slope = dual_.marginals()[k] - dual_.targets()[k];
      scores_[k] =
          scaled_ ? slope * (dual_.log_marginals()[k] - dual_.log_targets()[k]) : std::abs(slope);
    }
    select_largest(scores_, size_, order_);
    return std::span(order_).first(size_);
  }

  /// Rows are independent of each other, and so are columns, but a row and a column that move
  /// together overshoot by up to a factor of two. A random block overlaps by its share.
  double step_length(std::span<const std::size_t> block) const {
    if (!scaled_) return 0.25;
    if (!greedy_)
      return 1 / (1 + static_cast<double>(size_ - 1) / static_cast<double>(dual_.size() - 1));
    const auto is_row = [&](std::size_t k) { return k < dual_.atoms(); };
    const bool one_sided =
        std::ranges::all_of(block, is_row) || std::ranges::none_of(block, is_row);
    return one_sided ? 1 : 0.5;
  }

  double direction(std::size_t k) {
    if (dual_.targets()[k] == 0) return 0;
    const double log_marginal = reads_all_ ? dual_.log_marginals()[k] : dual_.log_marginal(y_, k);
    return scaled_ ? dual_.log_targets()[k] - log_marginal
                   : dual_.targets()[k] - std::exp(std::min(log_marginal, 500.0));
  }

  /// Restarts if the sweep's whole move now points uphill, and consults the safeguard.
  void end_sweep() {
    evaluate_all();
    const ConstValues x = momentum_.iterate(0);
    double slope = 0;
    for (std::size_t k = 0; k < x.size(); ++k) {
      slope += (dual_.marginals()[k] - dual_.targets()[k]) * (x[k] - sweep_start_[k]);
    }
    const double linear = vec::dot(dual_.targets(), y_);
    const Objective::Value value{vec::sum(dual_.marginals()) / 2 - linear, std::abs(linear)};
    if (momentum_.review(slope, &value)) look_ahead();
    copy_values(x, sweep_start_);
  }

  FullDual dual_;
  bool greedy_;
  bool scaled_;
  std::uint64_t seed_;
  std::size_t size_;
  double blocks_;
  bool reads_all_;
  BlockSampler sampler_;
  std::vector<std::size_t> order_;
  LocalAgents local_;
  Momentum momentum_;
  std::vector<double> y_, scores_, sweep_start_, steps_;
  double weight_ = 0;
  bool evaluated_ = false;
};

}  // namespace

std::unique_ptr<PairMethod> coordinate_method(Pair& pair, const TransportOptions& options,
                                              Output output) {
  return std::make_unique<CoordinateDescent>(pair, options, output);
}

}  // namespace wbary
