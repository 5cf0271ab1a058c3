#pragma once

#include <array>
#include <optional>

#include "network/mixers.h"
#include "network/quantizer.h"

namespace wbary {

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

}  // namespace wbary
