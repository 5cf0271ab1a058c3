#pragma once

#include <memory>
#include <vector>

#include "iterate/coarse_correction.h"
#include "iterate/network.h"
#include "iterate/quasi_newton.h"

namespace wbary {

/// The directions and slopes of a quasi-Newton round on long vectors. The signal is log q + R c,
/// where c is the coarse correction on its nodes, and the mean is linear. So the mean of log q can
/// travel while c and the slopes along earlier vectors are computed. The mean of c follows, and
/// each piece of the direction is made as soon as its part of the mean is back.
class OverlappedDirections {
 public:
  /// It refers to its arguments. The network has single precision.
  OverlappedDirections(Network& network, const LocalAgents& local,
                       const CoarseCorrection& correction, const QuasiNewton& newton);

  /// An agent's figures for the tally.
  struct Figures {
    ConstValues slopes;
    double size;  ///< Of its direction.
    double bytes_sent;
  };
  /// Writes each agent's direction, and gives `take(slot, figures)` the rest. Collective.
  void form(const Rows& log_q, ConstValues reference, ConstValues log_reference, std::int64_t round,
            FunctionRef<void(std::size_t, const Figures&)> take);

 private:
  void correct(std::size_t slot, std::size_t thread, ConstValues log_q, ConstValues reference);
  /// Returns the direction's size.
  double complete(std::size_t slot, std::size_t thread, ConstValues log_q, ConstValues reference);

  SingleMean& mean_;
  const LocalAgents& local_;
  const CoarseCorrection& correction_;
  const QuasiNewton& newton_;
  Rows nodes_;
  Rows slopes_;
  /// By thread and piece. They are added in the pieces' order, whichever way those arrive.
  struct Piece {
    bool is_done = false;
    double slope = 0;
    double size = 0;
  };
  std::vector<std::vector<Piece>> pieces_;
  std::unique_ptr<Mixer> node_mixer_;
};

}  // namespace wbary
