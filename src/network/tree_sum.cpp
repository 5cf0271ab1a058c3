#include "network/tree_sum.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/parallel.h"

namespace wbary {
namespace {

/// Columns are summed this many at a time, so that the partial sums stay in the cache.
constexpr std::size_t kTile = 512;
constexpr std::size_t kShortestScattered = 2048;
/// Shorter vectors are scattered in more steps of fewer messages, which would else be tiny.
constexpr std::size_t kLongestInSmallGroups = 32768;
constexpr std::size_t kSmallGroup = 8;

}  // namespace

TreeSum::TreeSum(const Graph& graph, const HostMap& host_map, ConstValues masses, std::size_t width,
                 int threads, MessageTag tag)
    : host_map_(host_map),
      masses_(masses),
      threads_(threads),
      routes_(host_map),
      waiting_(routes_.heights()) {
  rows_[0] = 0;
  if (graph.is_complete() && host_map.has_one_agent_a_rank() && host_map.agents() > 1 &&
      width >= kShortestScattered) {
    if (!host_map.local().empty()) {
      long_.emplace(host_map, masses, threads, tag);
      short_.emplace(host_map, masses, threads, tag, kSmallGroup);
      return;
    }
  } else if (DoublingSum::suits(graph, host_map, width)) {
    doubling_.emplace(host_map, masses, width);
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
    add_doubles(std::span(terms).first(count), {out, columns.size()});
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

void TreeSum::start(const Rows& signals, bool returns_total) {
  signals_ = &signals;
  returns_total_ = returns_total;
  if (!overlaps()) return;
  scattered_ = signals.width() > kLongestInSmallGroups ? &*long_ : &*short_;
  scattered_->start(signals, signals.width(), FloatFormat(),
                    returns_total ? std::optional(FloatFormat()) : std::nullopt);
}

void TreeSum::advance(double share) {
  if (scattered_ != nullptr) scattered_->advance(share);
}

ConstValues TreeSum::finish() {
  if (scattered_ != nullptr) {
    scattered_->advance(1);
    return returns_total_ ? ConstValues(scattered_->total(), signals_->width())
                          : scattered_->own_share(0);
  }
  sums_.set_width(signals_->width());
  if (doubling_) {
    compute_parts(doubling_->own_parts());
    (*doubling_)(sums_[0]);
    return sums_[0];
  }
  compute(ready_);
  for (std::size_t height = 0; height < routes_.heights(); ++height) {
    compute(waiting_[height]);
    routes_.ascend(height, [&](std::size_t agent) { return sum_of(agent); });
  }
  if (returns_total_) routes_.descend(sums_[0]);
  return returns_total_ || routes_.is_local(0) ? sums_[0] : ConstValues();
}

ConstValues TreeSum::operator()(const Rows& signals) {
  start(signals);
  return finish();
}

}  // namespace wbary
