#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "base/buffer.h"
#include "base/function_ref.h"
#include "wbary/progress.h"

namespace wbary {

/// Everything that one round hands to the next, by name. The names are the checkpoint format: one
/// is never reused with another meaning, and a new one must start from a value that suits a solve
/// which was saved without it.
class State {
 public:
  /// It grows whenever a name is added.
  static constexpr int kVersion = 5;

  void add(std::string name, double& value) { scalars_.push_back({std::move(name), &value}); }
  void add(std::string name, std::int64_t& value) { scalars_.push_back({std::move(name), &value}); }
  void add(const std::string& name, const Rows& rows);
  /// The rows that `describe` adds each hold two vectors, and get this before their names.
  void add_doubled(std::string_view prefix, FunctionRef<void()> describe);
  /// How many vectors each row of the snapshot's field holds.
  std::size_t vectors_in(std::size_t field) const { return vectors_[field]; }
  /// A vector that all agents hold alike. Each of this rank's `agents` saves it as its own row.
  void add_common(std::string name, Values values, std::size_t agents) {
    fields_.push_back({std::move(name), values.size(), {agents, values}});
    vectors_.push_back(1);
  }

  /// Its fields point into the solver, so restoring a snapshot overwrites them in place.
  Snapshot snapshot() const;
  /// Takes the scalars that `saved` has and leaves the rest. Refuses names that it does not know.
  void restore(const Snapshot& saved) const;

 private:
  struct Scalar {
    std::string name;
    std::variant<double*, std::int64_t*> place;
  };
  std::vector<Scalar> scalars_;
  std::vector<Snapshot::Field> fields_;
  std::vector<std::size_t> vectors_;
};

}  // namespace wbary
