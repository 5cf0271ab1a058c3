// The barycenter's loop with one agent and a fixed target: d = log b - log q.
#include <algorithm>
#include <cmath>

#include "geometry/vector_ops.h"
#include "transport/guard.h"
#include "transport/momentum.h"
#include "transport/pair.h"

namespace wbary {
namespace {

class SemiDual final : public PairMethod {
 public:
  SemiDual(Pair& pair, bool accelerated)
      : pair_(pair),
        accelerated_(accelerated),
        source_(pair.geometry.source(pair.a)),
        log_b_(pair.b.size()),
        x_(log_b_),
        w_(log_b_),
        y_(log_b_),
        log_q_(log_b_),
        spare_(log_b_) {
    vec::log(pair.b, 0, log_b_);
    for (std::size_t j = 0; j < x_.size(); ++j) x_[j] = pair.b[j] > 0 ? 0 : kLogZero;
  }

  void begin_stage(double ratio) override {
    rescale(x_, ratio);
    kept_ = x_;
    guard_ = {};
    restart();
    evaluate(false);
  }

  void step(std::int64_t round) override {
    for (std::size_t j = 0; j < spare_.size(); ++j)
      spare_[j] = pair_.b[j] > 0 ? log_b_[j] - log_q_[j] : 0;
    const double boost = accelerated_ && guard_.step == 1 ? kBoost : 0;
    const Movement movement =
        advance({theta_, (1 + boost) / theta_}, guard_.step, spare_, log_q_, pair_.b, x_, w_);
    if (movement.progress > 0) {
      restart(restarted_theta(theta_));
    } else if (accelerated_) {
      theta_ = next_theta(theta_);
    }
    pair_.sweeps += 1;
    evaluate(accelerated_ && (round % Guard::kPeriod == 0 || !std::isfinite(movement.progress)));
  }

  double marginal_error() override {
    vec::exp(log_q_, 0, spare_);
    return vec::l1_distance(spare_, pair_.b);
  }

  bool diverged() const override { return guard_.gave_up(); }
  ConstValues f() const override { return {}; }
  ConstValues g() const override { return y_; }

 private:
  void restart(double theta = 1) {
    std::ranges::fill(w_, 0);
    theta_ = theta;
  }

  void evaluate(bool guarded) {
    vec::combine(1, x_, theta_, w_, y_);
    double value = 0;
    const GradientJob job{&source_, y_, log_q_, guarded ? &value : nullptr};
    pair_.kernel.gradient({&job, 1}, pair_.work);
    if (!guarded) return;
    const Guard::Verdict verdict = guard_.observe(value - vec::dot(pair_.b, y_), std::abs(value));
    if (verdict == Guard::Verdict::kKeep) kept_ = y_;
    if (verdict == Guard::Verdict::kRetreat) {
      x_ = kept_;
      restart();
      evaluate(false);
    }
  }

  Pair& pair_;
  bool accelerated_;
  Source source_;
  std::vector<double> log_b_, x_, w_, y_, log_q_, spare_, kept_;
  double theta_ = 1;
  Guard guard_;
};

}  // namespace

std::unique_ptr<PairMethod> semi_dual_method(Pair& pair, bool accelerated) {
  return std::make_unique<SemiDual>(pair, accelerated);
}

}  // namespace wbary
