#include "jobs/options.h"

#include <filesystem>

#include "barycenter/line/on_line.h"
#include "base/logs.h"
#include "io/graph_file.h"
#include "network/topology.h"
#include "problem/mesh_array.h"

namespace wbary::jobs {
namespace {

bool exists(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::exists(path, ignored);
}

/// A file other than the inputs. Its setting starts the message if it cannot be read.
ArraySource side_file(const JobRequest& request, std::string_view setting, const std::string& spec,
                      std::size_t expected_values = 0) {
  const io::ReadOptions options{false,
                                {.decimal = request.reading.table.decimal,
                                 .labels = setting == "mesh" ? std::optional(false) : std::nullopt,
                                 .may_count = true,
                                 .expected_values = expected_values},
                                false,
                                setting == "cost" ? kInfinity : 0};
  return {spec, [=, &request] {
            if (ArrayPtr array = request.held.array(spec, options.table)) return array;
            try {
              return io::open_array(spec, options);
            } catch (const InputError& error) {
              throw_input_error(fmt::format("‹{}› {}", setting, error.pattern()));
            }
          }};
}

ArraySource cost_in(const JobRequest& request, const std::string& spec) {
  return {spec, [file = side_file(request, "cost", spec), &request] {
            if (!request.held.has(file.name) && !exists(io::file_of(file.name)))
              request.given.reject("cost",
                                   "it is neither a file nor one of auto, sqeuclidean, euclidean, "
                                   "cityblock, haversine, sqhaversine, geodesic");
            return file.open();
          }};
}

/// Vertices in memory come with their faces, under a label of their own.
ArraySource mesh_in(const JobRequest& request, const std::string& spec) {
  return {spec, [file = side_file(request, "mesh", spec), &request] {
            const ArrayPtr faces =
                file.name == "<mesh>" ? request.held.array("<faces>", {}) : nullptr;
            return faces ? mesh_array(file.name, *file.open(), *faces, false) : file.open();
          }};
}

/// Any value but 0 or a gap allows a cell.
Measure mask_in(const JobRequest& request, const Model& model, const std::string& spec) {
  io::MeasureOptions options = measure_options_of(request, model);
  options = {.table = {.decimal = options.table.decimal},
             .rules = {.negative = Negative::kAbs,
                       .missing_is_zero = true,
                       .resize = options.rules.resize},
             .is_in_memory = options.is_in_memory,
             .in_memory = options.in_memory};
  try {
    io::MeasureSet set({spec}, options, {}, true);
    if (set.size() != 1) refuse("{}: it must be one file", spec);
    return std::move(set.read(std::array<std::size_t, 1>{0})[0]);
  } catch (const InputError& error) {
    throw_input_error(fmt::format("‹mask› {}", error.pattern()));
  }
}

std::optional<ArraySource> weights_of(const JobRequest& request, std::size_t measures) {
  const ProblemRequest& problem = request.problem;
  if (const Path& file = problem.weights_file)
    return ArraySource{"‹weights› " + *file, side_file(request, "weights", *file, measures).open};
  if (problem.weights.empty()) return std::nullopt;
  return ArraySource{"‹weights›", [&list = problem.weights] {
                       return array_over({"‹weights›", {list.size()}}, list);
                     }};
}

GraphSettings graph_of(const JobRequest& request) {
  GraphSettings graph{request.network.graph, nullptr, request.seed};
  if (!request.network.graph_is_file) return graph;
  graph.read = [&request](std::size_t measures) {
    const std::string& path = request.network.graph;
    if (request.held.texts.contains(path))
      return io::parse_graph(request.held.texts.at(path), path, measures);
    if (!exists(path))
      refuse("‹graph› {}: it is neither a file nor one of {}", path, topology_names());
    return io::parse_graph(io::read_text(path), path, measures);
  };
  return graph;
}

/// What the options of a barycenter and of a pair have in common.
template <class Options>
Options common_options(const JobRequest& request) {
  Options options;
  options.accuracy = request.accuracy;
  options.steps = request.method.steps;
  options.block = request.method.block;
  options.warm_start = request.method.warm_start;
  options.check_every = request.detail.check_every;
  options.seed = request.seed;
  options.threads = request.threads;
  request.model.put_into(options);
  return options;
}

}  // namespace

BarycenterOptions barycenter_options_of(const JobRequest& request) {
  auto options = common_options<BarycenterOptions>(request);
  const NetworkRequest& network = request.network;
  options.method = request.method.barycenter;
  options.network = {network.link_failure, network.gossip, network.compress};
  options.keep_estimates = request.detail.estimates;
  options.keep_duals = request.detail.duals;
  if (request.detail.keeps_blur()) options.sharpen = false;
  return options;
}

TransportOptions transport_options_of(const JobRequest& request) {
  auto options = common_options<TransportOptions>(request);
  options.method = request.method.pair;
  options.keep_plan = request.detail.plan;
  options.keep_moves = request.detail.sparse_plan;
  return options;
}

io::MeasureOptions measure_options_of(const JobRequest& request, const Model& model) {
  io::MeasureOptions options = request.reading;
  options.rules.colour = request.series.colour;
  // Which gaps lie within a mask shows only once the two have been matched.
  if (request.problem.mask_file) options.rules.missing_is_zero = true;
  options.rules.may_be_empty = model.traits().keeps_totals();
  options.is_in_memory = [&request](const std::string& input) {
    return request.held.arrays.contains(input);
  };
  options.in_memory = [&request](const std::string& input, const io::TableOptions& table) {
    return request.held.array(input, table);
  };
  options.title_of = [&arrays = request.held.arrays](const std::string& input) {
    return arrays.contains(input) ? arrays.at(input).first.title : "";
  };
  return options;
}

SpaceSettings space_settings_of(const JobRequest& request, const Model& model) {
  const ProblemRequest& problem = request.problem;
  SpaceSettings space = problem.space;
  if (problem.cost_file) space.cost = cost_in(request, *problem.cost_file);
  if (problem.support_file) space.support = side_file(request, "support", *problem.support_file);
  if (problem.mesh_file) space.mesh = mesh_in(request, *problem.mesh_file);
  if (problem.mask_file)
    space.mask = [&request, &model, file = *problem.mask_file] {
      return mask_in(request, model, file);
    };
  space.masks_gaps = space.allows_gaps = request.reading.rules.missing_is_zero;
  space.points = request.reading.rules.points;
  space.finds_globe = request.command() != kAlign &&
                      request.given.or_default("cost").text() == "auto" && space.spacing.empty() &&
                      !space.periodic && !space.standardize;
  space.resized = !request.reading.rules.resize.empty();
  space.needs_own_costs = model.traits().needs_own_costs;
  space.keeps_totals = model.traits().keeps_totals();
  space.origins.introduce = [&request](std::string_view name) {
    return request.given.or_default(name).introduce();
  };
  return space;
}

void keep_earlier_places(const EarlierRun& earlier, SpaceSettings& space) {
  space.finds_globe = space.finds_globe && earlier.has(kOnEarth);
  space.masks_gaps = space.masks_gaps && earlier.identity.contains(kMaskKey);
}

void keep_earlier_costs(const EarlierRun& earlier, SpaceSettings& space) {
  space.recognizes_grids = earlier.recognized_grids();
  keep_earlier_places(earlier, space);
}

BarycenterSettings barycenter_settings_of(const JobRequest& request, const Model& model,
                                          std::size_t measures) {
  BarycenterSettings settings{
      space_settings_of(request, model),
      weights_of(request, measures),
      graph_of(request),
      request.network.split,
      moves_blocks(request.method.block),
      !request.reading.rules.resize.empty() || request.series.colour || request.series.signs};
  if (request.detail.embedding) settings.split = Split::kNever;
  if (is_line_method(request.method.barycenter)) {
    require_compatible(
        Features{Feature::kLineMethod}
            .add(Feature::kSplit, settings.split == Split::kAlways)
            .add(Feature::kCheckpoint, request.checkpoint.save || request.checkpoint.resume));
    settings.split = Split::kNever;
    settings.space.prefers_free = true;
  } else {
    settings.graph.needs_edges =
        plan_barycenter(barycenter_options_of(request), model).mixing.needs_edges();
  }
  return settings;
}

}  // namespace wbary::jobs
