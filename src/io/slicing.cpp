#include "io/slicing.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <numeric>

#include "base/refuse.h"
#include "base/text.h"
#include "problem/match.h"

namespace wbary::io {
namespace {

/// An input of which some axes are fixed in each slice.
class SlicedArray {
 public:
  SlicedArray(ArrayPtr array, const std::vector<std::string>& axes,
              const std::vector<std::string>& names)
      : array_(std::move(array)), whole_(array_->info()), part_(whole_) {
    const std::size_t count = whole_.shape.size();
    if (!axes.empty() && axes.size() != count)
      refuse("{}: ‹axes› has {}, but its shape is {}", whole_.name, counted(axes.size(), "name"),
             to_text(whole_.shape));
    whole_.dimensions.resize(count);
    for (std::size_t axis = 0; axis < axes.size(); ++axis)
      whole_.dimensions[axis].name = axes[axis];
    const auto name_of = [](const Dimension& each) { return plain_name(each.name); };
    for (const std::string& name : names) {
      const auto found = std::ranges::find(whole_.dimensions, plain_name(name), name_of);
      if (found == whole_.dimensions.end())
        refuse("{}: it has no axis {} for ‹for-each›; {}", whole_.name, excerpt(name),
               listed_axes());
      fixed_.push_back(static_cast<std::size_t>(found - whole_.dimensions.begin()));
    }
    part_.dimensions.resize(count);
    for (std::size_t axis = count; axis-- > 0;) {
      if (std::ranges::count(fixed_, axis) > 0) drop(axis);
    }
    if (part_.shape.empty()) refuse("{}: ‹for-each› leaves the measures no axis", whole_.name);
    for (std::size_t axis = std::ranges::max(fixed_) + 1; axis < count; ++axis)
      run_ *= whole_.shape[axis];
    // Short runs would be slow to fetch one by one.
    if (!array_->seeks() || run_ < 256 || size_of(whole_.shape) < 1'000'000)
      values_ = std::exchange(array_, nullptr)->read_all();
  }

  /// With ticks that count, if it has no entries of its own.
  Dimension key(std::size_t number) const {
    Dimension own = whole_.dimensions[fixed_[number]];
    if (own.labels.empty() && own.ticks.empty()) {
      own.ticks.resize(whole_.shape[fixed_[number]]);
      std::iota(own.ticks.begin(), own.ticks.end(), 0.0);
    }
    return own;
  }

  /// Finds the first input's entries among its own.
  void match(const SlicedArray& first, bool by_position) {
    for (std::size_t number = 0; number < fixed_.size(); ++number) {
      const Dimension own = key(number), wanted = first.key(number);
      const std::vector<std::string> entries = own.names(), others = wanted.names();
      std::optional<Positions> found = Positions(others.size());
      std::iota(found->begin(), found->end(), std::size_t{0});
      if (!by_position && entries != others) found = positions_of(others, entries);
      if (!found || entries.size() != others.size() || std::ranges::count(*found, kAbsent) > 0 ||
          (!by_position && (own.units != wanted.units || own.calendar != wanted.calendar)))
        refuse("{} and {} have other entries or units along {}{}", first.whole_.name, whole_.name,
               excerpt(own.name),
               entries.size() == others.size() ? "; ‹by-position› ignores that" : "");
      positions_.push_back(std::move(*found));
    }
  }

