#pragma once

#include "geometry/cost.h"

namespace wbary {

/// The mean Σ μ_k s_k of long vectors, which travels in short floats while other work goes on. What
/// is sent is each vector's difference from an origin that all agents know. All ranks make the
/// calls that are not const, and in the same order among their other communication.
class CompactMean {
 public:
  virtual ~CompactMean() = default;

  /// If the origin `is_close`, it is about as near to the signals as they are to each other, and
  /// fewer bits will do.
  virtual void start(const Rows& signals, ConstValues origin, bool is_close) = 0;
  /// Before that, with the same arguments, while the signals are yet to be computed. With one agent
  /// a rank it may return a stream, whose columns leave at once. `start` must then follow.
  virtual ColumnStream* open(const Rows& signals, ConstValues origin, bool is_close) = 0;
  /// Now and then, with the share of the other work that is done. At 1 the mean has arrived.
  virtual void advance(double share) = 0;
  /// Waits for more of it. Returns false if all was here. A rank may call this for the last steps
  /// where the others call `advance`.
  virtual bool end_step() = 0;
  /// Whether this rank may wait for something else without holding the others' mean up.
  virtual bool has_sent_all() const = 0;
  virtual bool has_arrived(Range columns) const = 0;

  /// An agent's direction, in the columns from `first` on. That is the mean less its signal, to
  /// about 1%. The directions keep the constraint to double precision.
  virtual void direction(std::size_t slot, std::size_t first, Values out) const = 0;
  /// Adds the mean's difference from the origin, which is 0 on a rank without agents.
  virtual void add_mean(std::size_t first, Values sums) const = 0;
  /// An agent's share of the bytes sent.
  virtual double bytes_of(std::size_t slot) const = 0;
};

}  // namespace wbary
