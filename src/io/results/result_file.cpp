#include "io/results/result_file.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <type_traits>

#include "base/refuse.h"
#include "io/byte_stream.h"
#include "io/results/output.h"
#include "io/results/replacing.h"
#include "network/root.h"
#include "network/rows.h"
#include "problem/cloud_statistics.h"

namespace wbary::io {
namespace {

using Integers = std::vector<std::int64_t>;

std::int64_t byte_count(double bytes) { return static_cast<std::int64_t>(std::min(bytes, 9e18)); }

template <class Entry, class Member>
void write_column(Store& file, const std::string& path, const std::vector<Entry>& history,
                  const Member& member) {
  std::vector<std::decay_t<std::invoke_result_t<Member, const Entry&>>> column(history.size());
  std::ranges::transform(history, column.begin(), member);
  file.write(path, {column.size()}, column);
}

void write_agents(Store& file, const Provenance& provenance, const BarycenterResult& result,
                  const Numbering& numbering, const RankLayout& rank_layout) {
  const std::size_t count = numbering.weights.size();
  std::vector<double> costs(count);
  Integers hosts(count, -1);
  Integers ranks(count);
  for (std::size_t agent = 0; agent < numbering.measures.size(); ++agent) {
    const std::size_t k = numbering.measures[agent];
    costs[k] = result.agent_costs[agent];
    hosts[k] = rank_layout.hosts()[agent];
    ranks[k] = rank_layout.ranks_of(agent);
  }
  file.write("/weights", {count}, numbering.weights);
  file.write("/agents/cost", {count}, costs);
  file.write("/agents/rank", {count}, hosts);
  file.write("/agents/ranks", {count}, ranks);
  file.write("/agents/names", provenance.names);
  for (const char* path : {"/weights", "/agents/cost", "/agents/rank", "/agents/ranks"})
    file.attach_scale(path, 0, "/agents/names");
}

/// In batches, since a complete graph has no list of them.
void write_edges(Store& file, const Graph& graph, const Numbering& numbering) {
  constexpr std::size_t kBatch = std::size_t{1} << 18;
  const std::string path = "/graph/edges";
  file.reserve(path, {graph.edge_count(), 2}, Store::Blank::kIntegers);
  file.set(path, {{"directed", std::int64_t{graph.is_directed() ? 1 : 0}}});
  std::vector<double> ends;
  std::size_t written = 0;
  const auto flush = [&] {
    file.write_part(path, written, ends);
    written += ends.size();
    ends.clear();
  };
  graph.for_each_edge([&](Edge edge) {
    for (const std::size_t agent : {edge.a, edge.b})
      ends.push_back(static_cast<double>(numbering.measures[agent]));
    if (ends.size() == kBatch) flush();
  });
  flush();
}

/// Collective.
void write_embedding(Store* file, Assembly& assembly) {
  const Communicator& comm = assembly.rank_layout.world();
  const std::vector<Values> rows(assembly.embedding.begin(), assembly.embedding.end());
  const auto width =
      static_cast<std::size_t>(comm.max(rows.empty() ? 0 : static_cast<double>(rows[0].size())));
  if (width == 0) return;
  on_root(comm, [&] {
    file->reserve("/embedding", {assembly.numbering.weights.size(), width}, Store::Blank::kNan);
    file->attach_scale("/embedding", 0, "/agents/names");
  });
  collect_rows(
      assembly.rank_layout, rows, [&](std::size_t agent, std::size_t first, Values values) {
        file->write_part("/embedding", assembly.numbering.measures[agent] * width + first, values);
      });
}

}  // namespace

void write_barycenter(Store* file, const std::string& path, Values barycenter,
                      const RankLayout& rank_layout) {
  if (!rank_layout.is_split())
    return on_root(rank_layout.world(), [&] { file->write_part(path, 0, barycenter); });
  // Every agent's ranks have all of it, and the first agent's send it.
  const std::vector<Values> part(rank_layout.local() == std::vector<std::size_t>{0} ? 1 : 0,
                                 barycenter);
  collect_rows(rank_layout, part, [&](std::size_t /*agent*/, std::size_t first, Values values) {
    file->write_part(path, first, values);
  });
}

void write_history(Store& file, const std::vector<Progress>& history, const std::string& group) {
  write_column(file, group + "/history/round", history, &Progress::round);
  write_column(file, group + "/history/seconds", history, &Progress::seconds);
  write_column(file, group + "/history/reg", history, &Progress::reg);
  write_column(file, group + "/history/disagreement", history, &Progress::disagreement);
  write_column(file, group + "/history/bytes_sent", history,
               [](const Progress& entry) { return byte_count(entry.bytes_sent); });
}

std::vector<Progress> read_history(const Store& file, const std::string& group) {
  std::vector<Progress> history;
  for (const double round : file.read(group + "/history/round"))
    history.push_back({static_cast<std::int64_t>(round)});
  for (const auto& [name, member] : {std::pair{"seconds", &Progress::seconds},
                                     {"reg", &Progress::reg},
                                     {"disagreement", &Progress::disagreement},
                                     {"bytes_sent", &Progress::bytes_sent}}) {
    const std::vector<double> column = file.read(group + "/history/" + name);
    for (std::size_t k = 0; k < history.size(); ++k) history[k].*member = column.at(k);
  }
  return history;
}

void write_barycenter_result(Destination& destination, const Provenance& provenance,
                             BarycenterResult& result, Assembly& assembly) {
  const Domain& domain = assembly.domain;
  const Numbering& numbering = assembly.numbering;
  const RankLayout& rank_layout = assembly.rank_layout;
  const Communicator& comm = rank_layout.world();
  std::optional<Output> output;
  on_root(comm, [&] {
    Store& file = output.emplace(destination, provenance).file;
    const Diagnosis& diagnosis = result.diagnosis;
    const std::optional<Steps> steps = result.algorithm.steps;
    output->set_outcome(result);
    file.set("/", {{"reg_reached", result.reg_reached},
                   {"sharpened", std::int64_t{result.sharpened}},
                   {"disagreement", result.disagreement},
                   {"bytes_sent", byte_count(result.bytes_sent)},
                   {"cost", result.cost},
                   {"cost_lower_bound", result.cost_lower_bound},
                   {"steps", std::string(steps ? name(*steps) : "none")},
                   {"route", std::string(name(result.algorithm.route))},
                   {"spectral_gap", diagnosis.spectral_gap},
                   {"gossip", std::int64_t{diagnosis.gossip}},
                   {"threads", std::int64_t{diagnosis.threads}},
                   {"gradient_seconds", diagnosis.gradient_seconds},
                   {"exchange_seconds", diagnosis.exchange_seconds},
                   {"waiting_seconds", diagnosis.waiting_seconds}});
    reserve_barycenter(file, domain, assembly.tones);
    if (assembly.frames) write_frames(file, *assembly.frames);

    write_agents(file, provenance, result, numbering, rank_layout);
    for (const auto& [dataset, values] :
         {std::pair{"/agents/mass", &assembly.totals}, {"/agents/clipped", &assembly.clipped}}) {
      file.write(dataset, {values->size()}, *values);
      file.attach_scale(dataset, 0, "/agents/names");
    }
    if (!domain.names.empty()) {
      const AxisMoments moments = moments_of(domain, result.barycenter);
      for (const auto& [dataset, values] : {std::pair{"/coordinates/mean", &moments.means},
                                            {"/coordinates/spread", &moments.spreads}}) {
        file.write(dataset, {values->size()}, *values);
        file.attach_scale(dataset, 0, "/coordinates/names");
      }
    }
    write_edges(file, assembly.problem.graph, numbering);
    write_history(file, result.history);
  });
  write_barycenter(output ? &output->file : nullptr, kBarycenterPath, result.barycenter,
                   rank_layout);

  for (const auto& entry :
       {std::pair{"/agents/estimates", &result.estimates}, {"/agents/duals", &result.duals}}) {
    const std::string dataset = entry.first;
    if (comm.max(static_cast<double>(entry.second->size())) == 0) continue;
    on_root(comm, [&] {
      Shape shape = domain.shape;
      shape.insert(shape.begin(), numbering.weights.size());
      output->file.reserve(dataset, shape);
      output->file.attach_scale(dataset, 0, "/agents/names");
      for (std::size_t axis = 0; axis < domain.axes.size(); ++axis)
        output->file.attach_scale(dataset, axis + 1, axis_path(axis));
    });
    const std::vector<Values> rows(entry.second->begin(), entry.second->end());
    collect_rows(rank_layout, rows, [&](std::size_t agent, std::size_t first, Values values) {
      output->file.write_part(dataset, numbering.measures[agent] * size_of(domain.shape) + first,
                              values);
    });
  }
  write_embedding(output ? &output->file : nullptr, assembly);
}

void write_transport_result(Destination& destination, const Provenance& provenance,
                            const TransportResult& result, const Measure& source,
                            const Measure& target, bool with_moves) {
  Output output(destination, provenance);
  Store& file = output.file;
  output.set_pairwise_outcome(result);
  file.set("/", {{"cost", result.cost}, {"cost_lower_bound", result.cost_lower_bound}});
  if (result.divergence_reg > 0)
    file.set("/", {{"sinkhorn_divergence", result.divergence},
                   {"divergence_reg", result.divergence_reg}});
  file.write("/names", provenance.names);
  file.write("/potentials/source", source.shape, result.source_potential);
  file.write("/potentials/target", target.shape, result.target_potential);
  write_bins(file, "/source_bins", source, "/potentials/source");
  write_bins(file, "/target_bins", target, "/potentials/target");
  if (!result.plan.empty())
    file.write("/plan", {size_of(source.shape), size_of(target.shape)}, result.plan);
  if (with_moves) {
    const Shape count{result.moves.size()};
    Integers ends(count[0]);
    for (const auto& [name, end] : {std::pair{"/sparse_plan/source", &PlanEntry::atom},
                                    {"/sparse_plan/target", &PlanEntry::point}}) {
      std::ranges::transform(result.moves, ends.begin(), end);
      file.write(name, count, ends);
    }
    std::vector<double> masses(count[0]);
    std::ranges::transform(result.moves, masses.begin(), &PlanEntry::mass);
    file.write("/sparse_plan/mass", count, masses);
  }
  if (const Points& map = result.map; map.size() > 0)
    file.write("/map", {map.size(), map.dimension}, map.coordinates);
  std::vector<Progress> history(result.history.size());
  std::ranges::transform(result.history, history.begin(), [](const TransportCheck& check) {
    return Progress{check.round, check.seconds, check.reg, check.marginal_error};
  });
  write_history(file, history);
  write_column(file, "/history/sweeps", result.history, &TransportCheck::sweeps);
  write_column(file, "/history/marginal_error", result.history, &TransportCheck::marginal_error);
  if (!result.history.empty() && !std::isnan(result.history[0].cost))
    write_column(file, "/history/cost", result.history, &TransportCheck::cost);
}

void write_measures(const AtomicFile& draft, const std::vector<std::size_t>& numbers,
                    const std::vector<Measure>& measures) {
  h5::File file = h5::File::create(draft.path(), draft.name());
  file.set("/", {{"content", std::string(kCopyMark)}});
  for (std::size_t k = 0; k < measures.size(); ++k) {
    const Points& points = measures[k].points;
    file.write(fmt::format("/{}/mass", numbers[k]), measures[k].shape, measures[k].mass);
    if (points.size() > 0)
      file.write(fmt::format("/{}/points", numbers[k]), {points.size(), points.dimension},
                 points.coordinates);
  }
  file.close();
}

h5::File open_result(const std::string& path) {
  const ByteStream readable(path);
  h5::File file = h5::File::open(path);
  Attributes attributes = file.attributes("/");
  if (attributes.contains("checkpoint_version"))
    refuse("{}: it is a checkpoint, not a result; continue it with ‹resume›", path);
  const auto* format = attributes.contains("format_version")
                           ? std::get_if<std::int64_t>(&attributes["format_version"])
                           : nullptr;
  if (format == nullptr || !attributes.contains("status"))
    refuse("{}: it is not a wbary result", path);
  if (*format > kFormatVersion)
    refuse("{}: its format version is {}, and this wbary reads up to {}", path, *format,
           kFormatVersion);
  return file;
}

}  // namespace wbary::io
