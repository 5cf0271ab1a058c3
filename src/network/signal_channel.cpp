#include "network/signal_channel.h"

#include <algorithm>
#include <utility>

namespace wbary {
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

}  // namespace wbary
