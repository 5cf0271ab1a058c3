#pragma once

#include <cstdint>

#include "iterate/network.h"

namespace wbary {

/// A recent round's mean of log q. The next signals lie close to it, so each round sends their
/// differences from it, which need few bits.
class SignalOrigin {
 public:
  /// It refers to its arguments.
  SignalOrigin(CompactMean& mean, const LocalAgents& local);

  void describe(State& state);
  void set_width(std::size_t width) { origin_.set_width(width); }
  bool is_known() const { return quality_ != kUnknown; }
  void forget() { quality_ = kUnknown; }
  /// For a stage's first round: takes the logarithm of some masses. The caller may change it.
  Values guess(ConstValues masses);

  /// Before an evaluation, if the origin is known: what lets `log_q` leave early, or null.
  ColumnStream* open(const Rows& log_q);
  /// After it. Only the first call in a round sends.
  void send(const Rows& log_q);
  /// Waits for a mean that has been opened or sent, so that no message is under way.
  void finish(const Rows& log_q);

  /// Whether it has yet to move to this round's mean. The caller must then `move` all its columns,
  /// each once the mean has arrived there.
  bool begin_move();
  void move(Range columns) const;
  /// Moves it if that is yet to be done, and in the same pass writes its exponential. Returns the
  /// sum of those masses.
  double write_masses(Values masses);
  ConstValues values() const { return origin_[0]; }
  /// The next evaluation is of another round, or of the same again.
  void end_round() { is_open_ = is_sent_ = has_moved_ = false; }

 private:
  enum Quality : std::int64_t { kUnknown, kGuessed, kClose };

  CompactMean& mean_;
  std::size_t agents_;
  Rows origin_;
  std::int64_t quality_ = kUnknown;
  bool is_open_ = false, is_sent_ = false, has_moved_ = false;
};

}  // namespace wbary
