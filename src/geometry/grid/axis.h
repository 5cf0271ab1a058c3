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

  /// Where `log_pass` puts its outputs, in units of the inputs' cells, and what it adds to them.
  struct Outputs {
    double origin;
    double stretch;
    double lift;
  };

  AxisKernel(std::size_t size, double rate, bool squared, Outputs outputs = {0, 1, 0});
  /// Passes unroll the inputs of a periodic axis by half a period at each end. `size` and the
  /// tables are then of those unrolled cells, and weights end half a period from each output.
  static AxisKernel periodic(std::size_t period, double rate, bool squared);

  std::size_t size() const { return size_; }
  /// 0 unless it is periodic.
  std::size_t period() const { return period_; }
  /// Between cells of the grid that lie this many apart, by the shorter way.
  double exponent(std::size_t apart) const {
    return exponents(0)[period_ > 0 ? std::min(apart, period_ - apart) : apart];
  }
  /// The lowest between cells up to this many apart.
  double lowest_exponent(std::size_t apart) const {
    return exponents(0)[period_ > 0 ? std::min(apart, period_ / 2) : apart];
  }
  double rate() const { return rate_; }
  bool squared() const { return squared_; }
  const Outputs& outputs() const { return outputs_; }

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
  Outputs outputs_;
  std::size_t period_ = 0;
  std::size_t reach_ = 0;
  std::vector<double> exponents_;
  std::vector<double> weights_;
  Tilt tilt_;
};

/// A wide Gaussian is the convolution of two of half its variance:
///     exp(-c (a - b)²) ∝ Σ_t exp(-2c (a - t)²) exp(-2c (t - b)²).
/// The nodes t may lie 0.25 / √c apart before any entry is off by a rounding error, so the work for
/// a cell does not grow with the Gaussian's width. All terms are positive, which keeps that
/// accuracy in the log domain.
struct Halves {
  /// Cells from one node to the next.
  static double node_spacing(double rate);
  Halves(std::size_t size, double rate);

  /// The nodes that sums from the cells `from` to the cells `to` pass through.
  Range nodes(Range from, Range to) const;

  AxisKernel down;  ///< From cells to nodes.
  AxisKernel up;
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
/// out[a] = log Σ_b |a - b|^power exp(in[b] + exponent)
void cost_pass(const AxisPass& pass);

/// Doubles in a vector of the instruction set in use.
std::size_t vector_lanes();

}  // namespace wbary
