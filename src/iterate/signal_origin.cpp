#include "iterate/signal_origin.h"

#include <algorithm>
#include <utility>

#include "base/vector_ops.h"

namespace wbary {
namespace {

/// Masses underflow where their logarithms go on. This keeps a guess finite there.
constexpr double kLeastMass = 1e-300;
constexpr std::size_t kCachedValues = 2048;

}  // namespace

SignalOrigin::SignalOrigin(CompactMean& mean, const LocalAgents& local)
    : mean_(mean), agents_(local.size()), origin_(1, local.width()) {}

void SignalOrigin::describe(State& state) {
  state.add("origin_quality", quality_);
  state.add_common("signal_origin", origin_.whole(0), agents_);
}

Values SignalOrigin::guess(ConstValues masses) {
  const Values logs = origin_.whole(0).first(masses.size());
  std::ranges::transform(masses, logs.begin(), [](double x) { return std::max(kLeastMass, x); });
  vec::log(logs, 0, logs);
  quality_ = kGuessed;
  return logs;
}

ColumnStream* SignalOrigin::open(const Rows& log_q) {
  ColumnStream* stream = mean_.open(log_q, origin_[0], quality_ == kClose);
  is_open_ = stream != nullptr;
  return stream;
}

void SignalOrigin::send(const Rows& log_q) {
  if (!std::exchange(is_sent_, true)) mean_.start(log_q, origin_[0], quality_ == kClose);
}

void SignalOrigin::finish(const Rows& log_q) {
  if (is_open_) send(log_q);
  mean_.advance(1);
}

bool SignalOrigin::begin_move() {
  quality_ = kClose;
  return !std::exchange(has_moved_, true);
}

void SignalOrigin::move(Range columns) const {
  mean_.add_mean(columns.first, origin_[0].subspan(columns.first, columns.size()));
}

double SignalOrigin::write_masses(Values masses) {
  const bool moves = begin_move();
  double sum = 0;
  for (std::size_t first = 0; first < masses.size(); first += kCachedValues) {
    const Values logs = origin_[0].subspan(first, std::min(kCachedValues, masses.size() - first));
    if (moves) mean_.add_mean(first, logs);
    vec::exp(logs, 0, masses.subspan(first));
    sum += vec::sum(masses.subspan(first, logs.size()));
  }
  return sum;
}

}  // namespace wbary
