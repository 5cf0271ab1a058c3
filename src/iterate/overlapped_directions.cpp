#include "iterate/overlapped_directions.h"

#include <optional>

#include "base/message_progress.h"
#include "base/simd_targets.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

/// The shares of the mean's time that have passed when each pass over the cells ends. It should be
/// back somewhat before the second does.
constexpr double kAfterFirstPass = 0.56;
constexpr double kAfterSecondPass = 1.2;

}  // namespace

OverlappedDirections::OverlappedDirections(Network& network, const LocalAgents& local,
                                           SignalOrigin& origin, const CoarseCorrection& correction,
                                           const QuasiNewton& newton)
    : mean_(*network.compact_mean()),
      local_(local),
      origin_(origin),
      correction_(correction),
      newton_(newton),
      nodes_(local.size(), correction.map().coarse_size()),
      gradients_(local.size(), nodes_.width()),
      figures_(local.size()),
      pieces_(local.threads(), std::vector<Piece>(correction.map().pieces())),
      node_mixer_(network.mixer(nodes_.width())) {}

void OverlappedDirections::form(const Rows& log_q, ConstValues reference, bool moves) {
  origin_.send(log_q);
  moves = moves && origin_.begin_move();
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    gather_gradient(slot, thread, log_q[slot], reference);
    if (!is_alone()) correction_.solve_on_nodes(nodes_[slot], thread);
  });
  correction_.wait_for_nodes();
  mean_.advance(is_alone() ? kAfterFirstPass : 1);
  if (is_alone()) {
    correction_.solve_on_nodes(nodes_[0], 0);
    node_mixer_->begin_sharing(nodes_);
    write_direction(0, 0, log_q[0], reference, moves);
    mean_.advance(1);
  }
  node_mixer_->share(nodes_, 0);  // A mean is the same in every round.
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    Figures& own = figures_[slot];
    own.bytes_sent = mean_.bytes_of(slot) + node_mixer_->direction(slot, thread, nodes_[slot]);
    if (!is_alone()) write_direction(slot, thread, log_q[slot], reference, moves && slot == 0);
    own.slopes[0] += vec::dot(gradients_[slot], nodes_[slot]);
  });
}

void OverlappedDirections::gather_gradient(std::size_t slot, std::size_t thread, ConstValues log_q,
                                           ConstValues reference) {
  // A split agent's solve waits for the nodes of its other ranks, so those have the link first.
  const bool advances = is_alone() && !correction_.is_shared();
  Figures& all = figures_[slot] = {};
  const auto gradient = [&](std::size_t first, Values piece) {
    std::array<double, QuasiNewton::kSlopes> slopes{};
    newton_.measure_earlier(slot, {first, first + piece.size()}, log_q, reference, slopes, piece);
    vec::combine(1, all.slopes, 1, slopes, all.slopes);
    if (advances)
      mean_.advance(kAfterFirstPass * static_cast<double>(first) /
                    static_cast<double>(log_q.size()));
    MessageProgress::poll();
    return piece;
  };
  copy_values(correction_.gather(gradient, thread), gradients_[slot]);
}

void OverlappedDirections::write_direction(std::size_t slot, std::size_t thread, ConstValues log_q,
                                           ConstValues reference, bool moves_origin) {
  const GridMap& map = correction_.map();
  const Values scratch = correction_.scratch(thread);
  const ConstValues across = is_alone() ? ConstValues() : map.spread_across(nodes_[slot], scratch);
  const auto add_correction = [&](std::size_t piece, Values direction) {
    const ConstValues rest = map.spread_piece(piece, across, scratch);
    const FlushSubnormals as_in_a_step;
    vec::combine(1, direction, 1, rest, direction);
  };
  std::vector<Piece>& pieces = pieces_[thread];
  double done = 0;
  // A rank that waited for nodes with some of the other mean unsent could hold up their sender.
  std::optional<double> had_sent_all;  // The share that was done then.
  const auto advance = [&] {
    const double share = done / static_cast<double>(pieces.size());
    mean_.advance(kAfterFirstPass + share * (kAfterSecondPass - kAfterFirstPass));
    if (had_sent_all) node_mixer_->advance((share - *had_sent_all) / (1 - *had_sent_all));
    if (!had_sent_all && mean_.has_sent_all()) had_sent_all = share;
  };
  while (done < static_cast<double>(pieces.size())) {
    const double before = done;
    for (std::size_t k = 0; k < pieces.size(); ++k) {
      const Range cells = map.cells_in(k);
      Piece& piece = pieces[k];
      if (piece.is_done || !mean_.has_arrived(cells)) continue;
      const Values direction = newton_.direction(slot).subspan(cells.first, cells.size());
      mean_.direction(slot, cells.first, direction);
      piece.size = newton_.measure_newest(slot, cells, log_q, reference, {&piece.slope, 1});
      if (moves_origin) origin_.move(cells);
      piece.is_done = true;
      ++done;
      is_alone() ? advance() : add_correction(k, direction);
      MessageProgress::poll();
    }
    if (done == before) mean_.end_step();
  }

  for (Piece& piece : pieces) {
    figures_[slot].slopes[0] += piece.slope;
    figures_[slot].size += piece.size;
    piece = {};
  }
}

void OverlappedDirections::spread_correction(GridMap::Deliver take) const {
  correction_.map().spread(nodes_[0], take, correction_.scratch(0));
}

}  // namespace wbary
