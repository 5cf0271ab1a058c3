#include "network/compact_sum.h"

#include <algorithm>
#include <utility>

#include "base/vector_ops.h"

namespace wbary {
namespace {

/// Floats of 16 and 32 bits are off by up to 2^-11 and 2^-27. Over these masses, that is a quarter.
constexpr double kLightestFor16 = 0x1p-9;
constexpr double kLightestFor32 = 0x1p-25;

}  // namespace

bool CompactSum::suits(ConstValues masses) { return std::ranges::min(masses) >= kLightestFor32; }

CompactSum::CompactSum(const Graph& graph, const HostMap& host_map, const LocalAgents& local,
                       ConstValues masses, int threads)
    : host_map_(host_map),
      local_(local),
      masses_(masses),
      blocks_(masses.size()),
      down_(std::ranges::min(masses) >= kLightestFor16 ? 16 : 32),
      terms_(local.size(), FloatFormat(16).words(local.width())),
      can_stream_(host_map.has_one_agent_a_rank()) {
  if (terms_.size() * terms_.width() == 0) return;
  if (graph.is_complete() || host_map.local().size() == masses.size()) {
    scattered_.emplace(host_map, masses, threads, kCompactTag);
    return;
  }
  tree_.emplace(graph, host_map, masses, local.width(), threads);
  decoded_ = Rows(local.size(), local.width());
  rounded_ = Rows(1, down_.words(local.width()));
  remainder_ = Rows(1, local.width());
}

bool CompactSum::prepare(const Rows& signals, ConstValues origin, bool is_close) {
  width_ = local_.size() > 0 ? origin.size() : 0;
  up_ = FloatFormat(is_close ? 12 : 16);
  signals_ = &signals;
  origin_ = origin;
  return width_ > 0;
}

void CompactSum::encode(std::size_t slot, Range runs) const {
  const auto [first, last] = up_.columns_of(runs, width_);
  up_.encode((*signals_)[slot].subspan(first, last - first), origin_.subspan(first),
             terms_[slot].data() + runs.first * up_.run_words());
}

ColumnStream* CompactSum::open(const Rows& signals, ConstValues origin, bool is_close) {
  if (!can_stream_ || !scattered_ || !prepare(signals, origin, is_close)) return nullptr;
  taken_.emplace();
  scattered_->open(terms_, width_, up_, down_);
  return this;
}

// Each agent begins after its own share, so that they do not all send to the same at once.
std::size_t CompactSum::first_column() const {
  const Range own = blocks_.share(1, host_map_.local()[0], up_.runs(width_));
  return up_.columns_of(own, width_).last % width_;
}

void CompactSum::take(Range columns) {
  auto& [early, late] = *taken_;
  Range& known = early.size() == 0 || early.last == columns.first ? early : late;
  known = {known.size() > 0 ? known.first : columns.first, columns.last};
  scattered_->release(known, [&](Range runs) { encode(0, runs); });
}

void CompactSum::sum_along_tree() {
  decoded_.set_width(width_);
  remainder_.set_width(width_);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    up_.decode(terms_[slot].data(), 0, decoded_[slot]);
  });
  const ConstValues sum = (*tree_)(decoded_);
  down_.encode(sum, {}, rounded_[0].data());
  down_.subtract(total(), 0, sum, remainder_[0]);
}

void CompactSum::start(const Rows& signals, ConstValues origin, bool is_close) {
  if (std::exchange(taken_, std::nullopt))
    return scattered_->release({0, width_}, [&](Range runs) { encode(0, runs); });
  if (!prepare(signals, origin, is_close)) return;
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    encode(slot, {0, up_.runs(width_)});
  });
  scattered_ ? scattered_->start(terms_, width_, up_, down_) : sum_along_tree();
}

void CompactSum::advance(double share) {
  if (width_ > 0 && scattered_) scattered_->advance(share);
}

bool CompactSum::end_step() { return width_ > 0 && scattered_ && scattered_->end_step(); }

bool CompactSum::has_arrived(Range columns) const {
  return !scattered_ || scattered_->has_arrived(columns);
}

void CompactSum::add_mean(std::size_t first, Values sums) const {
  if (width_ > 0) down_.add(total(), first, sums, sums);
}

void CompactSum::direction(std::size_t slot, std::size_t first, Values out) const {
  down_.decode(total(), first, out);
  up_.subtract(terms_[slot].data(), first, out, out);
  const std::size_t agent = host_map_.local()[slot];
  const Range owned = up_.columns_of(blocks_.share(blocks_.top(), agent, up_.runs(width_)), width_);
  const Range here = overlap(owned, {first, first + out.size()});
  if (here.size() == 0) return;
  const Values part = out.subspan(here.first - first, here.size());
  vec::combine(1, part, 1 / masses_[agent],
               scattered_ ? scattered_->own_share(slot).subspan(here.first - owned.first)
                          : remainder_[0].subspan(here.first),
               part);
}

// As in any mean, one vector goes from and one to each agent but the first.
double CompactSum::bytes_of(std::size_t slot) const {
  const std::size_t words = up_.words(width_) + down_.words(width_);
  return host_map_.local()[slot] == 0 ? 0 : static_cast<double>(words * sizeof(double));
}

}  // namespace wbary
