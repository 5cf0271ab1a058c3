// With A the edge weights' map, one exchange gives d = -A s. K exchanges give d = -p(A) s, where p
// is the polynomial of degree K with p(0) = 0 that is closest to 1 on [gap, 1]. Chebyshev's
// iteration builds it from small quantities only, so the constraint suffers no more rounding:
//     e₀ = 0,   e₁ = -a A s,   e_{k+1} = ω_k (e_k - a A e_k + e₁) + (1 - ω_k) e_{k-1},
// with a = 2 / (1 + gap). Then e_K is scaled so that the largest value of p is 1. On a directed
// graph a and all ω are 1, so that p(A) = I - (I - A)^K.
#include <algorithm>
#include <array>
#include <cmath>

#include "network/mix_ops.h"
#include "network/signal_channel.h"

namespace wbary {
namespace {

class GossipMixer final : public Mixer {
 public:
  GossipMixer(const MixingGraph& mixing_graph, std::size_t width, int exchanges)
      : mixing_graph_(mixing_graph),
        channel_(mixing_graph, width, exchanges > 1),
        state_(0, 0, 0),
        steps_(exchanges),
        terms_(mixing_graph.local.threads()) {
    plan_gossip();
    for (int k = 0; k < std::min(steps_ - 1, 3); ++k)
      errors_[k] = Rows(mixing_graph.local.size(), width);
    std::size_t degree = 0;
    for (std::size_t slot = 0; slot < mixing_graph.local.size(); ++slot)
      degree = std::max(degree, channel_.links(slot).size());
    for (std::vector<Term>& terms : terms_) terms.reserve(degree);
  }

  void describe(State& state) override { channel_.describe(state); }
  void forget() override { channel_.forget(); }

  void share(const Rows& signals, std::int64_t round) override {
    for (Rows& rows : errors_) rows.set_width(signals.width());
    state_ = mixing_graph_.links_in(round);
    channel_.start(signals, SignalChannel::kSignal, round);
    for (int step = 1; step < steps_; ++step) {
      const Rows& next = error(step);
      channel_.for_each([&](std::size_t slot, std::size_t thread) {
        gossip_step(step, slot, thread, 1, next[slot]);
      });
      channel_.start(next, SignalChannel::kCorrection, round);
    }
  }

  void for_each(const LocalAgents& /*local*/, Body body) override { channel_.for_each(body); }

  double direction(std::size_t slot, std::size_t thread, Values out) override {
    const std::size_t links = gossip_step(steps_, slot, thread, final_scale_, out);
    return static_cast<double>(links) * channel_.bytes() * steps_;
  }

 private:
  const Rows& error(int step) const { return step == 1 ? errors_[0] : errors_[1 + step % 2]; }

  void plan_gossip() {
    omegas_.assign(static_cast<std::size_t>(steps_) + 1, 1);
    if (mixing_graph_.graph.is_directed()) final_scale_ = 1 / (1 + kDirectedRemainder);
    if (steps_ == 1 || mixing_graph_.graph.is_directed()) return;
    const double gap = mixing_graph_.weights.gap;
    const double rho = std::max((1 - gap) / (1 + gap), 1e-8);
    stride_ = 2 / (1 + gap);
    for (int step = 2; step <= steps_; ++step)
      omegas_[step] = 1 / (1 - rho * rho * (step == 2 ? 2 : omegas_[step - 1]) / 4);
    final_scale_ = 1 / (1 + 1 / std::cosh(steps_ * std::acosh(1 / rho)));
  }

  /// out = scale e_step, from the vectors last shared. Returns the number of working links.
  std::size_t gossip_step(int step, std::size_t slot, std::size_t thread, double scale,
                          Values out) {
    const double omega = omegas_[step];
    std::vector<Term>& terms = terms_[thread];
    terms.clear();
    for (const Exchange::Link& link : channel_.links(slot)) {
      if (state_.up(link.edge))
        terms.push_back({scale * omega * stride_ * mixing_graph_.factor(slot, link),
                         channel_.vector(link.row)});
    }
    if (step == 1) {
      mix(terms, channel_.vector(slot), {}, out);
    } else {
      const double* last = error(step - 1)[slot].data();
      const std::array extras{Term{scale * omega, last}, Term{scale * omega, error(1)[slot].data()},
                              Term{scale * (1 - omega), error(std::max(1, step - 2))[slot].data()}};
      mix(terms, channel_.vector(slot), std::span(extras).first(step == 2 ? 2 : 3), out);
    }
    return terms.size();
  }

  const MixingGraph& mixing_graph_;
  SignalChannel channel_;
  LinkState state_;
  int steps_;
  double stride_ = 1;
  double final_scale_ = 1;
  std::vector<double> omegas_;
  std::array<Rows, 3> errors_;            ///< e₁, then the even and the odd e_k.
  std::vector<std::vector<Term>> terms_;  ///< By thread.
};

}  // namespace

std::unique_ptr<Mixer> gossip_mixer(const MixingGraph& mixing_graph, std::size_t width,
                                    int exchanges) {
  return std::make_unique<GossipMixer>(mixing_graph, width, exchanges);
}

}  // namespace wbary
