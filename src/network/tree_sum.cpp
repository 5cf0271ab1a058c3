#include "network/tree_sum.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/parallel.h"

namespace wbary {
namespace {

/// Columns are summed this many at a time, so that the partial sums stay in the cache.
constexpr std::size_t kTile = 512;

}  // namespace

TreeSum::TreeSum(const Graph& graph, const HostMap& host_map, ConstValues masses, std::size_t width,
                 int threads, AddTerms add)
    : host_map_(host_map),
      masses_(masses),
      threads_(threads),
      routes_(host_map),
      add_(add),
      waiting_(routes_.heights()) {
  rows_[0] = 0;
  if (graph.is_complete() && HalvingSum::suits(host_map, width)) {
    if (!host_map.local().empty()) halving_.emplace(host_map, masses, width, add);
  } else if (DoublingSum::suits(graph, host_map, width)) {
    doubling_.emplace(host_map, masses, width, add);
  } else {
    for (const std::size_t agent : host_map.local()) {
      if (agent == 0 || !routes_.is_local(TreeRoutes::parent_of(agent))) keep(agent, plan(agent));
    }
  }
  sums_ = Rows(rows_.size(), width);
  const std::size_t heights = routes_.heights();
  stacks_ = Rows(static_cast<std::size_t>(threads_), (heights + 1) * kTile);
}

// Whatever is wholly local is summed first, while other ranks do the same.
bool TreeSum::plan(std::size_t agent) {
  std::vector<std::size_t> whole;
  bool waits = false;
  for (std::size_t bit = 1; agent + bit < routes_.end_of(agent); bit *= 2) {
    const std::size_t child = agent + bit;
    if (!routes_.is_local(child)) {
      rows_.try_emplace(child, rows_.size());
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
  (waits ? waiting_[routes_.height_of(agent)] : ready_).push_back(agent);
}

Values TreeSum::sum_of(std::size_t agent) const {
  const auto row = rows_.find(agent);
  return row != rows_.end() ? sums_[row->second] : (*signals_)[host_map_.slot(agent)];
}

const double* TreeSum::signal_of(std::size_t agent, std::size_t column) const {
  return (routes_.is_local(agent) ? (*signals_)[host_map_.slot(agent)] : sum_of(agent)).data() +
         column;
}

// Terms are added in turn, so a run of them can be added at once or one by one for the same bits.
void TreeSum::add_up(Range agents, Range columns, double* out, double* stack) const {
  const std::size_t agent = agents.first;
  std::array<Term, 34> terms;
  std::size_t count = 0;
  const auto flush = [&] {
    add_(std::span(terms).first(count), {out, columns.size()});
    terms[0] = {1, out};
    count = 1;
  };
  terms[count++] = {masses_[agent], signal_of(agent, columns.first)};
  bool stacked = false;
  for (std::size_t bit = 1; agent + bit < agents.last; bit *= 2) {
    const std::size_t child = agent + bit;
    if (is_leaf(child)) {
      terms[count++] = {masses_[child], signal_of(child, columns.first)};
    } else if (rows_.contains(child)) {
      terms[count++] = {1, sum_of(child).data() + columns.first};
    } else {
      if (std::exchange(stacked, true)) flush();
      add_up({child, routes_.end_of(child)}, columns, stack, stack + kTile);
      terms[count++] = {1, stack};
    }
  }
  flush();
}

template <class Body>
void TreeSum::for_each_tile(const Body& body) const {
  parallel_ranges(threads_, sums_.width(), 64,
                  [&](std::size_t from, std::size_t to, std::size_t thread) {
                    for (std::size_t first = from; first < to; first += kTile)
                      body(Range{first, std::min(to, first + kTile)}, stacks_[thread].data());
                  });
}

void TreeSum::compute(std::span<const std::size_t> agents) const {
  if (agents.empty()) return;
  for_each_tile([&](Range columns, double* stack) {
    for (const std::size_t agent : agents)
      add_up({agent, routes_.end_of(agent)}, columns, sum_of(agent).data() + columns.first, stack);
  });
}

void TreeSum::compute_parts(std::span<const DoublingSum::Part> parts) const {
  for_each_tile([&](Range columns, double* stack) {
    for (const DoublingSum::Part& part : parts) {
      double* const out = part.values + columns.first;
      if (part.agents.size() > 1) {
        add_up(part.agents, columns, out, stack);
      } else {
        std::copy_n(signal_of(part.agents.first, columns.first), columns.size(), out);
      }
    }
  });
}

void TreeSum::start(const Rows& signals) {
  signals_ = &signals;
  sums_.set_width(signals.width());
  if (halving_) halving_->start(signals[0], sums_[0]);
}

void TreeSum::advance(double share) {
  if (halving_) halving_->advance(share);
}

void TreeSum::finish_adding() {
  if (halving_) {
    halving_->finish_merges();
  } else if (doubling_) {
    compute_parts(doubling_->own_parts());
    (*doubling_)(sums_[0]);
  } else {
    compute(ready_);
    for (std::size_t height = 0; height < routes_.heights(); ++height) {
      compute(waiting_[height]);
      routes_.ascend(height, [&](std::size_t agent) { return sum_of(agent); });
    }
    routes_.descend(sums_[0]);
  }
}

std::optional<Range> TreeSum::next_columns() {
  return halving_ ? halving_->next_columns() : std::nullopt;
}

ConstValues TreeSum::operator()(const Rows& signals) {
  start(signals);
  finish_adding();
  while (next_columns()) continue;
  return total();
}

}  // namespace wbary
