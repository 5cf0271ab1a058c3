#include "geometry/grid/axis.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/vector_ops.h"

namespace wbary {
namespace {

constexpr std::size_t kWidestTile = 32;
/// Nodes on either side of (a + b) / 2 whose terms are not negligible.
constexpr double kMargin = 13;
constexpr double kLongestChunk = AxisKernel::kLongestChunk;

/// The most inputs for which |2 rate α β| stays within half of the safe range.
std::size_t tilt_inputs(std::size_t outputs, double rate, std::size_t size) {
  const double room = 1 + kSafeNats / (rate * static_cast<double>(outputs - 1) + 1e-300);
  return static_cast<std::size_t>(std::min({room, static_cast<double>(size), kLongestChunk}));
}

AxisKernel::Tilt make_tilt(std::size_t size, double rate, double stretch) {
  // A wider tile shares each exponential among more outputs, as long as the inputs that matter to
  // it still fit in one chunk.
  const std::size_t lanes = vector_lanes();
  const double window =
      std::min(static_cast<double>(size),
               stretch * static_cast<double>(2 * lanes) + 2 * std::sqrt(kNegligible / rate));
  const bool wide = static_cast<double>(tilt_inputs(2 * lanes, rate * stretch, size)) >=
                    std::min(window, kLongestChunk);
  AxisKernel::Tilt tilt;
  tilt.outputs = wide ? 2 * lanes : lanes;
  tilt.inputs = tilt_inputs(tilt.outputs, rate * stretch, size);
  for (std::size_t b = 0; b < tilt.inputs; ++b) {
    for (std::size_t a = 0; a < tilt.outputs; ++a) {
      const double alpha = static_cast<double>(a) - static_cast<double>(tilt.outputs - 1) / 2;
      const double beta = static_cast<double>(b) - static_cast<double>(tilt.inputs - 1) / 2;
      tilt.matrix.push_back(2 * rate * (stretch * alpha) * beta);
    }
  }
  vec::exp(tilt.matrix, 0, tilt.matrix);
  return tilt;
}

}  // namespace

AxisKernel::AxisKernel(std::size_t size, double rate, bool squared, Outputs outputs)
    : size_(size),
      rate_(rate),
      squared_(squared),
      outputs_(outputs),
      exponents_(2 * size + kWidestTile),
      weights_(exponents_.size()) {
  for (std::size_t k = 0; k < exponents_.size(); ++k) {
    const double distance = std::abs(static_cast<double>(k) - static_cast<double>(size - 1));
    exponents_[k] = -rate * (squared ? distance * distance : distance);
  }
  vec::exp(exponents_, 0, weights_);
  while (reach_ < size && weights(0)[reach_] > 0) ++reach_;
  if (squared) tilt_ = make_tilt(size, rate, outputs.stretch);
}

AxisKernel AxisKernel::periodic(std::size_t period, double rate, bool squared) {
  const std::size_t half = period / 2;
  AxisKernel kernel(period + 2 * half, rate, squared, {static_cast<double>(half), 1, 0});
  kernel.period_ = period;
  kernel.reach_ = std::min(kernel.reach_, half + 1);
  for (std::size_t k = 0; k < kernel.weights_.size(); ++k) {
    const std::size_t apart = std::max(k, kernel.size_ - 1) - std::min(k, kernel.size_ - 1);
    // The opposite cell is met on both sides.
    if (2 * apart >= period) kernel.weights_[k] *= 2 * apart == period ? 0.5 : 0;
  }
  return kernel;
}

// By Poisson's summation formula the relative error is 2 exp(-π² / (4 c spacing²)), or 1.4e-17.
// Sixteenths keep the nodes' places exact.
double Halves::node_spacing(double rate) { return std::floor(16 * 0.25 / std::sqrt(rate)) / 16; }

Halves::Halves(std::size_t size, double rate)
    : down(size, 2 * rate, true, {-kMargin * node_spacing(rate), node_spacing(rate), 0}),
      up(size, 2 * rate * node_spacing(rate) * node_spacing(rate), true,
         {kMargin, 1 / node_spacing(rate),
          std::log(node_spacing(rate) * std::sqrt(4 * rate / std::numbers::pi))}) {}

Range Halves::nodes(Range from, Range to) const {
  const auto midpoint = [&](std::size_t a, std::size_t b) {
    return static_cast<double>(a + b) / 2 / down.outputs().stretch;
  };
  return {static_cast<std::size_t>(midpoint(from.first, to.first)),
          static_cast<std::size_t>(midpoint(from.last, to.last) + 2 * kMargin + 1)};
}

}  // namespace wbary
