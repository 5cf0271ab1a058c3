#include "io/results/result_file.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <type_traits>

#include "base/refuse.h"
#include "io/atomic_file.h"
#include "io/byte_stream.h"
#include "network/root.h"
#include "network/rows.h"

namespace wbary::io {
namespace {

using Integers = std::vector<std::int64_t>;

/// An HDF5 file that replaces its target only in `commit`.
struct Output {
  Output(const std::string& path, const Provenance& provenance)
      : atomic(path), file(h5::File::create(atomic.path(), path)) {
    file.set("/", {{"format_version", kFormatVersion},
                   {"wbary_version", std::string(version())},
                   {"command", provenance.command},
                   {"method", provenance.method},
                   {"config", provenance.config},
                   {"seed", static_cast<std::int64_t>(provenance.seed)},
                   {"ranks", std::int64_t{provenance.ranks}}});
  }

  template <class Result>
  void set_outcome(const Result& result) {
    file.set("/", {{"status", std::string(name(result.status))},
                   {"reg", result.reg},
                   {"rounds", result.rounds},
                   {"solve_seconds", result.solve_seconds}});
  }

  /// A barycenter's names are kept beside their own, so that one script can read every result.
  template <class Result>
  void set_pairwise_outcome(const Result& result) {
    set_outcome(result);
    file.set("/", {{"marginal_error", result.marginal_error},
                   {"disagreement", result.marginal_error},
                   {"bytes_sent", std::int64_t{0}}});
  }

  void commit() {
    file.close();
    atomic.commit();
  }

  AtomicFile atomic;
  h5::File file;
};

std::int64_t byte_count(double bytes) { return static_cast<std::int64_t>(std::min(bytes, 9e18)); }

template <class Entry, class Member>
void write_column(h5::File& file, const char* name, const std::vector<Entry>& history,
                  const Member& member) {
  std::vector<std::decay_t<std::invoke_result_t<Member, const Entry&>>> column(history.size());
  std::ranges::transform(history, column.begin(), member);
  file.write(std::string("/history/") + name, {column.size()}, column);
}

void write_agents(h5::File& file, const Provenance& provenance, const BarycenterResult& result,
                  const Numbering& numbering, const Graph& graph, const Roster& roster) {
  const std::size_t count = numbering.weights.size();
  std::vector<double> costs(count);
  Integers ranks(count, -1);
  for (std::size_t agent = 0; agent < numbering.measures.size(); ++agent) {
    costs[numbering.measures[agent]] = result.agent_costs[agent];
    ranks[numbering.measures[agent]] = roster.host(agent);
  }
  file.write("/weights", {count}, numbering.weights);
  file.write("/agents/cost", {count}, costs);
  file.write("/agents/rank", {count}, ranks);
  file.write("/agents/names", provenance.names);
  for (const char* path : {"/weights", "/agents/cost", "/agents/rank"})
    file.attach_scale(path, 0, "/agents/names");
  Integers ends;
  for (const Edge& edge : graph.edges()) {
    for (const std::size_t agent : {edge.a, edge.b})
      ends.push_back(static_cast<std::int64_t>(numbering.measures[agent]));
  }
  file.write("/graph/edges", {graph.edges().size(), 2}, ends);
}

}  // namespace

void write_history(h5::File& file, const std::vector<Progress>& history) {
  write_column(file, "round", history, &Progress::round);
  write_column(file, "seconds", history, &Progress::seconds);
  write_column(file, "reg", history, &Progress::reg);
  write_column(file, "disagreement", history, &Progress::disagreement);
  write_column(file, "bytes_sent", history,
               [](const Progress& entry) { return byte_count(entry.bytes_sent); });
}

std::vector<Progress> read_history(const h5::File& file) {
  std::vector<Progress> history;
  for (const double round : file.read("/history/round"))
    history.push_back({static_cast<std::int64_t>(round)});
  for (const auto& [name, member] : {std::pair{"seconds", &Progress::seconds},
                                     {"reg", &Progress::reg},
                                     {"disagreement", &Progress::disagreement},
                                     {"bytes_sent", &Progress::bytes_sent}}) {
    const std::vector<double> column = file.read(std::string("/history/") + name);
    for (std::size_t k = 0; k < history.size(); ++k) history[k].*member = column.at(k);
  }
  return history;
}

void write_barycenter_result(const std::string& path, const Provenance& provenance,
                             BarycenterResult& result, const Domain& domain,
                             const Numbering& numbering, const Graph& graph, const Roster& roster) {
  const Communicator& comm = roster.comm();
  std::optional<Output> output;
  on_root(comm, [&] {
    h5::File& file = output.emplace(path, provenance).file;
    const Diagnosis& diagnosis = result.diagnosis;
    output->set_outcome(result);
    file.set("/", {{"reg_reached", result.reg_reached},
                   {"disagreement", result.disagreement},
                   {"bytes_sent", byte_count(result.bytes_sent)},
                   {"cost", result.cost},
                   {"cost_lower_bound", result.cost_lower_bound},
                   {"spectral_gap", diagnosis.spectral_gap},
                   {"gossip", std::int64_t{diagnosis.gossip}},
                   {"threads", std::int64_t{diagnosis.threads}},
                   {"gradient_seconds", diagnosis.gradient_seconds},
                   {"exchange_seconds", diagnosis.exchange_seconds},
                   {"waiting_seconds", diagnosis.waiting_seconds}});
    write_barycenter(file, {domain, result.barycenter});
    write_agents(file, provenance, result, numbering, graph, roster);
    write_history(file, result.history);
  });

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
    collect_rows(roster, rows, result.barycenter.size(), [&](std::size_t agent, Values row) {
      output->file.write_row(dataset, numbering.measures[agent], row);
    });
  }
  on_root(comm, [&] { output->commit(); });
}

