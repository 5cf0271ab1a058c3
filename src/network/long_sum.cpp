#include "network/long_sum.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "base/vector_ops.h"

namespace wbary {
namespace {

std::size_t pairs_of(std::size_t width) { return (width + 1) / 2; }

bool has_idle_ranks(const HostMap& host_map) {
  std::vector<bool> hosting(static_cast<std::size_t>(host_map.comm().size()));
  for (const int rank : host_map.hosts()) hosting[rank] = true;
  return std::ranges::count(hosting, false) > 0;
}

}  // namespace

LongSum::LongSum(const Graph& graph, const HostMap& host_map, const LocalAgents& local,
                 ConstValues masses, TreeReduction& reduction, int threads)
    : host_map_(host_map),
      local_(local),
      masses_(masses),
      reduction_(reduction),
      has_idle_ranks_(has_idle_ranks(host_map)),
      ones_(host_map.agents(), 1),
      terms_(local.size(), local.width()),
      singles_(graph, host_map, ones_, pairs_of(local.width()), threads, add_singles),
      doubles_(graph, host_map, ones_, local.width(), threads) {}

void LongSum::operator()(AgentVectors terms, Values out, Network::Rounding rounding) {
  if (out.empty()) return;
  if (rounding == Network::Rounding::kSingle) return sum_singles(terms, out);
  terms_.set_width(out.size());
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    copy_values(terms(slot, terms_[slot]), terms_[slot]);
  });
  const double shift = rounding == Network::Rounding::kDown ? rounding_error() : 0;
  const ConstValues total = doubles_(terms_);
  if (local_.size() == 0) {
    std::ranges::fill(out, -std::numeric_limits<double>::infinity());
  } else {
    std::ranges::transform(total, out.begin(), [=](double sum) { return sum - shift; });
  }
  if (has_idle_ranks_) reduction_.max(out);
}

// A term passes through one addition for each level of the tree, and then the shift's own.
double LongSum::rounding_error() {
  double largest = 0;
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    const auto [lowest, highest] = vec::extremes(terms_[slot]);
    largest = std::max({largest, -lowest, highest});
  }
  reduction_.max({&largest, 1});
  return 0x1p-53 * static_cast<double>((std::bit_width(ones_.size()) + 2) * ones_.size()) * largest;
}

void LongSum::sum_singles(AgentVectors terms, Values out) {
  terms_.set_width(pairs_of(out.size()));
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    to_singles(1, terms(slot, local_.scratch(thread)), {}, terms_[slot]);
  });
  from_singles(singles_(terms_), 0, {}, out);
  if (local_.size() == 0) std::ranges::fill(out, 1);
}

void LongSum::start(const Rows& signals, ConstValues origin) {
  origin_ = origin;
  if (origin.empty()) return;
  terms_.set_width(pairs_of(origin.size()));
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    to_singles(masses_[host_map_.local()[slot]], signals[slot], origin, terms_[slot]);
  });
  singles_.start(terms_);
}

void LongSum::advance(double share) {
  if (!origin_.empty()) singles_.advance(share);
}

void LongSum::finish_adding() {
  if (!origin_.empty()) singles_.finish_adding();
}

std::optional<Range> LongSum::next_columns() {
  const std::optional<Range> pairs = origin_.empty() ? std::nullopt : singles_.next_columns();
  return pairs ? std::optional(Range{2 * pairs->first, 2 * pairs->last}) : std::nullopt;
}

void LongSum::read(std::size_t first, Values out) const {
  from_singles(singles_.total(), first, origin_.subspan(first), out);
}

// As in any mean, one vector goes from and one to each agent but the first.
double LongSum::bytes_of(std::size_t slot) const {
  return host_map_.local()[slot] == 0 ? 0 : 2 * static_cast<double>(origin_.size() * sizeof(float));
}

}  // namespace wbary
