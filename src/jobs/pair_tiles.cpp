#include "jobs/pair_tiles.h"

#include <algorithm>
#include <atomic>
#include <cmath>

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

}  // namespace

std::size_t batch_size(std::size_t values) {
  return std::clamp<std::size_t>(kBatchValues / values, 1, 128);
}

Tiling::Tiling(ConstValues rows, ConstValues columns, std::size_t batch, bool symmetric, int ranks)
    : symmetric_(symmetric) {
  const auto enough = ranks == 1 ? 1 : static_cast<std::size_t>(std::ceil(3.5 * std::sqrt(ranks)));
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
  if (index >= size()) return {};
  std::size_t row = index / bands_.size();
  std::size_t column = index % bands_.size();
  if (symmetric_) {
    std::size_t length = 1;
    for (row = index; row >= length; ++length) row -= length;
    column = row + bands_.size() - length;
  }
  return {row_bands_[row], bands_[column]};
}

std::size_t Tiling::held_at_once(std::size_t values) const {
  const std::size_t band = std::max(std::ranges::max(row_bands_, {}, &Range::size).size(),
                                    std::ranges::max(bands_, {}, &Range::size).size());
  return std::clamp<std::size_t>(kBatchValues / (band * values), 1, 16);
}

void merge(io::PairFigures& into, const io::PairFigures& other) {
  into = {worse(into.status, other.status),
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

TileSolver::TileSolver(const io::Tile& tile, bool symmetric, Values values)
    : tile_(tile), mirrored_(symmetric && tile.rows.first == tile.columns.first), values_(values) {
  const std::size_t width = tile.columns.size();
  for (std::size_t at = 0; at < tile.pairs(); ++at) {
    if (values[2 * tile.pairs() + at] == 0 && (!mirrored_ || at / width < at % width))
      left_.push_back(at);
  }
}

std::vector<std::size_t> TileSolver::needs(std::size_t first_column) const {
  std::vector<std::size_t> numbers;
  if (left_.empty()) return numbers;
  for (const Range band :
       {tile_.rows, {first_column + tile_.columns.first, first_column + tile_.columns.last}}) {
    for (std::size_t k = band.first; k < band.last; ++k) numbers.push_back(k);
  }
  return numbers;
}

void TileSolver::solve(const Space& space, const Share& share, std::size_t first,
                       TransportOptions options, double seconds) {
  constexpr std::size_t kDone = SIZE_MAX;
  const Stopwatch watch;
  const int threads = options.threads;
  options.threads = std::max(1, threads / static_cast<int>(std::max<std::size_t>(left_.size(), 1)));
  std::atomic<bool> any_done = false;
  parallel_for(threads / options.threads, left_.size(),
               [&](std::size_t index, std::size_t /*thread*/) {
                 if (*options.stop || (any_done && watch.seconds() >= seconds)) return;
                 const std::size_t at = std::exchange(left_[index], kDone);
                 const std::size_t from = first + at / tile_.columns.size();
                 const std::size_t to = first + tile_.rows.size() + at % tile_.columns.size();
                 const TransportResult pair = solve_pair(space, share, from, to, options);
                 any_done = true;
#pragma omp critical(wbary_record_pair)
                 record(at, pair);
               });
  std::erase(left_, kDone);
}

void TileSolver::record(std::size_t at, const TransportResult& pair) {
  const std::size_t width = tile_.columns.size();
  const bool converged = pair.status == Status::kConverged;
  for (const std::size_t place : {at, mirrored_ ? at % width * width + at / width : at}) {
    values_[place] = pair.cost;
    values_[tile_.pairs() + place] = pair.cost_lower_bound;
    values_[2 * tile_.pairs() + place] = converged ? 1 : 0;
    values_[3 * tile_.pairs() + place] = pair.divergence;
  }
  merge(figures_[converged ? 1 : 0],
        {pair.status, pair.reg, pair.marginal_error, pair.rounds, pair.cost - pair.cost_lower_bound,
         0, relative_width(pair.cost_lower_bound, pair.cost), divergence_gap(pair)});
}

void TileQueue::add(TileSolver solver) {
  const std::vector<std::size_t> own = solver.needs(first_column_);
  solvers_.emplace_back(std::move(solver), needs_.size());
  needs_.insert(needs_.end(), own.begin(), own.end());
}

std::size_t TileQueue::pairs_left() const {
  std::size_t count = 0;
  for (const auto& entry : solvers_) count += entry.first.pairs_left();
  return count;
}

void TileQueue::solve(const Space& space, const Share& share, std::size_t first,
                      const TransportOptions& options, double seconds, Values changed) {
  const Stopwatch watch;
  std::ranges::fill(changed, 0);
  for (std::size_t k = 0; k < solvers_.size(); ++k) {
    auto& [solver, start] = solvers_[k];
    if (solver.pairs_left() == 0) continue;
    changed[k] = 1;
    solver.solve(space, share, first + start, options, seconds - watch.seconds());
    if (watch.seconds() >= seconds) return;
  }
}

void TileQueue::merge_into(io::PairFigures& converged, io::PairFigures& unconverged) const {
  for (const auto& entry : solvers_) {
    merge(converged, entry.first.converged());
    merge(unconverged, entry.first.unconverged());
  }
}

}  // namespace wbary::jobs
