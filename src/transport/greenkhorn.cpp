// Greenkhorn (Altschuler, Weed and Rigollet): rescale the one row or column that is furthest from
// its target, and update the opposite marginals from that line alone.
#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"
#include "transport/full_dual.h"

namespace wbary {
namespace {

class Greenkhorn final : public PairMethod {
 public:
  explicit Greenkhorn(Pair& pair)
      : PairMethod(pair),
        dual_(pair, Output::kLastIterate),
        u_(dual_.origin()),
        scores_(u_.size()) {}

  void carry_over(double ratio) override {
    vec::scale_logs(ratio, u_);
    dual_.evaluate(u_);
    const double largest = vec::extremes(dual_.f(dual_.log_marginals())).highest;
    const Values rows = Values(scores_).first(dual_.atoms());
    vec::exp(dual_.f(dual_.log_marginals()), -largest, rows);
    const double log_mass = largest + std::log(vec::sum(rows));
    for (double& f : Values(u_).first(dual_.atoms())) f -= log_mass;
    error();
  }

  void update(const Round& /*round*/, Tally& /*tally*/) override {
    const auto worst =
        static_cast<std::size_t>(std::ranges::max_element(scores_) - scores_.begin());
    pair_.sweeps += 1 / static_cast<double>(u_.size());
    if (dual_.targets()[worst] == 0) return;
    const double change = dual_.log_targets()[worst] - dual_.log_marginal(u_, worst);
    u_[worst] += change;
    const ConstValues line = dual_.line(u_, worst);
    const std::size_t first = worst < dual_.atoms() ? dual_.atoms() : 0;
    const Values opposite = Values(marginals_).subspan(first, line.size());
    vec::combine(1, opposite, -std::expm1(-change), line, opposite);
    marginals_[worst] = dual_.targets()[worst];
    scores_[worst] = 0;
    score(first, line.size());
  }

  /// Also clears the drift of the running marginals.
  double error() override {
    dual_.evaluate(u_);
    marginals_ = dual_.marginals();
    score(0, u_.size());
    return dual_.error();
  }

  std::int64_t rounds_per_sweep() const override { return static_cast<std::int64_t>(u_.size()); }
  std::int64_t check_period() const override { return rounds_per_sweep(); }
  Scalings scalings() const override { return {dual_.f(u_), dual_.g(u_)}; }

 private:
  /// ρ(t, m) = m - t + t log(t / m), by its series where that formula would cancel.
  void score(std::size_t first, std::size_t count) {
    vec::log(ConstValues(marginals_).subspan(first, count), 0,
             Values(scores_).subspan(first, count));
    for (std::size_t k = first; k < first + count; ++k) {
      const double target = dual_.targets()[k];
      const double excess = marginals_[k] - target;
      scores_[k] = std::abs(excess) < 1e-4 * target
                       ? excess * excess / (2 * target)
                       : excess + target * (dual_.log_targets()[k] - std::max(scores_[k], -750.0));
    }
  }

  FullDual dual_;
  std::vector<double> u_, scores_, marginals_;
};

}  // namespace

std::unique_ptr<PairMethod> greenkhorn_method(Pair& pair) {
  return std::make_unique<Greenkhorn>(pair);
}

}  // namespace wbary