void write_transport_result(const std::string& path, const Provenance& provenance,
                            const TransportResult& result, const Shape& source,
                            const Shape& target) {
  Output output(path, provenance);
  h5::File& file = output.file;
  output.set_pairwise_outcome(result);
  file.set("/", {{"cost", result.cost}, {"cost_lower_bound", result.cost_lower_bound}});
  file.write("/names", provenance.names);
  file.write("/potentials/source", source, result.source_potential);
  file.write("/potentials/target", target, result.target_potential);
  if (!result.plan.empty()) file.write("/plan", {size_of(source), size_of(target)}, result.plan);
  std::vector<Progress> history(result.history.size());
  std::ranges::transform(result.history, history.begin(), [](const TransportCheck& check) {
    return Progress{check.round, check.seconds, check.reg, check.marginal_error};
  });
  write_history(file, history);
  write_column(file, "sweeps", result.history, &TransportCheck::sweeps);
  write_column(file, "marginal_error", result.history, &TransportCheck::marginal_error);
  if (!result.history.empty() && !std::isnan(result.history[0].cost))
    write_column(file, "cost", result.history, &TransportCheck::cost);
  output.commit();
}

void write_distances_result(const std::string& path, const Provenance& provenance,
                            const Distances& result) {
  Output output(path, provenance);
  output.set_pairwise_outcome(result);
  output.file.write("/names", provenance.names);
  for (const auto& [dataset, values] :
       {std::pair{"/distances", &result.costs}, {"/lower_bounds", &result.lower_bounds}}) {
    output.file.write(dataset, {provenance.names.size(), provenance.names.size()}, *values);
    for (const std::size_t axis : {0, 1}) output.file.attach_scale(dataset, axis, "/names");
  }
  output.commit();
}

void write_measures(const std::string& path, const std::vector<std::size_t>& numbers,
                    const std::vector<Measure>& measures) {
  const AtomicFile atomic(path);
  h5::File file = h5::File::create(atomic.path(), path);
  for (std::size_t k = 0; k < measures.size(); ++k) {
    const Points& points = measures[k].points;
    file.write(fmt::format("/{}/mass", numbers[k]), measures[k].shape, measures[k].mass);
    if (points.size() > 0)
      file.write(fmt::format("/{}/points", numbers[k]), {points.size(), points.dimension},
                 points.coordinates);
  }
  file.close();
  atomic.commit();
}

h5::File open_result(const std::string& path) {
  const ByteStream readable(path);
  h5::File file = h5::File::open(path);
  h5::Attributes attributes = file.attributes("/");
  if (attributes.contains("checkpoint_version"))
    refuse("{}: it is a checkpoint, not a result; continue it with --resume", path);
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
