#include "network/long_sum.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/logs.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

bool has_idle_ranks(const HostMap& host_map) {
  std::vector<bool> hosting(static_cast<std::size_t>(host_map.comm().size()));
  for (const int rank : host_map.hosts()) hosting[rank] = true;
  return std::ranges::count(hosting, false) > 0;
}

/// NaN counts as infinite.
double largest_size(ConstValues values) {
  const auto [lowest, highest] = vec::extremes(values);
  return std::isnan(lowest) ? kInfinity : std::max({0.0, -lowest, highest});
}

double largest_size(const Rows& rows) {
  double largest = 0;
  for (std::size_t slot = 0; slot < rows.size(); ++slot)
    largest = std::max(largest, largest_size(rows[slot]));
  return largest;
}

}  // namespace

LongSum::LongSum(const Graph& graph, const HostMap& host_map, const LocalAgents& local,
                 ConstValues masses, TreeReduction& reduction, int threads)
    : local_(local),
      reduction_(reduction),
      has_idle_ranks_(has_idle_ranks(host_map)),
      ones_(host_map.agents(), 1),
      terms_(local.size(), local.width()),
      sum_(graph, host_map, ones_, local.width(), threads, kLongSumTag),
      mean_(graph, host_map, masses, local.width(), threads, kLongSumTag) {}

// A term passes through one addition for each level of the tree, and through up to two more.
double LongSum::rounding_error(double size) const {
  return 0x1p-53 * static_cast<double>(std::bit_width(ones_.size()) + 2) * size;
}

void LongSum::operator()(AgentVectors terms, Values out, Network::Rounding rounding) {
  if (out.empty()) return;
  terms_.set_width(out.size());
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    copy_values(terms(slot, terms_[slot]), terms_[slot]);
  });
  double shift = 0;
  if (rounding == Network::Rounding::kDown) {
    double largest = largest_size(terms_);
    reduction_.max({&largest, 1});
    shift = rounding_error(static_cast<double>(ones_.size()) * largest);
  }
  std::ranges::transform(sum_(terms_), out.begin(), [=](double sum) { return sum - shift; });
  tell_idle_ranks(out);
}

void LongSum::tell_idle_ranks(Values values) {
  if (!has_idle_ranks_) return;
  if (local_.size() == 0) std::ranges::fill(values, -kInfinity);
  reduction_.max(values);
}

// The masses add up to 1, and a sum of two numbers is at most twice the larger.
double LongSum::bound_on_mean(const Rows& rows, FunctionRef<void()> work) {
  if (rows.size() * rows.width() == 0) {
    work();
    return 0;
  }
  mean_.start(rows, false);
  work();
  const double rounding = rounding_error(largest_size(rows));
  return 2 * std::max(largest_size(mean_.finish()), rounding);
}

}  // namespace wbary
