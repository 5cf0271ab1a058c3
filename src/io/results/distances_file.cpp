#include "io/results/distances_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <vector>

#include "base/machine.h"

namespace wbary::io {
namespace {

constexpr std::array<const char*, Tile::kSheets> kPaths{"/distances", "/lower_bounds", "/converged",
                                                        "/sinkhorn_divergence"};
constexpr int kCheckpointVersion = 3;
/// Entries of a matrix that the root keeps in memory, for each rank that would wait for its file.
constexpr std::size_t kHeldARank = 1 << 17;
constexpr std::size_t kMostHeld = 1 << 25;

void copy_sheets(const Store& from, Store& to, std::size_t count,
                 std::span<const char* const> sheets) {
  constexpr std::size_t kBatch = std::size_t{1} << 19;
  std::vector<double> values;
  for (const char* path : sheets) {
    for (std::size_t first = 0; first < count; first += kBatch) {
      values.resize(std::min(kBatch, count - first));
      from.read_part(path, first, values);
      to.write_part(path, first, values);
    }
  }
}

}  // namespace

DistancesFile::DistancesFile(Destination& destination, const Provenance& provenance,
                             const Against& against, bool symmetric, double divergence_reg,
                             int ranks)
    : output_(destination, provenance),
      shape_{provenance.names.size(),
             (against.names.empty() ? provenance.names : against.names).size()},
      symmetric_(symmetric),
      sheets_(std::span(kPaths).first(divergence_reg > 0 ? 4 : 3)) {
  using Blank = Store::Blank;
  const std::size_t count = size_of(shape_);
  const bool holds =
      !destination.is_in_memory() && ranks > 1 && count <= std::min(kHeldARank * ranks, kMostHeld);
  Store& file = output_.file;
  if (divergence_reg > 0) file.set("/", {{"divergence_reg", divergence_reg}});
  file.write("/names", provenance.names);
  if (!against.names.empty()) file.write("/against_names", against.names);
  if (!against.labels.empty()) file.write("/against_labels", against.labels);
  for (std::size_t number = 0; number < sheets_.size(); ++number) {
    const char* sheet = sheets_[number];
    const bool flags = number == 2;
    file.reserve(sheet, shape_, flags ? Blank::kIntegers : Blank::kNan);
    for (const std::size_t axis : {0, 1})
      file.attach_scale(sheet, axis,
                        axis == 0 || against.names.empty() ? "/names" : "/against_names");
    if (holds) held_.emplace_back(count, flags ? 0 : std::nan(""));
    const double diagonal = flags ? 1 : 0;
    for (std::size_t k = 0; k < shape_[1] && symmetric; ++k)
      put(number, k * shape_[1] + k, {&diagonal, 1});
  }
}

void fill_unsolved(const Tile& tile, bool symmetric, Values values) {
  const bool has_diagonal = symmetric && tile.rows.first == tile.columns.first;
  for (std::size_t sheet = 0; sheet < Tile::kSheets; ++sheet) {
    const bool flags = sheet == 2;
    const Values own = values.subspan(sheet * tile.pairs(), tile.pairs());
    std::ranges::fill(own, flags ? 0 : std::nan(""));
    for (std::size_t at = 0; at < own.size() && has_diagonal; at += tile.columns.size() + 1)
      own[at] = flags ? 1 : 0;
  }
}

void DistancesFile::put(std::size_t sheet, std::size_t first, ConstValues values) {
  if (held_.empty()) return output_.file.write_part(sheets_[sheet], first, values);
  copy_values(values, Values(held_[sheet]).subspan(first, values.size()));
}

void DistancesFile::flush() {
  for (std::size_t sheet = 0; sheet < held_.size(); ++sheet)
    output_.file.write_part(sheets_[sheet], 0, held_[sheet]);
}

void DistancesFile::read(const Tile& tile, Values out) const {
  const std::size_t width = tile.columns.size();
  for (std::size_t sheet = 0; sheet < sheets_.size(); ++sheet) {
    for (std::size_t i = tile.rows.first; i < tile.rows.last; ++i, out = out.subspan(width)) {
      const std::size_t first = i * shape_[1] + tile.columns.first;
      held_.empty()
          ? output_.file.read_part(sheets_[sheet], first, out.first(width))
          : copy_values(ConstValues(held_[sheet]).subspan(first, width), out.first(width));
    }
  }
}

void DistancesFile::write(const Tile& tile, ConstValues values) {
  const std::size_t width = tile.columns.size();
  const bool mirrored = symmetric_ && tile.rows.first != tile.columns.first;
  std::vector<double> column(tile.rows.size());
  for (std::size_t sheet = 0; sheet < sheets_.size(); ++sheet) {
    for (std::size_t i = 0; i < column.size(); ++i)
      put(sheet, (tile.rows.first + i) * shape_[1] + tile.columns.first,
          values.subspan(i * width, width));
    for (std::size_t j = 0; j < width && mirrored; ++j) {
      for (std::size_t i = 0; i < column.size(); ++i) column[i] = values[i * width + j];
      put(sheet, (tile.columns.first + j) * shape_[1] + tile.rows.first, column);
    }
    values = values.subspan(tile.pairs());
  }
}

void DistancesFile::save(const std::string& path, const Identity& identity,
                         const PairFigures& converged) {
  flush();
  SealedWriter writer(path, kCheckpointVersion, identity);
  writer.file().set("/state", {{"reg", converged.reg},
                               {"marginal_error", converged.marginal_error},
                               {"rounds", converged.rounds},
                               {"width", converged.width},
                               {"relative_width", converged.relative_width},
                               {"divergence_gap", converged.divergence_gap},
                               {"seconds", converged.solve_seconds}});
  for (const char* sheet : sheets_) writer.file().reserve(sheet, shape_);
  copy_sheets(output_.file, writer.file(), size_of(shape_), sheets_);
  writer.commit();
}

PairFigures DistancesFile::resume(const std::string& path, const Identity& identity) {
  const h5::File file = open_sealed(path);
  require_readable(file, kCheckpointVersion, path);
  require_same_run(file, identity, path);
  copy_sheets(file, output_.file, size_of(shape_), sheets_);
  for (std::size_t sheet = 0; sheet < held_.size(); ++sheet)
    file.read_part(sheets_[sheet], 0, held_[sheet]);
  const Attributes state = file.attributes("/state");
  const auto real = [&](const char* key) { return attribute<double>(state, key, path); };
  return {Status::kConverged,
          real("reg"),
          real("marginal_error"),
          attribute<std::int64_t>(state, "rounds", path),
          real("width"),
          real("seconds"),
          state.contains("relative_width") ? real("relative_width") : 0,
          state.contains("divergence_gap") ? real("divergence_gap") : 0};
}

void DistancesFile::finish(const PairFigures& figures) {
  flush();
  output_.set_pairwise_outcome(figures);
}

void require_room_for_distances(const std::string& path, const Shape& shape) {
  namespace fs = std::filesystem;
  std::error_code error;
  const auto free =
      static_cast<double>(fs::space(fs::absolute(path, error).parent_path(), error).available);
  const double bytes = 8 * 3 * static_cast<double>(size_of(shape));
  // Some file systems report no free space at all, whatever they have.
  if (!error && free > 0 && bytes > free) {
    refuse("{}: a matrix of {} × {} distances needs {}, but its disk has {} free", path, shape[0],
           shape[1], format_bytes(bytes), format_bytes(free));
  }
}

}  // namespace wbary::io
