// Settings as what the problem's assembly takes.
#include <filesystem>

#include "io/graph_file.h"
#include "jobs/job.h"
#include "network/topology.h"

namespace wbary::jobs {
namespace {

bool exists(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

/// The file that `flag` names. The flag starts the message if the file cannot be read.
ArraySource side_file(const Settings& settings, std::string_view flag,
                      std::size_t expected_values = 0) {
  io::ReadOptions options{false, table_options_of(settings)};
  options.table.expected_values = expected_values;
  const std::string spec = settings.text(flag);
  return {spec, [=, &settings] {
            if (settings.holds(spec)) return settings.held_array(spec);
            try {
              return io::open_array(spec, options);
            } catch (const InputError& error) {
              refuse("--{} {}", flag, error.what());
            }
          }};
}

std::variant<Metric, ArraySource> cost_of(const Settings& settings) {
  if (!settings.is_path("cost"))
    return static_cast<Metric>(
        settings.choice("cost", {"sqeuclidean", "euclidean", "cityblock", "haversine"}));
  const ArraySource file = side_file(settings, "cost");
  return ArraySource{
      file.name, [file, &settings] {
        if (!settings.holds(file.name) && !exists(io::file_of(file.name)))
          settings.reject(
              "cost",
              "it is neither a file nor one of sqeuclidean, euclidean, cityblock, haversine");
        return file.open();
      }};
}

std::optional<ArraySource> weights_of(const Settings& settings, std::size_t measures) {
  if (!settings.has("weights")) return std::nullopt;
  if (settings.is_path("weights"))
    return ArraySource{"--weights " + settings.text("weights"),
                       side_file(settings, "weights", measures).open};
  return ArraySource{"--weights", [list = settings.reals("weights")] {
                       return array_in_memory({"--weights", {list.size()}}, list);
                     }};
}

std::vector<std::size_t> periodic_axes(const Settings& settings) {
  std::vector<std::size_t> axes;
  const std::string list = settings.text("periodic");
  if (list == "all") return axes;
  for (const std::string_view item : split(list, ',')) {
    const std::int64_t axis = parse_integer(item).value_or(-1);
    if (axis < 0) settings.reject("periodic", "expected all, or axes counted from 0, such as 0,2");
    axes.push_back(static_cast<std::size_t>(axis));
  }
  return axes;
}

GraphSettings graph_of(const Settings& settings) {
  GraphSettings graph{settings.text("graph"), nullptr, seed_of(settings)};
  if (!settings.is_path("graph")) return graph;
  graph.read = [path = graph.name, &settings](std::size_t measures) {
    if (const std::string* text = settings.held_text(path))
      return io::parse_graph(*text, path, measures);
    if (!exists(path)) {
      refuse("--graph {}: it is neither a file nor one of {}", path, topology_names());
    }
    return io::parse_graph(io::read_text(path), path, measures);
  };
  return graph;
}

}  // namespace

SpaceSettings space_settings_of(const Settings& settings) {
  SpaceSettings space{cost_of(settings), settings.reals("spacing"), std::nullopt,
                      settings.is_on("points"), settings.reals("grid")};
  if (settings.has("support")) space.support = side_file(settings, "support");
  if (settings.has("periodic")) space.periodic = periodic_axes(settings);
  space.standardize = settings.is_on("standardize");
  space.free_support = settings.integer("free-support", 1, 1 << 30);
  space.debias = settings.is_on("debias");
  space.unbalanced = settings.has("unbalanced");
  for (const char* name : {"cost", "spacing", "support", "grid", "periodic", "free-support"})
    space.origins.phrases[name] = settings.introduce(name);
  return space;
}

BarycenterSettings barycenter_settings_of(const Settings& settings, std::size_t measures) {
  return {space_settings_of(settings),
          weights_of(settings, measures),
          graph_of(settings),
          static_cast<Split>(settings.choice("split", {"auto", "always", "never"})),
          false,
          settings.has("resize") || settings.is_on("colour")};
}

}  // namespace wbary::jobs
