#include "io/results/checkpoint.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <optional>

#include "base/refuse.h"
#include "base/text.h"
#include "io/results/result_file.h"
#include "io/results/sealed.h"
#include "io/results/series_file.h"
#include "iterate/state.h"
#include "network/root.h"
#include "network/rows.h"

namespace wbary::io {
namespace {

/// Every version has these, and no default could stand in for them.
bool is_essential(const std::string& key) {
  return key == "rounds" || key == "stage_reg" || key == "stage_tol" || key == "iterate";
}

std::string dataset_of(const Snapshot::Field& field) { return "/agents/" + field.name; }

/// The settings, scalars and fields of the file that the snapshot has no place for.
std::vector<std::string> unknown_keys(const h5::File& file, const Snapshot& snapshot) {
  std::vector<std::string> unknown;
  for (const auto& entry : file.attributes("/identity")) {
    if (!snapshot.identity.contains(entry.first)) unknown.push_back(excerpt(entry.first));
  }
  for (const auto& entry : file.attributes("/state")) {
    if (!snapshot.scalars.contains(entry.first) && !is_dispensable(entry.first))
      unknown.push_back(excerpt(entry.first));
  }
  for (const std::string& dataset : file.datasets(false)) {
    if (!dataset.starts_with("/history/") && !dataset.starts_with("/series/") &&
        !is_dispensable(dataset.substr(dataset.rfind('/') + 1)) &&
        std::ranges::find(snapshot.fields, dataset, dataset_of) == snapshot.fields.end())
      unknown.push_back(excerpt(dataset));
  }
  return unknown;
}

/// Other settings have other state, so the unknown keys of an earlier version are named only if the
/// settings agree.
h5::File open_checkpoint(const std::string& path, const Snapshot& snapshot) {
  h5::File file = open_sealed(path);
  const auto found = attribute<std::int64_t>(file.attributes("/"), "checkpoint_version", path);
  if (found <= snapshot.version) require_same_run(file, snapshot.identity, path);
  if (const auto unknown = unknown_keys(file, snapshot); !unknown.empty()) {
    refuse(
        "{}: the checkpoint, of version {}, has {}, which this wbary does not know; it reads up "
        "to version {}",
        path, found, fmt::join(unknown, ", "), snapshot.version);
  }
  require_readable(file, snapshot.version, path);
  return file;
}

}  // namespace

void save_checkpoint(const std::string& path, const Snapshot& snapshot,
                     const RankLayout& rank_layout, SeriesRecord* series) {
  std::optional<SealedWriter> writer;
  on_root(rank_layout.world(), [&] {
    h5::File& file = writer.emplace(path, snapshot.version, snapshot.identity).file();
    file.set("/state", {snapshot.scalars.begin(), snapshot.scalars.end()});
    write_history(file, snapshot.history);
    for (const Snapshot::Field& field : snapshot.fields) {
      if (field.offset == 0)
        file.reserve(dataset_of(field), {rank_layout.hosts().size(), field.width});
    }
  });
  for (const Snapshot::Field& field : snapshot.fields) {
    collect_rows(rank_layout, field.rows, [&](std::size_t agent, std::size_t first, Values values) {
      writer->file().write_part(dataset_of(field), agent * field.width + field.offset + first,
                                values);
    });
  }
  if (series != nullptr) write_series(writer ? &writer->file() : nullptr, *series, rank_layout);
  on_root(rank_layout.world(), [&] { writer->commit(); });
}

void load_series(const std::string& path, SeriesRecord& series, const RankLayout& rank_layout,
                 std::size_t width) {
  std::optional<h5::File> file;
  on_root(rank_layout.world(), [&] {
    file = open_sealed(path);
    require_readable(*file, State::kVersion, path);
    require_same_run(*file, series.identity, path);
  });
  read_series(file ? &*file : nullptr, series, rank_layout, width);
  series.has_snapshot =
      rank_layout.world().max(file && !file->attributes("/state").empty() ? 1 : 0) > 0;
}

void load_checkpoint(const std::string& path, Snapshot& snapshot, const RankLayout& rank_layout) {
  std::optional<h5::File> file;
  std::vector<double> scalars;
  std::vector<std::size_t> stored_fields;
  on_root(rank_layout.world(), [&] {
    file = open_checkpoint(path, snapshot);
    Attributes state = file->attributes("/state");
    for (const auto& [key, fallback] : snapshot.scalars) {
      if (!is_essential(key)) state.try_emplace(key, fallback);
      scalars.push_back(attribute<double>(state, key, path));
    }
    snapshot.history = read_history(*file);
    for (std::size_t k = 0; k < snapshot.fields.size(); ++k) {
      const Snapshot::Field& field = snapshot.fields[k];
      if (!file->has(dataset_of(field))) {
        if (is_essential(field.name)) refuse("{}: the checkpoint lacks '{}'", path, field.name);
        continue;
      }
      if (file->shape(dataset_of(field)) != Shape{rank_layout.hosts().size(), field.width})
        refuse("{}: the checkpoint's '{}' has the wrong shape", path, field.name);
      stored_fields.push_back(k);
    }
  });
  rank_layout.world().broadcast(scalars);
  rank_layout.world().broadcast(stored_fields);
  rank_layout.world().broadcast(snapshot.history);
  auto next = scalars.begin();
  for (auto& entry : snapshot.scalars) entry.second = *next++;
  for (const std::size_t k : stored_fields) {
    const Snapshot::Field& field = snapshot.fields[k];
    deal_rows(rank_layout, field.rows, [&](std::size_t agent, std::size_t first, Values values) {
      file->read_part(dataset_of(field), agent * field.width + field.offset + first, values);
    });
  }
}

}  // namespace wbary::io
