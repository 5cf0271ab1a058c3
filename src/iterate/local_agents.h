#pragma once

#include "base/buffer.h"
#include "base/function_ref.h"
#include "base/parallel.h"
#include "geometry/agent_ranks.h"

namespace wbary {

/// Gives an agent's vector: one that it keeps, or else `spare`, filled in.
using AgentVectors = FunctionRef<ConstValues(std::size_t slot, Values spare)>;

/// The agents of this rank, each in a slot, and the threads that serve them.
class LocalAgents {
 public:
  LocalAgents() = default;
  /// Each thread gets `vectors` of scratch, as wide as a dual vector.
  LocalAgents(std::size_t agents, std::size_t threads, std::size_t vectors, std::size_t width)
      : agents_(agents), threads_(threads), vectors_(vectors), scratch_(threads * vectors, width) {}

  std::size_t size() const { return agents_; }
  std::size_t threads() const { return threads_; }
  std::size_t width() const { return scratch_.width(); }
  void set_width(std::size_t width) { scratch_.set_width(width); }
  /// If several ranks share this one's agent: they, and where the coordinates that it holds begin.
  /// It refers to `ranks`.
  void share(const AgentRanks& ranks, std::size_t first) {
    ranks_ = &ranks;
    first_ = first;
  }
  const AgentRanks& ranks() const { return *ranks_; }
  Range part() const { return {first_, first_ + width()}; }
  /// A figure of a whole agent, from that of each rank's part.
  double total(double own) const { return ranks_->total(own); }
  /// Whether this is the one rank that speaks for its agents.
  bool leads() const { return ranks_->rank() == 0; }

  /// Calls `body(slot, thread)` for every agent.
  template <class Body>
  void for_each(const Body& body) const {
    parallel_for(static_cast<int>(threads_), agents_, body);
  }
  /// It is the thread's until its `body` returns.
  Values scratch(std::size_t thread, std::size_t index = 0) const {
    return scratch_[thread * vectors_ + index];
  }

 private:
  std::size_t agents_ = 0;
  std::size_t threads_ = 1;
  std::size_t vectors_ = 1;
  Rows scratch_;
  const AgentRanks* ranks_ = &AgentRanks::alone();
  std::size_t first_ = 0;
};

}  // namespace wbary
