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
/// where c is the coarse correction on its nodes, and the mean is linear. So the mean of log q
/// travels during one pass over the cells, which gives c and the slopes along earlier vectors. The
/// mean of c travels during a second, which gives the direction of log q and the slope along it.
/// The slope along the direction of c is taken on the nodes, and the step's own pass adds that
/// direction. A rank with several agents waits for both means instead, and adds it in the second
/// pass, with the same bits.
class OverlappedDirections {
 public:
  /// It refers to its arguments. The network has a compact mean.
  OverlappedDirections(Network& network, const LocalAgents& local, SignalOrigin& origin,
                       const CoarseCorrection& correction, const QuasiNewton& newton);

  /// Writes each agent's direction. The origin must be known, and goes to the round's mean if it
  /// `moves`. Collective.
  void form(const Rows& log_q, ConstValues reference, bool moves);
  /// Whether this rank has one agent. Its direction then still lacks what the second gives.
  bool is_alone() const { return local_.size() == 1; }
  void spread_correction(GridMap::Deliver take) const;

  /// An agent's figures for the tally.
  struct Figures {
    std::array<double, QuasiNewton::kSlopes> slopes{};
    double size = 0;  ///< Of its direction of log q.
    double bytes_sent = 0;
  };
  const Figures& figures(std::size_t slot) const { return figures_[slot]; }

 private:
  struct Piece {
    bool is_done = false;
    double slope = 0;
    double size = 0;
  };

  /// The two passes. A rank's only agent lets the means go on during them.
  void gather_gradient(std::size_t slot, std::size_t thread, ConstValues log_q,
                       ConstValues reference);
  void write_direction(std::size_t slot, std::size_t thread, ConstValues log_q,
                       ConstValues reference, bool moves_origin);

  CompactMean& mean_;
  const LocalAgents& local_;
  SignalOrigin& origin_;
  const CoarseCorrection& correction_;
  const QuasiNewton& newton_;
  Rows nodes_;      ///< c, and then its direction.
  Rows gradients_;  ///< On the nodes.
  std::vector<Figures> figures_;
  /// By thread and piece. They are added in the pieces' order, whichever way those arrive.
  std::vector<std::vector<Piece>> pieces_;
  std::unique_ptr<Mixer> node_mixer_;
};

}  // namespace wbary
