#include "jobs/pair_tiles.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <functional>

#include "base/parallel.h"
#include "base/stopwatch.h"
#include "base/vector_ops.h"
#include "network/root.h"
#include "problem/pair.h"
#include "problem/verdict.h"

namespace wbary::jobs {
namespace {

constexpr std::size_t kBatchValues = std::size_t{1} << 22;

/// So many runs of about equal work. None is empty, or much over twice as long as the mean.
std::vector<Range> bands_of(ConstValues given, std::size_t count) {
  const double least = 0.7 * vec::sum(given) / static_cast<double>(given.size());
  std::vector<double> ends(given.size() + 1);
  for (std::size_t k = 0; k < given.size(); ++k) ends[k + 1] = ends[k] + std::max(given[k], least);
  std::vector<Range> bands;
  for (std::size_t first = 0; bands.size() < count; first = bands.back().last) {
    const std::size_t left = count - bands.size();
    const double aim = ends[first] + (ends.back() - ends[first]) / static_cast<double>(left);
    std::size_t last = first + 1;
    while (last + left <= given.size() && ends[last] + ends[last + 1] < 2 * aim) ++last;
    bands.push_back({first, last});
  }
  return bands;
}

/// Appends a tile's values. A sheet of equal values takes the room of one.
void pack_sheets(ConstValues values, std::vector<double>& packed) {
  const std::size_t pairs = values.size() / io::Tile::kSheets;
  for (std::size_t first = 0; first < values.size(); first += pairs) {
    const ConstValues sheet = values.subspan(first, pairs);
    const bool varies =
        std::memcmp(sheet.data(), sheet.data() + 1, sheet.size_bytes() - sizeof(double)) != 0;
    packed.push_back(varies ? 1 : 0);
    packed.insert(packed.end(), sheet.begin(), varies ? sheet.end() : sheet.begin() + 1);
  }
}

/// Returns what follows them in `packed`.
ConstValues unpack_sheets(ConstValues packed, Values values) {
  const std::size_t pairs = values.size() / io::Tile::kSheets;
  for (std::size_t first = 0; first < values.size(); first += pairs) {
    const ConstValues given = packed.subspan(1, packed[0] != 0 ? pairs : 1);
    copy_values(given, values.subspan(first));
    std::ranges::fill(values.subspan(first, pairs).subspan(given.size()), given[0]);
    packed = packed.subspan(1 + given.size());
  }
  return packed;
}

}  // namespace

std::size_t batch_size(std::size_t values) {
  return std::clamp<std::size_t>(kBatchValues / values, 1, 128);
}

Tiling::Tiling(ConstValues rows, ConstValues columns, std::size_t batch, bool symmetric, int ranks)
    : symmetric_(symmetric) {
  const auto enough = ranks == 1 ? 1 : static_cast<std::size_t>(std::ceil(7 * std::sqrt(ranks)));
  const auto fewest = [&](ConstValues side) {
    return std::min(side.size(), std::max((side.size() + batch - 1) / batch, enough));
  };
  // The share of the turns' time that is work. Tiles on the diagonal are halves.
  const auto fill = [&](std::size_t count) {
    const std::size_t tiles = tiles_of(fewest(rows), count);
    const std::size_t turns = (tiles + ranks - 1) / ranks;
    return (static_cast<double>(tiles) - (symmetric ? static_cast<double>(count) / 2 : 0)) /
           static_cast<double>(turns);
  };
  std::size_t count = fewest(columns);
  const std::size_t most = ranks == 1 ? count : std::min(columns.size(), count + count / 5);
  for (std::size_t more = count; more <= most; ++more)
    count = fill(more) > fill(count) ? more : count;
  bands_ = bands_of(columns, count);
  row_bands_ = symmetric ? bands_ : bands_of(rows, fewest(rows));
}

io::Tile Tiling::operator[](std::size_t index) const {
  const std::size_t count = bands_.size();
  // Each row begins one further on, or a rank might get the same column in every turn.
  if (!symmetric_) return {row_bands_[index / count], bands_[(index + index / count) % count]};
  if (index + count >= size()) return {bands_[size() - 1 - index], bands_[size() - 1 - index]};
  std::size_t column = 1;
  for (; index >= column; ++column) index -= column;
  return {bands_[index], bands_[column]};
}

std::size_t Tiling::held_at_once(std::size_t values) const {
  const std::size_t band = std::max(std::ranges::max(row_bands_, {}, &Range::size).size(),
                                    std::ranges::max(bands_, {}, &Range::size).size());
  return std::clamp<std::size_t>(kBatchValues / (band * values), 1, 40);
}

void merge(io::PairFigures& into, const io::PairFigures& other) {
  into = {std::max(into.status, other.status),
          std::max(into.reg, other.reg),
          std::max(into.marginal_error, other.marginal_error),
          std::max(into.rounds, other.rounds),
          std::max(into.width, other.width),
          std::max(into.solve_seconds, other.solve_seconds),
          std::max(into.relative_width, other.relative_width),
          std::max(into.divergence_gap, other.divergence_gap)};
}

io::PairFigures worst_of(const io::PairFigures& own, const Communicator& comm) {
  std::array worst{
      own.divergence_gap, own.reg,           own.marginal_error, static_cast<double>(own.rounds),
      own.width,          own.solve_seconds, own.relative_width};
  comm.max(worst);
  return {worst_status(own.status, comm),
          worst[1],
          worst[2],
          static_cast<std::int64_t>(worst[3]),
          worst[4],
          worst[5],
          worst[6],
          worst[0]};
}

void TileQueue::add(std::size_t index, const io::Tile& tile, Values values) {
  const bool mirrored = symmetric_ && tile.rows.first == tile.columns.first;
  const std::size_t width = tile.columns.size();
  const std::size_t before = left_.size();
  for (std::uint32_t at = 0; at < tile.pairs(); ++at) {
    if (values[2 * tile.pairs() + at] == 0 && (!mirrored || at / width < at % width))
      left_.push_back({static_cast<std::uint32_t>(tiles_.size()), at, false});
  }
  tiles_.push_back({index, tile, mirrored, values, needs_.size()});
  if (left_.size() == before) return;
  for (const Range band :
       {tile.rows, {first_column_ + tile.columns.first, first_column_ + tile.columns.last}}) {
    for (std::size_t k = band.first; k < band.last; ++k) needs_.push_back(k);
  }
}

std::vector<double> TileQueue::solve(const Space& space, const Share& share, std::size_t first,
                                     TransportOptions options, double seconds) {
  const Stopwatch watch;
  const int threads = options.threads;
  options.threads = std::max(1, threads / static_cast<int>(std::max<std::size_t>(left_.size(), 1)));
  std::atomic<bool> is_over = false;
  parallel_for(threads / options.threads, left_.size(),
               [&](std::size_t index, std::size_t /*thread*/) {
                 if (is_over || *options.stop) return;
                 Pair& next = left_[index];
                 const HeldTile& held = tiles_[next.tile];
                 const std::size_t rows = first + held.first_need;
                 const std::size_t width = held.tile.columns.size();
                 TransportResult pair;
                 try {
                   const Cancellation scope(options.stop);
                   pair = solve_pair(space, share, rows + next.at / width,
                                     rows + held.tile.rows.size() + next.at % width, options);
                 } catch (const Stopped&) {
                   return;
                 }
                 next.is_done = true;
                 if (watch.seconds() >= seconds) is_over = true;
#pragma omp critical(wbary_record_pair)
                 record(held, next.at, pair);
               });
  std::vector<double> changes;
  std::size_t unpacked = 0;  // The pairs are in the order of their tiles.
  for (const Pair& pair : left_) {
    if (!pair.is_done || pair.tile < unpacked) continue;
    changes.push_back(static_cast<double>(tiles_[pair.tile].index));
    pack_sheets(tiles_[pair.tile].values, changes);
    unpacked = pair.tile + 1;
  }
  std::erase_if(left_, std::mem_fn(&Pair::is_done));
  return changes;
}

void TileQueue::record(const HeldTile& held, std::size_t at, const TransportResult& pair) {
  const std::size_t width = held.tile.columns.size();
  const std::size_t sheet = held.tile.pairs();
  const bool converged = pair.status == Status::kConverged;
  for (const std::size_t place : {at, held.mirrored ? at % width * width + at / width : at}) {
    held.values[place] = pair.cost;
    held.values[sheet + place] = pair.cost_lower_bound;
    held.values[2 * sheet + place] = converged ? 1 : 0;
    held.values[3 * sheet + place] = pair.divergence;
  }
  merge(figures_[converged ? 1 : 0],
        {pair.status, pair.reg, pair.marginal_error, pair.rounds, pair.cost - pair.cost_lower_bound,
         0, relative_width(pair.cost_lower_bound, pair.cost), divergence_gap(pair)});
}

void for_each_change(const Tiling& tiling, ConstValues packed,
                     FunctionRef<void(const io::Tile&, ConstValues)> visit) {
  std::vector<double> values;
  while (!packed.empty()) {
    const io::Tile tile = tiling[static_cast<std::size_t>(packed[0])];
    values.resize(tile.values());
    packed = unpack_sheets(packed.subspan(1), values);
    visit(tile, values);
  }
}

}  // namespace wbary::jobs
