#include "io/results/slice_stack.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/machine.h"
#include "base/refuse.h"
#include "geometry/sites.h"
#include "io/hdf5/coordinates.h"
#include "io/results/field.h"
#include "problem/match.h"

namespace wbary::io {
namespace {

using NodeKind = MemoryStore::Node::Kind;
constexpr double kLacking = std::numeric_limits<double>::quiet_NaN();

std::string key_path(std::size_t key) { return fmt::format("/each/keys/{}", key); }

/// What says where a result's values lie, and so must be the same in all slices.
bool is_common(const std::string& path, const MemoryStore& result) {
  if (path == "/support") return !result.attributes(kBarycenterPath).contains("free_support");
  return path.starts_with("/axes/") || path == "/faces" || path.find("_bins/") != std::string::npos;
}

/// What only tells how a solve went about it.
bool is_incidental(const std::string& path) {
  return path.starts_with("/history/") || path.starts_with("/graph/") ||
         path.starts_with("/agents/rank") || path.starts_with("/exports") ||
         path.starts_with("/messages/");
}

Positions in_order(std::size_t count) {
  Positions all(count);
  std::iota(all.begin(), all.end(), std::size_t{0});
  return all;
}

/// Where each of `own` stands in `all`, to which new ones are added.
Positions places_among(std::vector<std::string>& all, const std::vector<std::string>& own) {
  if (all == own) return in_order(own.size());
  std::multimap<std::string, std::size_t> unclaimed;
  for (std::size_t k = 0; k < all.size(); ++k) unclaimed.emplace(all[k], k);
  Positions places;
  for (const std::string& name : own) {
    const auto found = unclaimed.lower_bound(name);
    const bool is_new = found == unclaimed.end() || found->first != name;
    places.push_back(is_new ? all.size() : found->second);
    is_new ? all.push_back(name) : static_cast<void>(unclaimed.erase(found));
  }
  return places;
}

/// Entry k along an axis of `from` goes to `places[axis][k]` in an array of this shape.
void scatter_into(ConstValues from, const std::vector<Positions>& places, const Shape& shape,
                  Values to) {
  for (std::size_t k = 0; k < from.size(); ++k) {
    std::size_t at = 0, rest = k, stride = 1;
    for (std::size_t axis = shape.size(); axis-- > 0; stride *= shape[axis]) {
      at += stride * places[axis][rest % places[axis].size()];
      rest /= places[axis].size();
    }
    to[at] = from[k];
  }
}

}  // namespace

void SliceStack::put_array(std::size_t slice, const std::string& path, const Node& own,
                           const std::vector<Positions>& places) {
  Node& node = store_.nodes[path];
  const auto leading = static_cast<std::ptrdiff_t>(leading_.size());
  if (node.kind == NodeKind::kGroup) {
    node = {NodeKind::kReals, leading_, {}, {}, own.attributes};
    node.shape.resize(leading_.size() + places.size());
    node.attributes.erase("to_input_units");
    for (const auto& [axis, scale] : own.scales) node.scales[leading_.size() + axis] = scale;
  }
  if (node.shape.size() != leading_.size() + places.size())
    refuse("its {} has other axes than in the slices before it", path);
  Shape shape = node.shape;
  for (std::size_t axis = 0; axis < places.size(); ++axis) {
    for (const std::size_t place : places[axis])
      shape[leading_.size() + axis] = std::max(shape[leading_.size() + axis], place + 1);
  }
  if (shape != node.shape || node.values.empty()) {
    require_memory(8 * static_cast<double>(size_of(shape)), fmt::format("{} of all slices", path));
    std::vector<Positions> same(shape.size());
    std::ranges::transform(node.shape, same.begin(), in_order);
    std::vector<double> grown(size_of(shape), kLacking);
    scatter_into(node.values, same, shape, grown);
    node.values = std::move(grown);
    node.shape = shape;
  }
  shape.erase(shape.begin(), shape.begin() + leading);
  const Values mine = Values(node.values).subspan(slice * size_of(shape), size_of(shape));
  std::ranges::fill(mine, kLacking);
  scatter_into(own.values, places, shape, mine);
}

void SliceStack::put(std::size_t slice, const MemoryStore& result) {
  std::map<std::string, Positions> by_scale;
  for (const auto& [path, own] : result.nodes) {
    if (own.kind == NodeKind::kGroup || is_incidental(path)) continue;
    if (own.kind == NodeKind::kStrings) {
      Node& all = store_.nodes.try_emplace(path, own).first->second;
      by_scale[path] = places_among(all.strings, own.strings);
      all.shape = {all.strings.size()};
    } else if (is_common(path, result) &&
               store_.nodes.try_emplace(path, own).first->second.values != own.values) {
      refuse(
          "it lies on other points than the slices before it; ‹support› gives all the same ones");
    }
  }
  for (const auto& [path, own] : result.nodes) {
    if (own.values.empty() || is_incidental(path) || is_common(path, result)) continue;
    std::vector<Positions> places;
    for (std::size_t axis = 0; axis < own.shape.size(); ++axis) {
      const auto named = by_scale.find(own.scales.contains(axis) ? own.scales.at(axis) : "");
      places.push_back(named != by_scale.end() ? named->second : in_order(own.shape[axis]));
    }
    put_array(slice, path, own, places);
  }

  Attributes about = result.attributes("/");
  about["converged"] = about["status"] == Value("converged") ? 1.0 : 0.0;
  if (result.has(kBarycenterPath))
    about["to_input_units"] =
        std::get<std::vector<double>>(result.attributes(kBarycenterPath).at("to_input_units"))[0];
  for (const std::string figure :
       {"converged", "cost", "cost_lower_bound", "sinkhorn_divergence", "reg", "rounds",
        "solve_seconds", "disagreement", "bytes_sent", "to_input_units"}) {
    if (!about.contains(figure)) continue;
    const auto* whole = std::get_if<std::int64_t>(&about[figure]);
    const double value =
        whole != nullptr ? static_cast<double>(*whole) : std::get<double>(about[figure]);
    put_array(slice, "/each/" + figure, {NodeKind::kReals, {}, {value}}, {});
  }
  for (const char* name : {"format_version", "wbary_version", "command", "method", "seed"})
    store_.nodes["/"].attributes[name] = about[name];
}

bool SliceStack::has_converged(std::size_t slice) const {
  return store_.has("/each/converged") && store_.nodes.at("/each/converged").values[slice] == 1;
}

double SliceStack::total(const std::string& figure) const {
  double sum = 0;
  for (const double value : store_.read("/each/" + figure)) sum += std::isnan(value) ? 0 : value;
  return sum;
}

void SliceStack::write(Store& file) const {
  store_.copy_to(file);
  for (std::size_t key = 0; key < keys_.keys.size(); ++key) {
    const Dimension& own = keys_.keys[key];
    own.labels.empty() ? file.write(key_path(key), {own.ticks.size()}, own.ticks)
                       : file.write(key_path(key), own.labels);
    for (const auto& [name, text] :
         {std::pair{"long_name", &own.name}, {"units", &own.units}, {"calendar", &own.calendar}}) {
      if (!text->empty()) file.set(key_path(key), {{name, *text}});
    }
  }
  for (const auto& [path, node] : store_.nodes) {
    const bool is_stacked = node.kind == NodeKind::kReals && !is_common(path, store_);
    for (std::size_t key = 0; key < leading_.size() && is_stacked && !keys_.are_columns; ++key)
      file.attach_scale(path, key, key_path(key));
  }
  file.set("/", {{"for_each", std::string(keys_.are_columns ? "columns" : "axes")}});
  if (is_empty()) return;
  const auto greatest = [&](const std::string& figure) {
    return brightest(store_.read("/each/" + figure));
  };
  file.set("/", {{"rounds", static_cast<std::int64_t>(total("rounds"))},
                 {"bytes_sent", static_cast<std::int64_t>(total("bytes_sent"))},
                 {"reg", greatest("reg")},
                 {"disagreement", greatest("disagreement")}});
  for (const std::string figure : {"cost", "cost_lower_bound", "solve_seconds"}) {
    if (store_.has("/each/" + figure)) file.set("/", {{figure, total(figure)}});
  }
}

void SliceStack::restore(MemoryStore stored) {
  if (!stored.has("/each/converged")) return;
  std::erase_if(stored.nodes,
                [](const auto& entry) { return entry.first.starts_with("/each/keys/"); });
  for (auto& [path, node] : stored.nodes) {
    std::erase_if(node.scales,
                  [](const auto& entry) { return entry.second.starts_with("/each/keys/"); });
    node.attributes.erase("checkpoint_version");
  }
  store_ = std::move(stored);
}

SliceKeys slice_keys(const Store& result) {
  SliceKeys found{{}, h5::text_in(result.attributes("/"), "for_each") == "columns"};
  while (result.has(key_path(found.keys.size()))) {
    const std::string path = key_path(found.keys.size());
    const Attributes about = result.attributes(path);
    Dimension& key = found.keys.emplace_back(
        Dimension{h5::text_in(about, "long_name"), h5::text_in(about, "units")});
    key.calendar = h5::text_in(about, "calendar");
    key.labels = result.read_strings(path);
    if (key.labels.empty()) key.ticks = result.read(path);
    if (found.are_columns && key.labels.size() != found.size())
      refuse("the result's keys are of unlike lengths");
  }
  return found;
}

Field read_slices(const Store& result, const std::string& path) {
  const SliceKeys keys = slice_keys(result);
  const bool is_barycenter = path == kBarycenterPath;
  Field field = is_barycenter ? read_barycenter(result, keys.shape().size())
                              : Field{{result.shape(path)}, result.read(path)};
  Shape& shape = field.domain.shape;
  if (!is_barycenter && shape.size() > keys.shape().size())
    shape.erase(shape.begin(), shape.begin() + std::ssize(keys.shape()));
  field.frames = keys.size();
  field.slices = keys;
  if (is_barycenter) field.tones.factors = result.read("/each/to_input_units");
  if (field.values.size() != field.frames * size_of(shape) || field.values.empty() ||
      (is_barycenter && field.tones.factors.size() != field.frames))
    refuse("the result's {} does not have the shape of its keys", path);
  if (!is_barycenter || !result.attributes(path).contains("free_support")) return field;

  // As among frames, a free support is padded with points of no mass.
  Points& points =
      field.frame_supports = {result.shape("/support").back(), result.read("/support")};
  if (points.dimension == 0 || points.size() != field.values.size())
    refuse("the result's /support does not have the shape of its barycenters");
  std::size_t known = static_cast<std::size_t>(
      std::ranges::find_if(field.values, [](double mass) { return mass > 0; }) -
      field.values.begin());
  for (std::size_t k = 0; k < points.size() && known < points.size(); ++k) {
    if (!std::isnan(field.values[k])) {
      known = k;
      continue;
    }
    std::copy_n(place_of(points, known), points.dimension,
                &points.coordinates[k * points.dimension]);
    if (k % shape[0] > 0) field.values[k] = 0;
  }
  field.domain.free = true;
  field.domain.support = {points.dimension, {place_of(points, 0), place_of(points, shape[0])}};
  return field;
}

}  // namespace wbary::io
