#include "iterate/state.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/refuse.h"

namespace wbary {

void State::add_doubled(std::string_view prefix, FunctionRef<void()> describe) {
  const std::size_t first = fields_.size();
  describe();
  for (std::size_t field = first; field < fields_.size(); ++field) {
    fields_[field].name.insert(0, prefix);
    vectors_[field] = 2;
  }
}

void State::add(const std::string& name, const Rows& rows) {
  Snapshot::Field& field = fields_.emplace_back(Snapshot::Field{name, rows.capacity(), {}});
  vectors_.push_back(1);
  for (std::size_t slot = 0; slot < rows.size(); ++slot) field.rows.push_back(rows.whole(slot));
}

Snapshot State::snapshot() const {
  Snapshot snapshot;
  snapshot.version = kVersion;
  snapshot.fields = fields_;
  for (const auto& [name, place] : scalars_) {
    double& value = snapshot.scalars[name];
    if (const auto* real = std::get_if<double*>(&place)) value = **real;
    if (const auto* count = std::get_if<std::int64_t*>(&place))
      value = static_cast<double>(**count);
  }
  return snapshot;
}

void State::restore(const Snapshot& saved) const {
  for (const auto& [name, value] : saved.scalars) {
    const auto known = std::ranges::find(scalars_, name, &Scalar::name);
    if (known == scalars_.end())
      refuse("the saved state has '{}', which this version of wbary does not know", name);
    if (const auto* real = std::get_if<double*>(&known->place)) **real = value;
    if (const auto* count = std::get_if<std::int64_t*>(&known->place)) {
      if (!(std::abs(value) < 9e18)) refuse("the saved state's '{}' is {}", name, value);
      **count = static_cast<std::int64_t>(value);
    }
  }
  if (saved.version > kVersion)
    refuse("the saved state's version is {}, and this wbary reads up to {}", saved.version,
           kVersion);
}

}  // namespace wbary
