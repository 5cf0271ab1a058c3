// APDAGD (Dvurechensky, Gasnikov and Kroshnin) and APDAMD (Lin, Ho and Jordan). With APDAMD's
// mirror map ‖·‖² / 2n the two take the same steps for the same constant, and differ in the norm of
// the line search that finds it.
#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"
#include "transport/full_dual.h"

namespace wbary {
namespace {

class LineSearch final : public PairMethod {
 public:
  LineSearch(Pair& pair, bool max_norm, Output output)
      : PairMethod(pair),
        dual_(pair, output),
        max_norm_(max_norm),
        x_(dual_.origin()),
        w_(x_.size()),
        y_(w_),
        gradient_(w_),
        trial_(w_) {}

  void carry_over(double ratio) override {
    vec::scale_logs(ratio, x_);
    std::ranges::fill(w_, 0);
    weight_ = 0;
    y_ = x_;
    dual_.evaluate(y_);
    if (dual_.averages()) dual_.add_to_average(y_, 1);
  }

  void update(const Round& /*round*/, Tally& /*tally*/) override {
    double alpha = 0;
    double share = 0;
    for (constant_ = std::max(constant_ / 2, 1e-12);; constant_ *= 2) {
      if (diverged()) return;
      alpha = (1 + std::sqrt(1 + 4 * constant_ * weight_)) / (2 * constant_);
      share = alpha / (weight_ + alpha);
      if (accepts(share)) break;
    }
    // With w = z - x: z moves by -alpha ∇φ, and x to y - ∇φ / constant.
    vec::combine(1 - share, w_, 1 / constant_ - alpha, gradient_, w_);
    x_ = trial_;
    weight_ += alpha;
    if (dual_.averages()) dual_.add_to_average(y_, share);
  }

  double error() override { return dual_.averages() ? dual_.average_error() : dual_.error(); }
  bool diverged() const override { return constant_ > 1e100; }
  Scalings scalings() const override { return {dual_.f(y_), dual_.g(y_)}; }
  std::vector<double> take_average() override { return dual_.take_average(); }

 private:
  /// Whether φ at the trial point lies under the quadratic bound at y. The linear part of φ
  /// cancels, so only masses are compared.
  bool accepts(double share) {
    vec::combine(1, x_, share, w_, y_);
    dual_.evaluate(y_);
    vec::combine(1, dual_.marginals(), -1, dual_.targets(), gradient_);
    vec::combine(1, y_, -1 / constant_, gradient_, trial_);
    pair_.sweeps += 1.5;
    const auto [lowest, highest] = vec::extremes(gradient_);
    const double norm =
        max_norm_ ? std::max(lowest * lowest, highest * highest) : vec::dot(gradient_, gradient_);
    const double mass = vec::sum(dual_.f(dual_.marginals()));
    const double bound = mass + (norm / 2 - vec::dot(dual_.marginals(), gradient_)) / constant_;
    return std::isfinite(bound) && dual_.mass(trial_) <= bound + 1e-14 * mass;
  }

  FullDual dual_;
  bool max_norm_;
  std::vector<double> x_, w_, y_, gradient_, trial_;
  double constant_ = 1;
  double weight_ = 0;
};

}  // namespace

std::unique_ptr<PairMethod> line_search_method(Pair& pair, bool max_norm, Output output) {
  return std::make_unique<LineSearch>(pair, max_norm, output);
}

}  // namespace wbary
