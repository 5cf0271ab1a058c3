#include "io/results/series_file.h"

#include <fmt/format.h>

#include <array>
#include <type_traits>

#include "io/results/result_file.h"
#include "network/root.h"
#include "network/rows.h"

namespace wbary::io {
namespace {

using AgentRows = std::vector<std::vector<double>>;

/// In the order in which they are stored.
void for_each_figure(BarycenterResult& result, auto visit) {
  Diagnosis& diagnosis = result.diagnosis;
  for (double* figure :
       {&result.reg, &result.reg_reached, &result.solve_seconds, &result.disagreement,
        &result.bytes_sent, &result.cost, &result.cost_lower_bound, &diagnosis.gradient_seconds,
        &diagnosis.exchange_seconds, &diagnosis.waiting_seconds, &diagnosis.spectral_gap,
        &diagnosis.even_spectral_gap})
    visit(*figure);
  visit(result.rounds);
  visit(diagnosis.gossip);
  visit(diagnosis.threads);
  visit(result.sharpened);
  visit(result.cost_excess);
}

auto rows_by_name(BarycenterResult& result) {
  return std::array{std::pair{"/estimates", &result.estimates}, std::pair{"/duals", &result.duals}};
}

std::string group_of_solve(std::size_t solve) { return fmt::format("/series/{}", solve); }

/// Of all the ranks of an agent together.
std::size_t whole_width(std::size_t width, const RankLayout& rank_layout) {
  return static_cast<std::size_t>(
      rank_layout.world().max(rank_layout.agent_ranks()->total(static_cast<double>(width))));
}

void write_solve(Store* file, const std::string& group, BarycenterResult& result,
                 const RankLayout& rank_layout) {
  const Communicator& comm = rank_layout.world();
  const std::size_t points = whole_width(result.barycenter.size(), rank_layout);
  on_root(comm, [&] {
    std::vector<double> figures;
    for_each_figure(result, [&](auto figure) { figures.push_back(static_cast<double>(figure)); });
    file->write(group + "/figures", {figures.size()}, figures);
    file->write(group + "/costs", {result.agent_costs.size()}, result.agent_costs);
    write_history(*file, result.history, group);
    file->reserve(group + "/barycenter", {points});
    if (const Points& support = result.support; support.size() > 0)
      file->write(group + "/support", {support.size(), support.dimension}, support.coordinates);
  });
  write_barycenter(file, group + "/barycenter", result.barycenter, rank_layout);
  for (const auto& [name, rows] : rows_by_name(result)) {
    if (comm.max(static_cast<double>(rows->size())) == 0) continue;
    const std::string dataset = group + name;
    on_root(comm, [&] { file->reserve(dataset, {rank_layout.hosts().size(), points}); });
    collect_rows(rank_layout, std::vector<Values>(rows->begin(), rows->end()),
                 [&](std::size_t agent, std::size_t first, Values values) {
                   file->write_part(dataset, agent * points + first, values);
                 });
  }
}

BarycenterResult read_solve(const Store* file, const std::string& group,
                            const RankLayout& rank_layout, std::size_t width) {
  const Communicator& comm = rank_layout.world();
  const std::size_t points = whole_width(width, rank_layout);
  BarycenterResult result{Status::kConverged};
  std::vector<double> figures;
  on_root(comm, [&] {
    figures = file->read(group + "/figures");
    result.agent_costs = file->read(group + "/costs");
    result.history = read_history(*file, group);
    if (!rank_layout.is_split()) result.barycenter = file->read(group + "/barycenter");
    if (file->has(group + "/support")) result.support.coordinates = file->read(group + "/support");
  });
  for (auto* values :
       {&figures, &result.agent_costs, &result.barycenter, &result.support.coordinates})
    comm.broadcast(*values);
  if (!result.support.coordinates.empty())
    result.support.dimension = result.support.coordinates.size() / result.barycenter.size();
  comm.broadcast(result.history);
  std::size_t next = 0;
  for_each_figure(result, [&](auto& figure) {
    if (next < figures.size())
      figure = static_cast<std::decay_t<decltype(figure)>>(figures[next++]);
  });
  const auto deal = [&](const std::string& dataset, std::size_t stride) {
    AgentRows rows(rank_layout.local().size(), std::vector<double>(width));
    deal_rows(rank_layout, std::vector<Values>(rows.begin(), rows.end()),
              [&](std::size_t agent, std::size_t first, Values values) {
                file->read_part(dataset, agent * stride + first, values);
              });
    return rows;
  };
  if (rank_layout.is_split()) {
    for (std::vector<double>& part : deal(group + "/barycenter", 0))
      result.barycenter = std::move(part);
  }
  for (const auto& [name, rows] : rows_by_name(result)) {
    if (comm.max(file != nullptr && file->has(group + name) ? 1 : 0) > 0)
      *rows = deal(group + name, points);
  }
  return result;
}

}  // namespace

void write_series(Store* file, SeriesRecord& series, const RankLayout& rank_layout) {
  for (std::size_t solve = 0; solve < series.solves.size(); ++solve)
    write_solve(file, group_of_solve(solve), series.solves[solve], rank_layout);
  on_root(rank_layout.world(), [&] {
    if (series.frame_factors.empty()) return;
    file->write("/series/frames", {series.frame_values.size()}, series.frame_values);
    file->write("/series/factors", {series.frame_factors.size()}, series.frame_factors);
  });
}

void read_series(const Store* file, SeriesRecord& series, const RankLayout& rank_layout,
                 std::size_t width) {
  const Communicator& comm = rank_layout.world();
  const auto is_stored = [&](const std::string& path) {
    return comm.max(file != nullptr && file->has(path) ? 1 : 0) > 0;
  };
  for (std::size_t solve = 0; is_stored(group_of_solve(solve)); ++solve)
    series.solves.push_back(read_solve(file, group_of_solve(solve), rank_layout, width));
  if (!is_stored("/series/frames")) return;
  on_root(comm, [&] {
    series.frame_values = file->read("/series/frames");
    series.frame_factors = file->read("/series/factors");
  });
  comm.broadcast(series.frame_factors);
}

}  // namespace wbary::io
