// Separable costs act on one axis at a time. A pass reads a row-major array of shape
// (inputs, lines) and writes (lines, outputs). The treated axis thus moves to the back, and after
// one pass per axis the array is in its original order without ever being transposed.
#pragma once

#include <cstddef>
#include <vector>

#include "geometry/cost.h"

namespace wbary {

/// A pass copies this many vectors' worth of lines at a time.
inline constexpr std::size_t kPanelGroup = 4;

/// The exponent -rate * |a - b|^power between cells a and b of one axis, in the passes' layouts.
class AxisKernel {
 public:
  static constexpr std::size_t kLongestChunk = 256;

  AxisKernel(std::size_t size, double rate, bool squared);

  std::size_t size() const { return size_; }
  double rate() const { return rate_; }
  bool squared() const { return squared_; }

  /// `exponents(b)[a]` is the exponent from b to a. It may be read a tile past the axis's end.
  const double* exponents(std::size_t b) const { return exponents_.data() + (size_ - 1 - b); }
  /// Their exponentials.
  const double* weights(std::size_t b) const { return weights_.data() + (size_ - 1 - b); }
  /// Weights are 0 from this distance on.
  std::size_t reach() const { return reach_; }

  /// The matrix exp(2 rate α β) of `log_pass`, with α centred on `outputs` and β on `inputs`.
  struct Tilt {
    std::size_t outputs = 0;
    std::size_t inputs = 0;
    std::vector<double> matrix;  ///< Shape (inputs, outputs).
  };
  const Tilt& tilt() const { return tilt_; }

  /// Doubles of scratch that a pass needs.
  std::size_t scratch_size() const { return padded((8 * kPanelGroup + 12) * size_ + 256); }

 private:
  std::size_t size_;
  double rate_;
  bool squared_;
  std::size_t reach_ = 0;
  std::vector<double> exponents_;
  std::vector<double> weights_;
  Tilt tilt_;
};

struct AxisPass {
  const AxisKernel* kernel;
  const double* in;
  double* out;
  Range inputs;       ///< The cells of the axis that `in` holds.
  Range outputs;      ///< The cells that `out` receives.
  std::size_t lines;  ///< How many lines the arrays hold.
  Range share;        ///< The lines to treat; it starts at a multiple of kLineGrain.
  double* scratch;
};
inline constexpr std::size_t kLineGrain = 8;

/// out[a] = Σ_b in[b] exp(exponent), for non-negative input.
void linear_pass(const AxisPass& pass);
/// out[a] = max_b in[b] + exponent.
void max_pass(const AxisPass& pass);
/// out[a] = log Σ_b exp(in[b] + exponent), for a squared distance.
void log_pass(const AxisPass& pass);
/// The same for a plain distance.
void city_block_pass(const AxisPass& pass);
/// out[a] = log Σ_b |a - b| exp(in[b] + exponent), for a plain distance.
void city_block_cost_pass(const AxisPass& pass);

/// Doubles in a vector of the instruction set in use.
std::size_t vector_lanes();

}  // namespace wbary
