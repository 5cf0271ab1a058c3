#include "network/doubling_sum.h"

#include <algorithm>
#include <array>

namespace wbary {

bool DoublingSum::suits(const Graph& graph, const HostMap& host_map, std::size_t width) {
  constexpr std::size_t kLongest = 32768;  // The parts of longer ones would take too much memory.
  const auto ranks = static_cast<std::size_t>(host_map.comm().size());
  return ranks > 1 && width <= kLongest && graph.links_ranks(ranks) &&
         Hypercube(ranks).holds_runs(host_map.hosts());
}

DoublingSum::DoublingSum(const HostMap& host_map, ConstValues masses, std::size_t width)
    : comm_(host_map.comm()),
      masses_(masses),
      cube_(static_cast<std::size_t>(comm_.size())),
      block_(cube_.block_size(masses.size())) {
  const auto rank = static_cast<std::size_t>(comm_.rank());
  const std::vector<Range> subtrees = subtrees_of(cube_.run_of(rank, masses.size()));
  outbox_ = Rows(subtrees.size(), width);
  for (const Range agents : subtrees)
    own_.push_back({agents, static_cast<int>(agents.first / block_), outbox_[own_.size()].data()});
  std::size_t most = Hypercube::kRadix;
  if (rank < cube_.members()) {
    plan_collection(rank);
    for (const Hypercube::Group& group : cube_.groups_of(rank)) plan_doubling(group);
    most = std::max(most, steps_[0].parts.size());
  }
  inbox_ = Rows(most, width);
  for (Step& step : steps_) {
    for (std::size_t k = 0; k < step.parts.size(); ++k) step.parts[k].values = inbox_[k].data();
  }
  sends_.reserve(own_.size() + Hypercube::kRadix);
  receives_.reserve(most);
}

Range DoublingSum::clipped(std::size_t first, std::size_t size) const {
  return {std::min(first, masses_.size()), std::min(first + size, masses_.size())};
}

std::vector<Range> DoublingSum::subtrees_of(Range agents) const {
  std::vector<Range> subtrees;
  for (std::size_t first = agents.first; first < agents.last; first = subtrees.back().last) {
    std::size_t size = block_;
    while (first % size != 0 || clipped(first, size).last > agents.last) size /= 2;
    subtrees.push_back(clipped(first, size));
  }
  return subtrees;
}

void DoublingSum::plan_collection(std::size_t member) {
  Step& step = steps_.emplace_back(Step{member * block_, block_, {}, {}});
  const Range block = clipped(step.first, step.size);
  for (std::size_t first = block.first; first < block.last; first = step.parts.back().agents.last) {
    const std::size_t host = cube_.host_of(first, masses_.size());
    const std::size_t last = std::min(block.last, cube_.run_of(host, masses_.size()).last);
    for (const Range agents : subtrees_of({first, last}))
      step.parts.push_back({agents, static_cast<int>(host), nullptr});
  }
}

void DoublingSum::plan_doubling(const Hypercube::Group& group) {
  const std::size_t each = group.stride * block_;
  Step& step =
      steps_.emplace_back(Step{group.first / group.stride * each, group.size * each, {}, {}});
  for (std::size_t k = 0; k < group.size; ++k) {
    const Range agents = clipped(step.first + k * each, each);
    if (agents.size() == 0) break;
    step.parts.push_back({agents, static_cast<int>(group[k]), nullptr});
    // Each begins with the next one, so that they do not all send to the same at once.
    for (std::size_t turn = 1; turn < group.size && step.parts[k].peer == comm_.rank(); ++turn)
      step.peers.push_back(static_cast<int>(group[(k + turn) % group.size]));
  }
}

Term DoublingSum::merge(std::size_t first, std::size_t size, const Part*& next,
                        std::size_t width) const {
  const Range agents = clipped(first, size);
  double* const out = next->values;
  if (next->agents.last == agents.last) {
    ++next;
    return {agents.size() == 1 ? masses_[first] : 1, out};
  }
  const std::size_t half = size / 2;
  const Term left = merge(first, half, next, width);
  if (agents.size() <= half) return left;
  add_doubles(std::array{left, merge(first + half, half, next, width)}, {out, width});
  return {1, out};
}

void DoublingSum::run(const Step& step, Values total) {
  receives_.clear();
  for (const Part& part : step.parts) {
    if (part.peer != comm_.rank()) receives_.push_back({part.peer, {part.values, total.size()}});
  }
  comm_.exchange(sends_, receives_);
  sends_.clear();
  if (step.parts.empty()) return;
  const Part* next = step.parts.data();
  copy_values({merge(step.first, step.size, next, total.size()).values, total.size()}, total);
}

void DoublingSum::operator()(Values total) {
  const int rank = comm_.rank();
  const auto members = static_cast<int>(cube_.members());
  sends_.clear();
  for (const Part& part : own_) {
    const Values values(part.values, total.size());
    if (part.peer != rank) {
      sends_.push_back({part.peer, values});
      continue;
    }
    const auto first_agent = [](const Part& each) { return each.agents.first; };
    std::ranges::copy(values,
                      std::ranges::find(steps_[0].parts, part.agents.first, first_agent)->values);
  }
  if (rank >= members) {
    const Communicator::Message from_member{rank - members, total};
    return comm_.exchange(sends_, {&from_member, 1});
  }
  run(steps_[0], total);
  for (const Step& step : std::span(steps_).subspan(1)) {
    for (const int peer : step.peers) sends_.push_back({peer, total});
    for (const Part& part : step.parts) {
      if (part.peer == rank) std::ranges::copy(total, part.values);
    }
    run(step, total);
  }
  if (rank + members < comm_.size()) comm_.send({rank + members, total});
}

}  // namespace wbary
