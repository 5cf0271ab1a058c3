#include "problem/weights.h"

#include <algorithm>
#include <map>

#include "base/refuse.h"
#include "base/text.h"
#include "problem/match.h"

namespace wbary {
namespace {

using Permutation = std::vector<std::size_t>;

/// Names that are just the measures' numbers, from 0 or from 1, in any order.
std::optional<Permutation> by_number(const std::vector<std::string>& names, std::size_t count) {
  for (const std::int64_t origin : {0, 1}) {
    Permutation order(count, SIZE_MAX);
    for (std::size_t k = 0; k < names.size(); ++k) {
      const auto number = static_cast<std::size_t>(parse_integer(names[k]).value_or(-9) - origin);
      if (number < count) order[number] = k;
    }
    if (names.size() == count && std::ranges::count(order, SIZE_MAX) == 0) return order;
  }
  return std::nullopt;
}

/// Nothing if no name is any measure's. Case counts only between names that differ in nothing else.
std::optional<Permutation> by_name(const std::vector<std::string>& names,
                                   const MeasureSource& measures, const std::string& file) {
  std::multimap<std::string, std::size_t> entries;
  for (std::size_t k = 0; k < names.size(); ++k) entries.emplace(lower_case(key_of(names[k])), k);
  Permutation order;
  std::optional<std::size_t> unnamed;
  for (std::size_t measure = 0; measure < measures.size(); ++measure) {
    Permutation found;
    for (const std::string& label : measures.labels(measure)) {
      const auto [first, last] = entries.equal_range(lower_case(key_of(label)));
      for (auto entry = first; entry != last; ++entry) {
        if (std::next(first) == last || names[entry->second] == label)
          found.push_back(entry->second);
      }
      if (!found.empty()) break;
    }
    if (found.size() > 1)
      refuse("{}: it gives {} more than one weight", file, excerpt(names[found[0]]));
    if (found.empty() && !unnamed) unnamed = measure;
    order.insert(order.end(), found.begin(), found.end());
  }
  if (order.empty() || (unnamed && only_count(names))) return std::nullopt;
  if (unnamed)
    refuse("{}: it names its weights, but has none for {}", file, measures.name(*unnamed));
  return order;
}

}  // namespace

std::vector<double> read_weights(const ArraySource& source, const MeasureSource& measures,
                                 bool by_position, std::vector<std::string>& notes) {
  const std::string& name = source.name;
  const std::size_t count = measures.size();
  const ArrayPtr array = source.open_noting(notes);
  const ArrayInfo& info = array->info();
  std::vector<double> listed = array->read_all();
  std::vector<std::string> names = info.along(info.shape[0] == listed.size() ? 0 : 1).names();
  // Numbers such as years may name the measures, in a column before the weights.
  const bool numbered =
      info.kind == ArrayInfo::Kind::kTable && info.shape[1] == 2 && info.shape[0] > 1;
  if (numbered) {
    names = Dimension{.ticks = with_columns({2, listed}, {0}).coordinates}.names();
    listed = with_columns({2, listed}, {1}).coordinates;
  }
  if (std::ranges::max(info.shape) != size_of(info.shape) &&
      !(numbered && (by_position || by_name(names, measures, name))))
    refuse("{}: it has shape {}, but must be one row or one column", name, to_text(info.shape));
  std::optional<Permutation> order;
  if (names.size() == listed.size() && !by_position) {
    order = by_name(names, measures, name);
    if (!order) order = by_number(names, count);
    if (!order && listed.size() == count && !measures.labels(0).empty())
      refuse_unmatched(
          fmt::format("{}: it names weights such as {}, but the measures have names such as {}",
                      name, excerpt(names[0]), excerpt(measures.labels(0).back())));
  }
  std::vector<double> weights = order ? std::vector<double>() : listed;
  for (const std::size_t k : order.value_or(Permutation())) weights.push_back(listed[k]);
  if (weights.size() != count)
    refuse("{}: there are {} weights for {}", name, weights.size(), counted(count, "measure"));
  if (listed.size() > count)
    notes.push_back(fmt::format("{}: left out {} of other names", name,
                                counted(listed.size() - count, "weight")));
  for (std::size_t k = 0; k < count; ++k) {
    if (!(weights[k] >= 0))
      refuse("{}: the weight at [{}] is {} ({})", name, order ? (*order)[k] : k,
             weights[k] < 0 ? "negative" : "NaN", weights[k]);
  }
  if (std::ranges::all_of(weights, [](double weight) { return weight == 0; }))
    refuse("{}: all weights are zero", name);
  return weights;
}

}  // namespace wbary
