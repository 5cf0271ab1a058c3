#include "clustering/centres.h"

#include <numeric>

#include "base/logs.h"
#include "base/parallel.h"
#include "base/vector_ops.h"
#include "network/topology.h"

namespace wbary {

void Centres::locally(FunctionRef<void()> work) const {
  rank_layout_.world().agree([&] {
    const Cancellation scope(hooks_.stop);
    work();
  });
}

Members Centres::everyone() const {
  Members all{rank_layout_.hosts(), std::vector<std::size_t>(rank_layout_.local().size())};
  std::iota(all.slots.begin(), all.slots.end(), std::size_t{0});
  return all;
}

BarycenterProblem Centres::problem_of(const Members& members, std::span<const Agent> agents) const {
  BarycenterProblem problem{make_graph("auto", members.hosts.size(), 0), {}, members.hosts};
  for (const std::size_t slot : members.slots) problem.agents.push_back(agents[slot]);
  problem.allowed = allowed_;
  return problem;
}

void Centres::solve_members(std::size_t cluster, const Members& members, Values values) {
  locally([&] {
    parallel_for(threads(), members.slots.size(), [&](std::size_t k, std::size_t thread) {
      values[members.slots[k]] = value(members.slots[k], cluster, kInfinity, thread);
    });
  });
}

double Centres::sum_over(const Members& members, ConstValues values) const {
  std::vector<double> own(values.size());
  for (const std::size_t slot : members.slots) own[slot] = values[slot];
  return vec::sum(rank_layout_.gather(own));
}

}  // namespace wbary
