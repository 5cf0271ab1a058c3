#include "iterate/overlapped_directions.h"

#include <algorithm>

#include "base/vector_ops.h"

namespace wbary {
namespace {

/// The pass over the cells is this share of the work that the mean overlaps. The coarse solve is
/// the rest.
constexpr double kShareOfCells = 0.85;

}  // namespace

OverlappedDirections::OverlappedDirections(Network& network, const LocalAgents& local,
                                           const CoarseCorrection& correction,
                                           const QuasiNewton& newton)
    : mean_(*network.single_mean()),
      local_(local),
      correction_(correction),
      newton_(newton),
      nodes_(local.size(), correction.map().coarse_size()),
      slopes_(local.size(), QuasiNewton::kSlopes),
      pieces_(local.threads(), std::vector<Piece>(correction.map().pieces())),
      node_mixer_(network.mixer(nodes_.width())) {}

void OverlappedDirections::form(const Rows& log_q, ConstValues reference, ConstValues log_reference,
                                std::int64_t round,
                                FunctionRef<void(std::size_t, const Figures&)> take) {
  slopes_.clear();
  mean_.start(log_q, log_reference);
  local_.for_each(
      [&](std::size_t slot, std::size_t thread) { correct(slot, thread, log_q[slot], reference); });
  mean_.finish_adding();
  node_mixer_->share(nodes_, round);
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    const double bytes = mean_.bytes_of(slot) + node_mixer_->direction(slot, thread, nodes_[slot]);
    take(slot, {slopes_[slot], complete(slot, thread, log_q[slot], reference), bytes});
  });
}

void OverlappedDirections::correct(std::size_t slot, std::size_t thread, ConstValues log_q,
                                   ConstValues reference) {
  const auto on_piece = [&](std::size_t first, ConstValues gradient) {
    newton_.add_earlier_slopes(slot, first, gradient, slopes_[slot]);
    mean_.advance(kShareOfCells * static_cast<double>(first + gradient.size()) /
                  static_cast<double>(reference.size()));
  };
  correction_.solve_on_nodes(log_q, reference, on_piece, nodes_[slot], thread);
}

double OverlappedDirections::complete(std::size_t slot, std::size_t thread, ConstValues log_q,
                                      ConstValues reference) {
  const GridMap& map = correction_.map();
  const Values scratch = correction_.scratch(thread);
  std::vector<Piece>& pieces = pieces_[thread];
  std::ranges::fill(pieces, Piece());
  std::optional<Range> columns = mean_.next_columns();
  const ConstValues across = map.spread_across(nodes_[slot], scratch);
  const auto make_pieces = [&](Range within) {
    for (std::size_t k = 0; k < pieces.size(); ++k) {
      const Range cells = map.cells_in(k);
      if (pieces[k].is_done || overlap(cells, within).size() < cells.size()) continue;
      const ConstValues logs = log_q.subspan(cells.first, cells.size());
      const Values direction = newton_.direction(slot).subspan(cells.first, cells.size());
      mean_.read(cells.first, direction);
      vec::combine(1, direction, -1, logs, direction);
      vec::combine(1, direction, 1, map.spread_piece(k, across, scratch), direction);
      pieces[k].size = measure_slopes(logs, reference.subspan(cells.first), {{direction.data()}, 1},
                                      {&pieces[k].slope, 1});
      pieces[k].is_done = true;
      mean_.advance(1);
    }
  };
  for (; columns; columns = mean_.next_columns()) make_pieces(*columns);
  make_pieces({0, log_q.size()});

  double size = 0;
  for (const Piece& piece : pieces) {
    slopes_[slot][0] += piece.slope;
    size += piece.size;
  }
  return size;
}

}  // namespace wbary
