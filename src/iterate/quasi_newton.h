#pragma once

#include <array>

#include "base/logs.h"
#include "iterate/momentum.h"
#include "iterate/secant_ops.h"

namespace wbary {

/// The vectors of the local agents' quasi-Newton steps, whose scalars are in `Secants`. It works on
/// momentum's iterates, and borrows two more of its vectors, so only one of the two can be in use.
class QuasiNewton {
 public:
  /// The products that a round sums over the agents.
  static constexpr std::size_t kSlopes = Memory::kMost;

  QuasiNewton(const LocalAgents& local, Momentum& momentum);

  void describe(State& state);
  void set_width(std::size_t width);
  void forget() { secants_.forget(); }
  void retire() { own_ = {}; }

  /// Where an agent's direction at the current point belongs.
  Values direction(std::size_t slot) const { return direction(slot, secants_.steps()); }
  /// Writes an agent's terms of the slopes. Returns the size of its direction.
  double measure(std::size_t slot, ConstValues log_q, ConstValues base, Values slopes) const;
  /// From the totals: steps on or, if the last step went uphill, takes most of it back.
  void advance(Objective::Value value, ConstValues slopes);
  /// Whether a step led to the current point, and is to be kept.
  bool has_descended(Objective::Value value, ConstValues slopes) const;

  /// The last step is kept whatever the next value is, since that is of a slightly other function.
  void excuse() { value_ = -kLogZero; }
  bool has_stepped() const { return secants_.steps() > 0; }
  /// Keeps only this share of that step.
  void shorten(double share);

 private:
  Values vector(std::size_t slot, std::size_t index) const;
  Values direction(std::size_t slot, std::size_t point) const;
  Values step_from(std::size_t slot, std::size_t point) const;
  /// The direction at point `now`, and then each earlier point's direction and step.
  Memory memory(std::size_t slot, std::size_t now) const;
  void step_on(ConstValues slopes);
  void back_off(double rise);

  const LocalAgents& local_;
  Momentum& momentum_;
  std::array<Rows, Memory::kMost - 2> own_;
  Secants secants_;
  std::int64_t oldest_ = 0;  ///< Counts forgotten points, since the rest take turns in the vectors.
  double value_ = 0;         ///< Where the last step began.
};

}  // namespace wbary