  Slicing::Part part(const Shape& place) {
    const Shape& shape = whole_.shape;
    std::vector<std::size_t> starts{0};
    for (std::size_t axis = 0; axis <= std::ranges::max(fixed_); ++axis) {
      const auto key = static_cast<std::size_t>(std::ranges::find(fixed_, axis) - fixed_.begin());
      const bool is_fixed = key < fixed_.size();
      for (const std::size_t start : std::exchange(starts, {})) {
        for (std::size_t k = 0; k < (is_fixed ? 1 : shape[axis]); ++k)
          starts.push_back(start * shape[axis] + (is_fixed ? positions_[key][place[key]] : k));
      }
    }
    std::vector<double> values(starts.size() * run_);
    for (std::size_t k = 0; k < starts.size(); ++k) {
      const Values out = Values(values).subspan(k * run_, run_);
      if (array_) {
        array_->read_part(std::nullopt, starts[k] * run_, out);
      } else {
        copy_values(ConstValues(values_).subspan(starts[k] * run_, run_), out);
      }
    }
    return {part_, std::move(values)};
  }

 private:
  void drop(std::size_t axis) {
    const auto at = static_cast<std::ptrdiff_t>(axis);
    if (part_.kind == ArrayInfo::Kind::kSeries && axis + 1 == whole_.shape.size())
      part_.kind = ArrayInfo::Kind::kMeasure;
    if (axis < part_.cell_sizes.size()) part_.cell_sizes.erase(part_.cell_sizes.begin() + at);
    part_.shape.erase(part_.shape.begin() + at);
    part_.dimensions.erase(part_.dimensions.begin() + at);
    part_.is_table = part_.by_columns = false;
    if (part_.kind == ArrayInfo::Kind::kTable) part_.kind = ArrayInfo::Kind::kArray;
  }

  std::string listed_axes() const {
    std::string names;
    for (const Dimension& each : whole_.dimensions) {
      if (!each.name.empty())
        names += (names.empty() ? "its axes are " : ", ") + excerpt(each.name);
    }
    return names.empty() ? "name its axes with ‹axes›" : names;
  }

  ArrayPtr array_;  ///< Null if its values are all here.
  std::vector<double> values_;
  ArrayInfo whole_, part_;
  Shape fixed_;                       ///< The axis of each key.
  std::vector<Positions> positions_;  ///< Of each key's entries.
  std::size_t run_ = 1;               ///< So many of a slice's values lie together.
};

class AxisSlicing final : public Slicing {
 public:
  AxisSlicing(MeasureSet& set, const std::vector<std::string>& names, bool by_position,
              const std::vector<std::string>& axes) {
    for (const std::string& file : set.files()) {
      inputs_.emplace_back(set.open_as_stored(file, {}), axes, names);
      inputs_.back().match(inputs_[0], by_position);
    }
    for (std::size_t key = 0; key < names.size(); ++key) keys_.keys.push_back(inputs_[0].key(key));
  }

  const SliceKeys& keys() const override { return keys_; }
  std::optional<Part> part(std::size_t input, std::size_t slice) override {
    const std::scoped_lock lock(reading_);
    return inputs_[input].part(keys_.place(slice));
  }

 private:
  std::vector<SlicedArray> inputs_;
  SliceKeys keys_;
  std::mutex reading_;
};

/// Each combination that any table has is a slice. They are numbered by their first rows.
class ColumnSlicing final : public Slicing {
 public:
  ColumnSlicing(MeasureSet& set, const std::vector<std::string>& names, ColumnNames columns) {
    keys_.are_columns = true;
    for (const std::string& name : names) keys_.keys.push_back({name});
    columns.groups.insert(columns.groups.begin(), names.begin(), names.end());
    for (const std::string& file : set.files()) add(*set.open_as_stored(file, columns), columns);
  }

  const SliceKeys& keys() const override { return keys_; }
  std::optional<Part> part(std::size_t input, std::size_t slice) override {
    const Rows& table = tables_[input];
    if (slice >= table.of_slices.size() || table.of_slices[slice].empty()) return std::nullopt;
    Part found{table.info, gathered(table.values, table.info.shape, 0, table.of_slices[slice])};
    found.info.shape[0] = table.of_slices[slice].size();
    return found;
  }

 private:
  struct Rows {
    ArrayInfo info;
    std::vector<double> values;
    std::vector<Positions> of_slices{};
  };

