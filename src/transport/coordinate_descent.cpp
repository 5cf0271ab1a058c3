// APDRCD and APDGCD (the paper's Algorithms 1 and 3) for any block. In units of the regularization
// the paper's step 1/L = reg/4 is (target - marginal) / 4, and the scaled step is
// log(target / marginal).
#include <algorithm>
#include <cmath>

#include "base/random.h"
#include "base/select.h"
#include "geometry/vector_ops.h"
#include "transport/full_dual.h"
#include "transport/guard.h"
#include "transport/momentum.h"

namespace wbary {
namespace {

class CoordinateDescent final : public PairMethod {
 public:
  CoordinateDescent(Pair& pair, const TransportOptions& options, Output output)
      : pair_(pair),
        dual_(pair, output),
        greedy_(options.method == TransportMethod::kApdgcd),
        scaled_(options.steps == Steps::kScaled),
        seed_(options.seed),
        size_(options.block.size(dual_.size())),
        blocks_(static_cast<double>(dual_.size()) / static_cast<double>(size_)),
        // A random block reads its own lines, unless one product with the kernel is cheaper.
        reads_all_(greedy_ || dual_.averages() ||
                   static_cast<double>(size_ * dual_.size()) > 4 * pair.geometry.product_work()),
        sampler_(dual_.size(), size_),
        order_(dual_.size()),
        x_(dual_.origin()),
        w_(x_.size()),
        y_(w_),
        scores_(w_),
        steps_(size_) {}

  void begin_stage(double ratio) override {
    rescale(x_, ratio);
    kept_ = x_;
    guard_ = {};
    weight_ = 0;
    restart();
    look_ahead();
  }

  void step(std::int64_t round) override {
    const std::span<const std::size_t> block = greedy_ ? steepest() : sampler_.draw(seed_, round);
    const double length = step_length(block);
    for (std::size_t k = 0; k < size_; ++k) steps_[k] = length * direction(block[k]);
    x_ = y_;
    vec::scale(1 - theta_, w_, w_);
    for (std::size_t k = 0; k < size_; ++k) {
      x_[block[k]] += steps_[k];
      w_[block[k]] += (1 / (blocks_ * theta_) - 1) * steps_[k];
    }
    theta_ = next_theta(theta_);
    pair_.sweeps += greedy_ ? 1 : 1 / blocks_;
    look_ahead();
    if (scaled_ && (round + 1) % rounds_per_sweep() == 0) end_sweep();
  }

  double marginal_error() override {
    if (dual_.averages()) return dual_.average_error();
    evaluate();
    return dual_.error();
  }

  std::int64_t rounds_per_sweep() const override {
    return static_cast<std::int64_t>(std::ceil(blocks_));
  }
  std::int64_t check_period() const override { return reads_all_ ? 1 : rounds_per_sweep(); }
  bool diverged() const override { return guard_.gave_up(); }
  ConstValues f() const override { return dual_.f(y_); }
  ConstValues g() const override { return dual_.g(y_); }
  std::vector<double> take_average() override { return dual_.take_average(); }

 private:
  void restart() {
    std::ranges::fill(w_, 0);
    theta_ = scaled_ ? 1 / blocks_ : 1;
    sweep_start_ = x_;
  }

  void evaluate() {
    if (!evaluated_) dual_.evaluate(y_);
    evaluated_ = true;
  }

  void look_ahead() {
    vec::combine(1, x_, theta_, w_, y_);
    evaluated_ = false;
    if (reads_all_) evaluate();
    if (dual_.averages()) {
      weight_ += 1 / theta_;
      dual_.add_to_average(y_, 1 / (theta_ * weight_));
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
      return guard_.step /
             (1 + static_cast<double>(size_ - 1) / static_cast<double>(dual_.size() - 1));
    const auto is_row = [&](std::size_t k) { return k < dual_.atoms(); };
    const bool one_sided =
        std::ranges::all_of(block, is_row) || std::ranges::none_of(block, is_row);
    return one_sided ? guard_.step : guard_.step / 2;
  }

  double direction(std::size_t k) {
    if (dual_.targets()[k] == 0) return 0;
    const double log_marginal = reads_all_ ? dual_.log_marginals()[k] : dual_.log_marginal(y_, k);
    return scaled_ ? dual_.log_targets()[k] - log_marginal
                   : dual_.targets()[k] - std::exp(std::min(log_marginal, 500.0));
  }

  /// Restarts if the sweep's whole move now points uphill, and consults the guard.
  void end_sweep() {
    evaluate();
    double slope = 0;
    for (std::size_t k = 0; k < x_.size(); ++k) {
      slope += (dual_.marginals()[k] - dual_.targets()[k]) * (x_[k] - sweep_start_[k]);
    }
    const double linear = vec::dot(dual_.targets(), y_);
    const Guard::Verdict verdict =
        guard_.observe(vec::sum(dual_.marginals()) / 2 - linear, std::abs(linear));
    if (verdict == Guard::Verdict::kKeep) kept_ = y_;
    if (verdict == Guard::Verdict::kRetreat) x_ = kept_;
    sweep_start_ = x_;
    if (slope > 0 || verdict == Guard::Verdict::kRetreat) {
      restart();
      look_ahead();
    }
  }

  Pair& pair_;
  FullDual dual_;
  bool greedy_;
  bool scaled_;
  std::uint64_t seed_;
  std::size_t size_;
  double blocks_;
  bool reads_all_;
  BlockSampler sampler_;
  std::vector<std::size_t> order_;
  std::vector<double> x_, w_, y_, scores_, steps_, sweep_start_, kept_;
  double theta_ = 1;
  double weight_ = 0;
  bool evaluated_ = false;
  Guard guard_;
};

}  // namespace

std::unique_ptr<PairMethod> coordinate_method(Pair& pair, const TransportOptions& options,
                                              Output output) {
  return std::make_unique<CoordinateDescent>(pair, options, output);
}

}  // namespace wbary
