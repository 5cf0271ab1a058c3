#include "geometry/grid/axis.h"

#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"

namespace wbary {
namespace {

constexpr std::size_t kWidestTile = 32;
constexpr double kLongestChunk = AxisKernel::kLongestChunk;

/// The most inputs for which |2 rate α β| stays within half of the safe range.
std::size_t tilt_inputs(std::size_t outputs, double rate, std::size_t size) {
  const double room = 1 + kSafeNats / (rate * static_cast<double>(outputs - 1) + 1e-300);
  return static_cast<std::size_t>(std::min({room, static_cast<double>(size), kLongestChunk}));
}

AxisKernel::Tilt make_tilt(std::size_t size, double rate) {
  // A wider tile shares each exponential among more outputs, as long as the inputs that matter to
  // it still fit in one chunk.
  const std::size_t lanes = vector_lanes();
  const double window = std::min(static_cast<double>(size), static_cast<double>(2 * lanes) +
                                                                2 * std::sqrt(kNegligible / rate));
  const bool wide =
      static_cast<double>(tilt_inputs(2 * lanes, rate, size)) >= std::min(window, kLongestChunk);
  AxisKernel::Tilt tilt;
  tilt.outputs = wide ? 2 * lanes : lanes;
  tilt.inputs = tilt_inputs(tilt.outputs, rate, size);
  for (std::size_t b = 0; b < tilt.inputs; ++b) {
    for (std::size_t a = 0; a < tilt.outputs; ++a) {
      const double alpha = static_cast<double>(a) - static_cast<double>(tilt.outputs - 1) / 2;
      const double beta = static_cast<double>(b) - static_cast<double>(tilt.inputs - 1) / 2;
      tilt.matrix.push_back(2 * rate * alpha * beta);
    }
  }
  vec::exp(tilt.matrix, 0, tilt.matrix);
  return tilt;
}

}  // namespace

AxisKernel::AxisKernel(std::size_t size, double rate, bool squared)
    : size_(size),
      rate_(rate),
      squared_(squared),
      exponents_(2 * size + kWidestTile),
      weights_(exponents_.size()) {
  for (std::size_t k = 0; k < exponents_.size(); ++k) {
    const double distance = std::abs(static_cast<double>(k) - static_cast<double>(size - 1));
    exponents_[k] = -rate * (squared ? distance * distance : distance);
  }
  vec::exp(exponents_, 0, weights_);
  while (reach_ < size && weights(0)[reach_] > 0) ++reach_;
  if (squared) tilt_ = make_tilt(size, rate);
}

}  // namespace wbary
