#pragma once

#include <span>
#include <vector>

#include "network/host_map.h"
#include "network/hypercube.h"
#include "network/mix_ops.h"

namespace wbary {

/// The sum along the tree by recursive doubling, for short vectors. Each rank sends the sums of its
/// largest whole subtrees to the members of a Hypercube that collect them. The members then merge
/// their blocks. The additions are those of the tree.
class DoublingSum {
 public:
  /// The sum over some agents that make a subtree, or the first part of one. That of a lone agent
  /// is its signal, not yet times its mass.
  struct Part {
    Range agents;
    int peer;  ///< Where it goes, or comes from.
    double* values;
  };

  /// Whether the agents lie in equal runs on all ranks, and the graph joins those that talk.
  static bool suits(const Graph& graph, const HostMap& host_map, std::size_t width);
  /// It refers to `host_map` and to `masses`, which are all agents'.
  DoublingSum(const HostMap& host_map, ConstValues masses, std::size_t width);

  /// The caller fills these in before each sum.
  std::span<const Part> own_parts() const { return own_; }
  /// Collective.
  void operator()(Values total);

 private:
  /// Parts in the order of their agents, which together make the `size` agents from `first` on.
  struct Step {
    std::size_t first;
    std::size_t size;
    std::vector<Part> parts;
    std::vector<int> peers;  ///< They get this rank's sum so far.
  };

  Range clipped(std::size_t first, std::size_t size) const;
  std::vector<Range> subtrees_of(Range agents) const;
  void plan_collection(std::size_t member);
  void plan_doubling(const Hypercube::Group& group);
  /// Receives the step's parts while `sends_` leave, and adds them up.
  void run(const Step& step, Values total);
  /// Uses up parts from `next` on. The result is in the first one's memory.
  Term merge(std::size_t first, std::size_t size, const Part*& next, std::size_t width) const;

  const Communicator& comm_;
  ConstValues masses_;
  Hypercube cube_;
  std::size_t block_;
  Rows outbox_, inbox_;
  std::vector<Part> own_;
  std::vector<Step> steps_;
  std::vector<Communicator::Message> sends_, receives_;
};

}  // namespace wbary
