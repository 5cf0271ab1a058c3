#pragma once

#include <array>
#include <memory>
#include <vector>

#include "iterate/coarse_correction.h"
#include "iterate/network.h"
#include "iterate/quasi_newton.h"
#include "iterate/signal_origin.h"

namespace wbary {

/// The directions and slopes of a quasi-Newton round on long vectors. The signal is log q + R c,
/// where c is the coarse correction on its nodes, and the mean is linear. So the mean of log q can
/// travel while c is computed, and both means while the slopes along earlier vectors are. Each
/// piece of the direction is then made as soon as its part of the mean is back.
class OverlappedDirections {
 public:
  /// It refers to its arguments. The network has a compact mean.
  OverlappedDirections(Network& network, const LocalAgents& local, SignalOrigin& origin,
                       const CoarseCorrection& correction, const QuasiNewton& newton);

  /// Writes each agent's direction. The origin must be known. Collective.
  void form(const Rows& log_q, ConstValues reference);

  /// An agent's figures for the tally.
  struct Figures {
    std::array<double, QuasiNewton::kSlopes> slopes{};
    double size = 0;  ///< Of its direction.
    double bytes_sent = 0;
  };
  const Figures& figures(std::size_t slot) const { return figures_[slot]; }

 private:
  struct Piece {
    bool has_earlier_slopes = false;
    bool is_done = false;
    Figures figures;
  };

  /// For a rank's only agent, which has no other work while it waits.
  void measure_earlier_slopes(std::size_t first_slice, std::size_t last_slice, ConstValues log_q,
                              ConstValues reference);
  void complete(std::size_t slot, std::size_t thread, ConstValues log_q, ConstValues reference);

  CompactMean& mean_;
  const LocalAgents& local_;
  SignalOrigin& origin_;
  const CoarseCorrection& correction_;
  const QuasiNewton& newton_;
  Rows nodes_;
  std::vector<Figures> figures_;
  /// By thread and piece. They are added in the pieces' order, whichever way those arrive.
  std::vector<std::vector<Piece>> pieces_;
  std::unique_ptr<Mixer> node_mixer_;
};

}  // namespace wbary
