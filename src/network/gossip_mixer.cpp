// With A the edge weights' map, one exchange gives d = -A s. K exchanges give d = -p(A) s, where p
// is the polynomial of degree K with p(0) = 0 that is closest to 1 on [gap, 1]. Chebyshev's
// iteration builds it from small quantities only, so the constraint suffers no more rounding:
//     e₀ = 0,   e₁ = -a A s,   e_{k+1} = ω_k (e_k - a A e_k + e₁) + (1 - ω_k) e_{k-1},
// with a = 2 / (1 + gap). Then e_K is scaled so that the largest value of p is 1. On a directed
// graph a and all ω are 1, so that p(A) = I - (I - A)^K.
#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "network/mix_ops.h"
#include "network/mixers.h"
#include "network/quantizer.h"

namespace wbary {
namespace {

/// An Exchange that may compress what it sends, and that lets agents with no neighbour on another
/// rank get on while the messages travel. An agent mixes its own vector as its neighbours have it.
class SignalChannel {
 public:
  /// What is sent. A signal is sent as its change since the last one, and a correction as it is.
  enum Content { kSignal, kCorrection };

  SignalChannel(const MixingGraph& mixing_graph, std::size_t width, bool corrections);

  void describe(State& state);
  /// For signals that have nothing to do with the last.
  void forget();
  std::span<const Exchange::Link> links(std::size_t slot) const { return exchange_.links(slot); }

  /// Collective, and to be followed by `for_each`.
  void start(const Rows& rows, Content content, std::int64_t round);
  /// Calls `body(slot, thread)` for each agent, once its neighbours' vectors are there.
  void for_each(Mixer::Body body);
  /// By a link's row, or an agent's own slot.
  const double* vector(std::size_t row) const;
  /// Of one of the vectors last sent.
  double bytes() const { return bytes_; }

 private:
  struct LastSent {
    Rows own;
    Rows remotes;
  };
  void compress(const Rows& rows, std::int64_t round);

  const MixingGraph& mixing_graph_;
  Exchange exchange_;
  std::vector<std::size_t> inner_;  ///< Slots with no link to another rank.
  std::vector<std::size_t> border_;
  std::optional<Quantizer> quantizer_;
  std::array<LastSent, 2> last_sent_;  ///< By cargo.
  Rows packets_;
  Content content_ = kSignal;
  bool has_sent_ = false;
  double bytes_ = 0;
};

// A packet of very few values is longer than they are.
SignalChannel::SignalChannel(const MixingGraph& mixing_graph, std::size_t width, bool corrections)
    : mixing_graph_(mixing_graph),
      exchange_(mixing_graph.graph, mixing_graph.host_map, width + Quantizer(16).packet_size(1)) {
  const std::size_t slots = mixing_graph.local.size();
  for (std::size_t slot = 0; slot < slots; ++slot) {
    const bool outward =
        std::ranges::any_of(links(slot), [&](Exchange::Link link) { return link.row >= slots; });
    (outward ? border_ : inner_).push_back(slot);
  }
  // Too few of either kind would leave threads idle.
  if (std::min(inner_.size(), border_.size()) < mixing_graph.local.threads()) {
    border_.insert(border_.end(), inner_.begin(), inner_.end());
    std::ranges::sort(border_);
    inner_.clear();
  }
  if (mixing_graph.bits == 0) return;
  packets_ = Rows(
      slots,
      quantizer_.emplace(mixing_graph.bits, mixing_graph.logarithmic_levels).packet_size(width));
  for (LastSent& last_sent : std::span(last_sent_).first(corrections ? 2 : 1))
    last_sent = {Rows(slots, width), Rows(exchange_.rows() - slots, width)};
}

void SignalChannel::describe(State& state) {
  if (quantizer_) state.add("told", last_sent_[kSignal].own);
}

void SignalChannel::forget() {
  last_sent_[kSignal].own.clear();
  last_sent_[kSignal].remotes.clear();
}

void SignalChannel::start(const Rows& rows, Content content, std::int64_t round) {
  content_ = content;
  if (quantizer_) compress(rows, round);
  const Rows& sent = quantizer_ ? packets_ : rows;
  bytes_ = static_cast<double>(sent.width() * sizeof(double));
  exchange_.start(sent, mixing_graph_.links_in(round));
}

void SignalChannel::compress(const Rows& rows, std::int64_t round) {
  LastSent& last_sent = last_sent_[content_];
  last_sent.own.set_width(rows.width());
  last_sent.remotes.set_width(rows.width());
  packets_.set_width(quantizer_->packet_size(rows.width()));
  if (content_ == kCorrection) {
    last_sent.own.clear();
    last_sent.remotes.clear();
  }
  // A saved solve holds only what each agent last sent, not the copies on other ranks.
  if (!std::exchange(has_sent_, true) && round > 0) {
    exchange_.start(last_sent.own, mixing_graph_.links_in(round));
    exchange_.finish();
    for (std::size_t remote = 0; remote < last_sent.remotes.size(); ++remote)
      copy_values({exchange_.vector(last_sent.own.size() + remote), rows.width()},
                  last_sent.remotes[remote]);
  }
  mixing_graph_.local.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    quantizer_->encode(rows[slot], last_sent.own[slot], packets_[slot]);
  });
}

void SignalChannel::for_each(Mixer::Body body) {
  const auto threads = static_cast<int>(mixing_graph_.local.threads());
  const auto serve = [&](const std::vector<std::size_t>& slots) {
    parallel_for(threads, slots.size(),
                 [&](std::size_t k, std::size_t thread) { body(slots[k], thread); });
  };
  serve(inner_);
  exchange_.finish();
  const LastSent& last_sent = last_sent_[content_];
  parallel_for(threads, last_sent.remotes.size(), [&](std::size_t remote, std::size_t /*thread*/) {
    quantizer_->apply(exchange_.vector(last_sent.own.size() + remote), last_sent.remotes[remote]);
  });
  serve(border_);
}

const double* SignalChannel::vector(std::size_t row) const {
  if (!quantizer_) return exchange_.vector(row);
  const LastSent& last_sent = last_sent_[content_];
  return (row < last_sent.own.size() ? last_sent.own[row]
                                     : last_sent.remotes[row - last_sent.own.size()])
      .data();
}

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
