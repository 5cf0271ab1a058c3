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
      nodes_(local.size(), correction.own_node_count()),
      slopes_(local.size(), QuasiNewton::kSlopes),
      node_mixer_(network.mixer(nodes_.width())) {}

void OverlappedDirections::form(const Rows& log_q, ConstValues reference, ConstValues log_reference,
                                std::int64_t round,
                                FunctionRef<void(std::size_t, const Figures&)> take) {
  slopes_.clear();
  mean_.start(log_q, log_reference);
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    const auto on_piece = [&](std::size_t first, ConstValues gradient) {
      newton_.add_earlier_slopes(slot, first, gradient, slopes_[slot]);
      mean_.advance(kShareOfCells * static_cast<double>(first + gradient.size()) /
                    static_cast<double>(reference.size()));
    };
    correction_.solve_on_nodes(log_q[slot], reference, on_piece, nodes_[slot], thread);
  });
  mean_.finish();

  node_mixer_->share(nodes_, round);
  local_.for_each([&](std::size_t slot, std::size_t thread) {
    Figures figures{slopes_[slot], 0, mean_.bytes_of(slot)};
    figures.bytes_sent += node_mixer_->direction(slot, thread, nodes_[slot]);
    const auto on_piece = [&](std::size_t first, ConstValues correction) {
      const ConstValues logs = log_q[slot].subspan(first, correction.size());
      const Values direction = newton_.direction(slot).subspan(first, logs.size());
      mean_.read(first, direction);
      vec::combine(1, direction, -1, logs, direction);
      vec::combine(1, direction, 1, correction, direction);
      double slope = 0;
      figures.size +=
          measure_slopes(logs, reference.subspan(first), {{direction.data()}, 1}, {&slope, 1});
      slopes_[slot][0] += slope;
    };
    correction_.spread(nodes_[slot], on_piece, thread);
    take(slot, figures);
  });
}

}  // namespace wbary
