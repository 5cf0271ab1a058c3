#include "network/tree_sum.h"

#include <algorithm>
#include <array>
#include <bit>

#include "base/parallel.h"
#include "network/mix_ops.h"

namespace wbary {
namespace {

/// Columns are summed this many at a time, so that the partial sums stay in the cache.
constexpr std::size_t kTile = 512;

std::size_t parent_of(std::size_t agent) { return agent & (agent - 1); }

}  // namespace

TreeSum::TreeSum(const Roster& roster, ConstValues masses, std::size_t width, int threads)
    : roster_(roster),
      masses_(masses),
      threads_(threads),
      phases_(std::bit_width(roster.agents() - 1) + 1) {
  rows_[0] = 0;
  for (const std::size_t agent : roster.local()) {
    if (agent > 0 && is_local(parent_of(agent))) continue;
    keep(agent, plan(agent));
    if (agent > 0) phase_of(agent).leaving.push_back(agent);
  }
  for (Phase& phase : phases_) std::ranges::sort(phase.arriving);
  plan_descent();
  sums_ = Rows(rows_.size(), width);
  stacks_ = Rows(static_cast<std::size_t>(threads_), phases_.size() * phases_.size() * kTile);
  sends_.reserve(roster.local().size() + dependants_.size());
  receives_.reserve(rows_.size());
}

std::size_t TreeSum::end_of(std::size_t agent) const {
  return agent == 0 ? roster_.agents() : std::min(roster_.agents(), 2 * agent - parent_of(agent));
}

TreeSum::Phase& TreeSum::phase_of(std::size_t agent) {
  return agent == 0 ? phases_.back() : phases_[std::countr_zero(agent)];
}

// Whatever is wholly local is summed first, while other ranks do the same.
bool TreeSum::plan(std::size_t agent) {
  std::vector<std::size_t> whole;
  bool waits = false;
  for (std::size_t bit = 1; agent + bit < end_of(agent); bit *= 2) {
    const std::size_t child = agent + bit;
    if (!is_local(child)) {
      rows_.try_emplace(child, rows_.size());
      phase_of(child).arriving.push_back(child);
      waits = true;
    } else if (plan(child)) {
      keep(child, true);
      waits = true;
    } else {
      whole.push_back(child);
    }
  }
  if (waits) {
    for (const std::size_t child : whole) keep(child, false);
  }
  return waits;
}

void TreeSum::keep(std::size_t agent, bool waits) {
  if (agent > 0 && is_leaf(agent)) return;
  rows_.try_emplace(agent, rows_.size());
  (waits ? phase_of(agent).waiting : ready_).push_back(agent);
}

// A rank gets the total once, through its lowest-numbered agent. That agent's parent is on a rank
// whose own lowest number is lower still, so no ranks wait for each other.
void TreeSum::plan_descent() {
  if (roster_.local().empty()) return;
  if (roster_.local()[0] > 0) provider_ = roster_.host(parent_of(roster_.local()[0]));
  for (auto phase = phases_.rbegin(); phase != phases_.rend(); ++phase) {
    for (const std::size_t child : phase->arriving) {
      if (roster_.slot(child) == 0) dependants_.push_back(roster_.host(child));
    }
  }
}

Values TreeSum::sum_of(std::size_t agent) const {
  const auto row = rows_.find(agent);
  return row != rows_.end() ? sums_[row->second] : (*signals_)[roster_.slot(agent)];
}

void TreeSum::add_up(std::size_t agent, Range columns, double* out, double* stack) const {
  std::array<Term, 34> terms;
  std::size_t count = 0;
  terms[count++] = {masses_[agent], (*signals_)[roster_.slot(agent)].data() + columns.first};
  for (std::size_t bit = 1; agent + bit < end_of(agent); bit *= 2) {
    const std::size_t child = agent + bit;
    if (is_leaf(child) || rows_.contains(child)) {
      terms[count++] = {is_leaf(child) ? masses_[child] : 1, sum_of(child).data() + columns.first};
    } else {
      add_up(child, columns, stack, stack + kTile);
      terms[count++] = {1, stack};
      stack += kTile;
    }
  }
  mix({}, out, std::span(terms).first(count), {out, columns.size()});
}

void TreeSum::compute(std::span<const std::size_t> agents) const {
  if (agents.empty()) return;
  parallel_ranges(threads_, sums_.width(), 64,
                  [&](std::size_t first, std::size_t last, std::size_t thread) {
                    for (; first < last; first += kTile) {
                      for (const std::size_t agent : agents) {
                        add_up(agent, {first, std::min(last, first + kTile)},
                               sum_of(agent).data() + first, stacks_[thread].data());
                      }
                    }
                  });
}

ConstValues TreeSum::operator()(const Rows& signals) {
  const Communicator& comm = roster_.comm();
  signals_ = &signals;
  sums_.set_width(signals.width());
  compute(ready_);
  for (const Phase& phase : phases_) {
    compute(phase.waiting);
    sends_.clear();
    receives_.clear();
    for (const std::size_t agent : phase.leaving)
      sends_.push_back({roster_.host(parent_of(agent)), sum_of(agent)});
    for (const std::size_t agent : phase.arriving)
      receives_.push_back({roster_.host(agent), sum_of(agent)});
    comm.exchange(sends_, receives_);
  }
  const Values total = sums_[0];
  if (provider_ >= 0) comm.receive({provider_, total});
  sends_.clear();
  for (const int rank : dependants_) sends_.push_back({rank, total});
  comm.exchange(sends_, {});
  return total;
}

}  // namespace wbary
