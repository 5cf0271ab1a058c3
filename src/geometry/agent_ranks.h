#pragma once

#include <cstdint>
#include <span>

#include "base/buffer.h"
#include "base/function_ref.h"

namespace wbary {

/// The ranks that share one agent. All of them hold a part of its atoms, and the first `holders` a
/// part of its points. Each call that communicates is made by all of them. This class stands for
/// one.
class AgentRanks {
 public:
  static const AgentRanks& alone();

  virtual ~AgentRanks() = default;
  virtual std::size_t rank() const { return 0; }
  virtual std::size_t size() const { return 1; }
  virtual std::size_t holders() const { return 1; }

  virtual void sum(Values /*values*/) const {}
  /// No value may be NaN.
  virtual void max(Values /*values*/) const {}
  /// `out` and `in` hold one run for each rank, of the given lengths.
  virtual void exchange(Values out, std::span<const std::size_t> /*sent*/, Values in,
                        std::span<const std::size_t> /*received*/) const {
    copy_values(out, in);
  }

  double total(double value) const;
  /// NaN counts as infinite.
  double greatest(double value) const;
  /// The sum of the counts of the ranks before this one.
  std::size_t offset_of(std::size_t count) const;
  /// Each rank in turn applies `step` to `carried`. All get the end.
  void in_turn(Values carried, FunctionRef<void()> step) const;
  /// The same for a hash.
  std::uint64_t hash(std::uint64_t start, FunctionRef<std::uint64_t(std::uint64_t)> step) const;
};

}  // namespace wbary
