#include "io/results/memory_store.h"

#include <cmath>
#include <cstring>
#include <nlohmann/json.hpp>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/results/result_file.h"

namespace wbary::io {

using nlohmann::json;
using Kind = MemoryStore::Node::Kind;

MemoryStore MemoryStore::load(const std::string& path) { return of(open_result(path)); }

MemoryStore MemoryStore::of(const h5::File& file) {
  MemoryStore store;
  store.set("/", file.attributes("/"));
  for (const std::string& name : file.datasets(true)) {
    if (file.attributes(name).contains(h5::kCopyOf)) continue;
    const char kind = file.type(name).kind;
    Node& node = store.nodes[name];
    if (kind == 'S') {
      store.write(name, file.read_strings(name));
    } else {
      node = {kind == 'f' ? Kind::kReals : Kind::kIntegers, file.shape(name), file.read(name)};
    }
    node.attributes = file.attributes(name);
    for (const char* of_scales : {"CLASS", "NAME", "DIMENSION_LABELS"})
      node.attributes.erase(of_scales);
    for (std::size_t axis = 0; axis < node.shape.size(); ++axis) {
      if (std::string scale = file.scale_of(name, axis);
          !scale.empty() && !file.attributes(scale).contains(h5::kCopyOf))
        node.scales[axis] = std::move(scale);
    }
  }
  return store;
}

void MemoryStore::save(const AtomicFile& draft) const {
  h5::File file = h5::File::create(draft.path(), draft.name());
  copy_to(file);
  file.add_netcdf_dimensions();
  file.close();
}

void MemoryStore::copy_to(Store& file) const {
  for (const auto& [name, node] : nodes) {
    if (node.kind == Kind::kStrings) {
      file.write(name, node.strings);
    } else if (node.kind != Kind::kGroup) {
      file.reserve(name, node.shape,
                   node.kind == Kind::kIntegers ? Blank::kIntegers : Blank::kZero);
      file.write_part(name, 0, node.values);
    }
    file.set(name, node.attributes);
  }
  for (const auto& [name, node] : nodes) {
    for (const auto& [axis, scale] : node.scales) file.attach_scale(name, axis, scale);
  }
}

// The length of a description in MessagePack, that description, and then all values.
std::vector<double> MemoryStore::packed() const {
  json all = json::object();
  for (const auto& [name, node] : nodes) {
    json attributes = json::object();
    for (const auto& entry : node.attributes)
      std::visit([&](const auto& value) { attributes[entry.first] = value; }, entry.second);
    all[name] = json::array(
        {node.kind, node.shape, node.values.size(), node.strings, node.scales, attributes});
  }
  const std::vector<std::uint8_t> bytes = json::to_msgpack(all);
  std::vector<double> words(1 + (bytes.size() + 7) / 8, static_cast<double>(bytes.size()));
  std::memcpy(&words[1], bytes.data(), bytes.size());
  for (const auto& [name, node] : nodes)
    words.insert(words.end(), node.values.begin(), node.values.end());
  return words;
}

MemoryStore MemoryStore::unpacked(ConstValues packed) {
  const auto length = static_cast<std::size_t>(packed[0]);
  const auto* bytes = reinterpret_cast<const char*>(&packed[1]);
  const json all = json::from_msgpack(bytes, bytes + length);
  packed = packed.subspan(1 + (length + 7) / 8);
  MemoryStore store;
  for (const auto& [name, about] : all.items()) {
    Node& node = store.nodes[name];
    const ConstValues values = packed.first(about[2].get<std::size_t>());
    packed = packed.subspan(values.size());
    node.values.assign(values.begin(), values.end());
    about[0].get_to(node.kind);
    about[1].get_to(node.shape);
    about[3].get_to(node.strings);
    about[4].get_to(node.scales);
    for (const auto& [key, value] : about[5].items())
      node.attributes[key] = value.is_string()         ? Value(value.get<std::string>())
                             : value.is_array()        ? Value(value.get<std::vector<double>>())
                             : value.is_number_float() ? Value(value.get<double>())
                                                       : Value(value.get<std::int64_t>());
  }
  return store;
}

const MemoryStore::Node& MemoryStore::at(const std::string& path) const {
  const auto found = nodes.find(path);
  if (found == nodes.end()) refuse("the result has no {}", path);
  return found->second;
}

void MemoryStore::read_part(const std::string& path, std::size_t first, Values out) const {
  copy_values(ConstValues(at(path).values).subspan(first, out.size()), out);
}

void MemoryStore::set(const std::string& path, Attributes attributes) {
  std::erase_if(attributes, [](const auto& entry) {
    const auto* list = std::get_if<std::vector<double>>(&entry.second);
    return list != nullptr && list->empty();
  });
  for (auto& [name, value] : attributes) {
    if (auto* text = std::get_if<std::string>(&value)) *text = as_utf8(std::move(*text));
  }
  Attributes& held = nodes[path].attributes;
  held.empty() ? held.swap(attributes) : held.merge(attributes);
  for (auto& [name, value] : attributes) held[name] = std::move(value);
}

void MemoryStore::write(const std::string& path, const Shape& shape, ConstValues values) {
  nodes.insert_or_assign(path, Node{Kind::kReals, shape, {values.begin(), values.end()}});
}

void MemoryStore::write(const std::string& path, const Shape& shape,
                        std::span<const std::int64_t> values) {
  nodes[path] = {Kind::kIntegers, shape, {values.begin(), values.end()}};
}

void MemoryStore::write(const std::string& path, const std::vector<std::string>& strings) {
  Node& node = nodes[path] = {Kind::kStrings, {strings.size()}};
  for (const std::string& text : strings) node.strings.push_back(as_utf8(text));
}

void MemoryStore::reserve(const std::string& path, const Shape& shape, Blank blank) {
  require_memory(8 * static_cast<double>(size_of(shape)), path);
  nodes[path] = {blank == Blank::kIntegers ? Kind::kIntegers : Kind::kReals, shape,
                 std::vector<double>(size_of(shape), blank == Blank::kNan ? std::nan("") : 0)};
}

void MemoryStore::write_part(const std::string& path, std::size_t first, ConstValues values) {
  copy_values(values, Values(nodes[path].values).subspan(first, values.size()));
}

void MemoryStore::attach_scale(const std::string& path, std::size_t axis,
                               const std::string& scale) {
  nodes[path].scales[axis] = scale;
}

}  // namespace wbary::io