  std::size_t slice_of(const std::vector<std::string>& entries) {
    std::vector<std::string> plain(entries.size());
    std::ranges::transform(entries, plain.begin(), key_of);
    const auto [found, is_new] = numbers_.try_emplace(std::move(plain), numbers_.size());
    for (std::size_t key = 0; key < entries.size() && is_new; ++key)
      keys_.keys[key].labels.push_back(entries[key]);
    return found->second;
  }

  /// Weights and selections count the groups, which must so have one order in all slices.
  static void sort_by_group(Rows& table) {
    const ArrayInfo& info = table.info;
    const std::vector<std::size_t> groups = info.chosen.value_or(ColumnChoice()).groups;
    std::map<std::vector<double>, std::size_t> numbers;
    std::vector<double> codes(groups.size());
    std::vector<std::size_t> of_rows;
    for (std::size_t row = 0; row < info.shape[0]; ++row) {
      for (std::size_t k = 0; k < groups.size(); ++k) {
        const double code = table.values[row * info.shape[1] + groups[k]];
        codes[k] = std::isnan(code) ? -1 : code;
      }
      of_rows.push_back(numbers.try_emplace(codes, numbers.size()).first->second);
    }
    for (Positions& rows : table.of_slices)
      std::ranges::stable_sort(rows, {}, [&](std::size_t row) { return of_rows[row]; });
  }

  void add(Array& array, const ColumnNames& columns) {
    Rows& table = tables_.emplace_back(Rows{array.info(), array.read_all()});
    ArrayInfo& info = table.info;
    if (info.shape.size() != 2 || info.picture)
      refuse("{}: it is no table, so ‹for-each› needs ‹axes› to name its axes", info.name);
    if (!info.chosen)
      info.chosen = Columns{info.name, info.shape[1], info.along(1).labels}.choose(columns);
    std::vector<std::size_t>& groups = info.chosen->groups;
    info.group_names.resize(groups.size());
    const std::size_t count = keys_.keys.size();
    std::map<std::vector<double>, std::size_t> known;
    std::vector<double> codes(count);
    for (std::size_t row = 0; row < info.shape[0]; ++row) {
      for (std::size_t key = 0; key < count; ++key) {
        codes[key] = table.values[row * info.shape[1] + groups[key]];
        if (std::isnan(codes[key]))
          refuse("{}: row {} has no {}, which ‹for-each› needs", info.name, row,
                 excerpt(keys_.keys[key].name));
      }
      const auto [slice, is_new] = known.try_emplace(codes);
      if (is_new) {
        std::vector<std::string> entries;
        for (std::size_t key = 0; key < count; ++key)
          entries.push_back(info.group_name(key, codes[key]));
        slice->second = slice_of(entries);
        table.of_slices.resize(numbers_.size());
      }
      table.of_slices[slice->second].push_back(row);
    }
    const auto taken = static_cast<std::ptrdiff_t>(count);
    groups.erase(groups.begin(), groups.begin() + taken);
    info.group_names.erase(info.group_names.begin(), info.group_names.begin() + taken);
    sort_by_group(table);
    info.dimensions = {{}, info.along(1)};
    info.is_table = false;
  }

  std::vector<Rows> tables_;
  std::map<std::vector<std::string>, std::size_t> numbers_;
  SliceKeys keys_;
};

}  // namespace

std::unique_ptr<Slicing> slice_inputs(MeasureSet& set, const std::vector<std::string>& names,
                                      bool by_position, MeasureOptions& options) {
  if (options.rules.points && options.axes.empty())
    return std::make_unique<ColumnSlicing>(set, names, options.rules.columns);
  auto slicing = std::make_unique<AxisSlicing>(set, names, by_position, options.axes);
  std::erase_if(options.axes, [&](const std::string& axis) {
    return std::ranges::count(names, plain_name(axis), plain_name) > 0;
  });
  return slicing;
}

}  // namespace wbary::io
