// With A the step rule's map, one exchange gives d = -A s. K exchanges give d = -p(A) s, where p
// is the polynomial of degree K with p(0) = 0 that is closest to 1 on [gap, 1]. Chebyshev's
// iteration builds it from small quantities only, so the constraint suffers no more rounding:
//     e₀ = 0,   e₁ = -a A s,   e_{k+1} = ω_k (e_k - a A e_k + e₁) + (1 - ω_k) e_{k-1},
// with a = 2 / (1 + gap). Then e_K is scaled so that the largest value of p is 1.
#include <algorithm>
#include <array>
#include <cmath>

#include "barycenter/mix_ops.h"
#include "barycenter/mixer.h"
#include "barycenter/step_rule.h"
#include "base/select.h"
#include "geometry/vector_ops.h"
#include "network/exchange.h"

namespace wbary {
namespace {

class EdgeMixer final : public Mixer {
 public:
  EdgeMixer(const Setup& setup, const Agents& agents, std::size_t width)
      : setup_(setup),
        agents_(agents),
        rule_((setup.lipschitz() ? lipschitz_steps : scaled_steps)(setup.graph, setup.masses)),
        exchange_(setup.graph, setup.roster, width),
        state_(0, 0, 0),
        steps_(setup.options.network.gossip),
        scratch_(agents.team()) {
    if (steps_ == 0)
      steps_ = static_cast<int>(std::min(64.0, std::round(1 / std::sqrt(rule_.gap))));
    plan_gossip();
    for (int k = 0; k < std::min(steps_ - 1, 3); ++k) errors_[k] = Rows(agents.size(), width);
    std::size_t degree = 0;
    for (std::size_t slot = 0; slot < agents.size(); ++slot)
      degree = std::max(degree, exchange_.links(slot).size());
    for (Scratch& scratch : scratch_) {
      scratch.terms.reserve(degree);
      if (by_edge()) scratch.vectors = Rows(3, width);
      if (setup.greedy()) scratch.order.resize(width);
    }
  }

  void share(const Rows& signals, std::int64_t round) override {
    signals_ = &signals;
    state_ = LinkState(setup_.options.network.link_failure, setup_.options.seed, round);
    exchange_.share(signals, state_);
    for (int step = 1; step < steps_; ++step) {
      const Rows& next = error(step);
      agents_.for_each([&](std::size_t slot, std::size_t thread) {
        gossip_step(step, slot, thread, 1, next[slot]);
      });
      exchange_.share(next, state_);
    }
  }

  std::size_t direction(std::size_t slot, std::size_t thread, Values out) override {
    if (by_edge()) return edge_by_edge(slot, scratch_[thread], out);
    return gossip_step(steps_, slot, thread, final_scale_, out) * static_cast<std::size_t>(steps_);
  }

  double spectral_gap() const override { return rule_.gap; }
  int gossip() const override { return steps_; }

 private:
  struct Scratch {
    std::vector<Term> terms;
    Rows vectors;
    std::vector<std::size_t> order;
  };

  bool by_edge() const { return setup_.greedy() || setup_.lipschitz(); }
  const Rows& error(int step) const { return step == 1 ? errors_[0] : errors_[1 + step % 2]; }

  void plan_gossip() {
    omegas_.assign(static_cast<std::size_t>(steps_) + 1, 1);
    if (steps_ == 1) return;
    const double rho = std::max((1 - rule_.gap) / (1 + rule_.gap), 1e-8);
    stride_ = 2 / (1 + rule_.gap);
    for (int step = 2; step <= steps_; ++step)
      omegas_[step] = 1 / (1 - rho * rho * (step == 2 ? 2 : omegas_[step - 1]) / 4);
    final_scale_ = 1 / (1 + 1 / std::cosh(steps_ * std::acosh(1 / rho)));
  }

  double factor(std::size_t slot, const Exchange::Link& link) const {
    return rule_.edge_weights[link.edge] / setup_.masses[setup_.roster.local()[slot]];
  }

  /// out = scale e_step, from the vectors last shared. Returns the number of working links.
  std::size_t gossip_step(int step, std::size_t slot, std::size_t thread, double scale,
                          Values out) {
    const double omega = omegas_[step];
    std::vector<Term>& terms = scratch_[thread].terms;
    terms.clear();
    for (const Exchange::Link& link : exchange_.links(slot)) {
      if (state_.up(link.edge))
        terms.push_back({scale * omega * stride_ * factor(slot, link), exchange_.vector(link)});
    }
    if (step == 1) {
      mix(terms, (*signals_)[slot].data(), {}, out);
    } else {
      const double* last = error(step - 1)[slot].data();
      const std::array extras{Term{scale * omega, last}, Term{scale * omega, error(1)[slot].data()},
                              Term{scale * (1 - omega), error(std::max(1, step - 2))[slot].data()}};
      mix(terms, last, std::span(extras).first(step == 2 ? 2 : 3), out);
    }
    return terms.size();
  }

  /// Greedy blocks and Lipschitz steps, which both need each neighbour's q. The two ends of an
  /// edge compute the same scores, and so choose the same block.
  std::size_t edge_by_edge(std::size_t slot, Scratch& scratch, Values out) const {
    const ConstValues log_own = (*signals_)[slot];
    const Values own = scratch.vectors[0];
    const Values difference = scratch.vectors[1];
    const Values scores = scratch.vectors[2];
    const bool lipschitz = setup_.lipschitz();
    vec::exp(log_own, 0, own);
    std::ranges::fill(out, 0);
    std::size_t working = 0;
    for (const Exchange::Link& link : exchange_.links(slot)) {
      if (!state_.up(link.edge)) continue;
      ++working;
      const ConstValues log_other(exchange_.vector(link), out.size());
      const double weight = factor(slot, link);
      vec::exp(log_other, 0, difference);
      vec::combine(1, difference, -1, own, difference);
      if (!setup_.greedy()) {
        vec::combine(1, out, weight, difference, out);
        continue;
      }
      for (std::size_t j = 0; j < out.size(); ++j) {
        scores[j] =
            lipschitz ? std::abs(difference[j]) : difference[j] * (log_other[j] - log_own[j]);
      }
      select_largest(scores, setup_.block, scratch.order);
      for (const std::size_t j : std::span(scratch.order).first(setup_.block)) {
        out[j] += weight * (lipschitz ? difference[j] : log_other[j] - log_own[j]);
      }
    }
    return working;
  }

  const Setup& setup_;
  const Agents& agents_;
  StepRule rule_;
  Exchange exchange_;
  LinkState state_;
  int steps_;
  double stride_ = 1;
  double final_scale_ = 1;
  std::vector<double> omegas_;
  std::array<Rows, 3> errors_;  ///< e₁, then the even and the odd e_k.
  std::vector<Scratch> scratch_;
  const Rows* signals_ = nullptr;
};

}  // namespace

std::unique_ptr<Mixer> edge_mixer(const Setup& setup, const Agents& agents, std::size_t width) {
  return std::make_unique<EdgeMixer>(setup, agents, width);
}

}  // namespace wbary
