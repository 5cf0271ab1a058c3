#include "iterate/overlapped_directions.h"

#include <algorithm>

#include "base/message_progress.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

/// The shares of the overlapped work that are done after the pass for the coarse correction, after
/// its solve, and after the earlier slopes. The pieces of the direction are the rest.
constexpr double kAfterPass = 0.27;
constexpr double kAfterSolve = 0.33;
constexpr double kAfterSlopes = 0.68;
/// The means go on after each of so many slices of the earlier slopes.
constexpr std::size_t kSlices = 16;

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
      figures_(local.size()),
      pieces_(local.threads(), std::vector<Piece>(correction.map().pieces())),
      node_mixer_(network.mixer(nodes_.width())) {}

void OverlappedDirections::form(const Rows& log_q, ConstValues reference) {
  origin_.send(log_q);
  const bool is_alone = local_.size() == 1;
  const bool is_shared = correction_.is_shared();
  const auto report = [&](double share) {
    if (is_alone && !is_shared) mean_.advance(kAfterPass * share);
    MessageProgress::poll();
  };
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    correction_.gather_excess(log_q[slot], reference, report, thread);
    if (!is_alone) correction_.solve_on_nodes(nodes_[slot], thread);
  });
  // A split agent's solve waits for the nodes of its other ranks, so those have the link first.
  if (is_shared) {
    measure_earlier_slopes(0, kSlices, log_q[0], reference);
    correction_.wait_for_nodes();
  }
  mean_.advance(kAfterPass);
  if (is_alone) correction_.solve_on_nodes(nodes_[0], 0);
  node_mixer_->begin_sharing(nodes_);
  mean_.advance(kAfterSolve);
  for (std::size_t slice = 0; slice < kSlices; ++slice) {
    if (is_alone) measure_earlier_slopes(slice, slice + 1, log_q[0], reference);
    const double share = static_cast<double>(slice + 1) / kSlices;
    node_mixer_->advance(share);
    mean_.advance(kAfterSolve + share * (kAfterSlopes - kAfterSolve));
  }
  node_mixer_->share(nodes_, 0);  // A mean is the same in every round.
  if (!is_alone) mean_.advance(1);
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    complete(slot, thread, log_q[slot], reference);
  });
}

void OverlappedDirections::measure_earlier_slopes(std::size_t first_slice, std::size_t last_slice,
                                                  ConstValues log_q, ConstValues reference) {
  std::vector<Piece>& pieces = pieces_[0];
  for (std::size_t k = pieces.size() * first_slice / kSlices;
       k < pieces.size() * last_slice / kSlices; ++k) {
    if (std::exchange(pieces[k].has_earlier_slopes, true)) continue;
    newton_.measure_earlier(0, correction_.map().cells_in(k), log_q, reference,
                            pieces[k].figures.slopes);
    MessageProgress::poll();
  }
}

void OverlappedDirections::complete(std::size_t slot, std::size_t thread, ConstValues log_q,
                                    ConstValues reference) {
  const GridMap& map = correction_.map();
  const Values scratch = correction_.scratch(thread);
  const double node_bytes = node_mixer_->direction(slot, thread, nodes_[slot]);
  const ConstValues across = map.spread_across(nodes_[slot], scratch);
  std::vector<Piece>& pieces = pieces_[thread];
  do {
    for (std::size_t k = 0; k < pieces.size(); ++k) {
      const Range cells = map.cells_in(k);
      if (pieces[k].is_done || !mean_.has_arrived(cells)) continue;
      mean_.add_direction(slot, cells.first, map.spread_piece(k, across, scratch),
                          newton_.direction(slot).subspan(cells.first, cells.size()));
      Figures& own = pieces[k].figures;
      own.size = pieces[k].has_earlier_slopes
                     ? newton_.measure_newest(slot, cells, log_q, reference, own.slopes)
                     : newton_.measure(slot, cells, log_q, reference, own.slopes);
      pieces[k].is_done = true;
      MessageProgress::poll();
    }
  } while (mean_.end_step());

  Figures& all = figures_[slot] = {.bytes_sent = mean_.bytes_of(slot) + node_bytes};
  for (Piece& piece : pieces) {
    vec::combine(1, all.slopes, 1, piece.figures.slopes, all.slopes);
    all.size += piece.figures.size;
    piece = {};
  }
}

}  // namespace wbary
