// A panel is one vector's worth of lines, and a tile is a run of outputs along them. A tile's
// window is the run of inputs that matter to it in any line.
//
// The exponent is concave in a - b, so the ratio between the terms of two inputs b < b' falls as
// the output a moves right. An input that is negligible beside one on its right therefore stays
// so for every later output, and likewise leftwards. Both ends of the windows thus move one way,
// and one sweep in each direction finds them all, from a lower bound on the largest term at each
// tile's edge.
#if defined(WBARY_GEOMETRY_PANEL_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef WBARY_GEOMETRY_PANEL_INL_H
#undef WBARY_GEOMETRY_PANEL_INL_H
#else
#define WBARY_GEOMETRY_PANEL_INL_H
#endif

#include <cmath>

#include "base/simd-inl.h"
#include "geometry/grid/axis.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

HWY_INLINE std::size_t inputs_of(const AxisPass& pass) {
  return pass.kernel->period() > 0 ? pass.kernel->size() : pass.inputs.size();
}

/// Inputs are numbered from the pass's first one, and so are outputs.
class Panel {
 public:
  /// `copy` holds the lines from `line` on, a vector for each input.
  HWY_INLINE Panel(const AxisPass& pass, std::size_t line, const double* copy)
      : pass_(pass), line_(line), lines_(std::min(kLanes, pass.share.last - line)), copy_(copy) {}

  HWY_INLINE const AxisKernel& kernel() const { return *pass_.kernel; }
  HWY_INLINE std::size_t lines() const { return lines_; }
  HWY_INLINE std::size_t inputs() const { return inputs_of(pass_); }
  HWY_INLINE std::size_t outputs() const { return pass_.outputs.size(); }
  HWY_INLINE std::size_t input_cell(std::size_t b) const {
    return kernel().period() > 0 ? b : pass_.inputs.first + b;
  }
  HWY_INLINE std::size_t output_cell(std::size_t a) const {
    return pass_.outputs.first + a + kernel().period() / 2;
  }
  /// In units of the inputs' cells. `a` may lie between two outputs.
  HWY_INLINE double output_place(double a) const {
    const AxisKernel::Outputs& outputs = kernel().outputs();
    return outputs.origin + outputs.stretch * (static_cast<double>(pass_.outputs.first) + a);
  }
  /// Input b of every line.
  HWY_INLINE const double* input(std::size_t b) const { return copy_ + b * kLanes; }
  HWY_INLINE double* output(std::size_t line) const {
    return pass_.out + (line_ + line) * outputs();
  }
  /// Scratch beyond the copied lines.
  HWY_INLINE double* spare() const { return pass_.scratch + kPanelGroup * inputs() * kLanes; }

 private:
  const AxisPass& pass_;
  std::size_t line_;
  std::size_t lines_;
  const double* copy_;
};

/// Calls `visit(panel)` over a pass's share; lanes past its end read as `fill`. Panels are copied
/// in groups, because the inputs of one panel lie a whole row apart and would each miss the cache.
template <class Visit>
HWY_INLINE void for_panels(const AxisPass& pass, double fill, const Visit& visit) {
  constexpr std::size_t kGroupLines = kPanelGroup * kLanes;
  const std::size_t count = inputs_of(pass);
  const std::size_t period = pass.kernel->period();
  const std::size_t stride = pass.lines;
  double* copies = pass.scratch;
  for (std::size_t first = pass.share.first; first < pass.share.last; first += kGroupLines) {
    const std::size_t lines = std::min(kGroupLines, pass.share.last - first);
    const double* from = pass.in + first;
    for (std::size_t b = 0; b < count; ++b) {
      // Below the first input this difference wraps round, and so fails the test too.
      const std::size_t row =
          period > 0 ? (b + period - period / 2) % period - pass.inputs.first : b;
      const bool held = row < pass.inputs.size();
      for_lanes(lines, [&](auto at) WBARY_LANES {
        store(held ? at.load(from + row * stride, fill) : splat(fill),
              copies + at.index * count + b * kLanes);
      });
    }
    for (std::size_t line = 0; line < lines; line += kLanes)
      visit(Panel(pass, first + line, copies + line * count));
  }
}

/// Terms as products of non-negative numbers.
class ProductTerms {
 public:
  HWY_INLINE explicit ProductTerms(const Panel& panel) : panel_(panel) {}

  /// Terms for output a below this are negligible. No input before `first` matters.
  HWY_INLINE Vec threshold(std::size_t a, std::size_t first) const {
    const double* weights = weights_to(a);
    const std::size_t stride = panel_.kernel().reach() > 48 ? 8 : 4;
    Vec largest = splat(0);
    for (std::size_t b = first; b < panel_.inputs(); b += stride) {
      largest = hn::Max(largest, load(panel_.input(b)) * splat(weights[b]));
    }
    return largest * splat(std::exp(-kNegligible));
  }

  /// A product that underflows proves nothing about later outputs, so with a threshold of 0 only
  /// a true zero is passed over.
  HWY_INLINE bool matters(std::size_t b, std::size_t a, Vec threshold) const {
    const Vec value = load(panel_.input(b));
    return any(
        hn::And(hn::Ge(value * splat(weights_to(a)[b]), threshold), hn::Gt(value, splat(0))));
  }

 private:
  HWY_INLINE const double* weights_to(std::size_t a) const {
    return panel_.kernel().weights(panel_.output_cell(a)) + panel_.input_cell(0);
  }
  const Panel& panel_;
};

/// Terms as logarithms. The bound comes from the peak of each block of inputs, so that it also
/// sees a lone cell among zeros.
class LogTerms {
 public:
  static constexpr std::size_t kBlock = 8;

  /// A term `margin` below the largest is negligible.
  HWY_INLINE LogTerms(const Panel& panel, double margin)
      : panel_(panel), margin_(margin), blocks_((panel.inputs() + kBlock - 1) / kBlock) {
    for (std::size_t block = 0; block < blocks_; ++block) {
      Vec peak = splat(kLogZero);
      Vec place = splat(0);
      Vec cell = splat(static_cast<double>(panel.input_cell(block * kBlock)));
      for (std::size_t b = block * kBlock; b < std::min(panel.inputs(), (block + 1) * kBlock);
           ++b) {
        const Vec value = load(panel.input(b));
        place = hn::IfThenElse(hn::Gt(value, peak), cell, place);
        peak = hn::Max(peak, value);
        cell += splat(1);
      }
      store(peak, panel.spare() + 2 * block * kLanes);
      store(place, panel.spare() + (2 * block + 1) * kLanes);
    }
  }

  HWY_INLINE double* spare() const { return panel_.spare() + 2 * blocks_ * kLanes; }

  HWY_INLINE Vec threshold(std::size_t a, std::size_t first) const {
    const Vec cell = splat(panel_.output_place(static_cast<double>(a)));
    const Vec rate = splat(panel_.kernel().rate());
    const bool squared = panel_.kernel().squared();
    Vec largest = splat(kLogZero);
    for (std::size_t block = first / kBlock; block < blocks_; ++block) {
      const double* peak = panel_.spare() + 2 * block * kLanes;
      const Vec distance = apart(load(peak + kLanes), cell);
      largest = hn::Max(largest,
                        hn::NegMulAdd(rate, squared ? distance * distance : distance, load(peak)));
    }
    const Vec slack = hn::MulAdd(hn::Abs(largest), splat(1e-12), splat(margin_));
    return hn::Max(largest - slack, splat(kLogFloor));
  }

  HWY_INLINE bool matters(std::size_t b, std::size_t a, Vec threshold) const {
    const double distance = std::abs(panel_.output_place(static_cast<double>(a)) -
                                     static_cast<double>(panel_.input_cell(b)));
    const double exponent =
        -panel_.kernel().rate() * (panel_.kernel().squared() ? distance * distance : distance);
    return any(hn::Gt(load(panel_.input(b)) + splat(exponent), threshold));
  }

 private:
  const Panel& panel_;
  double margin_;
  std::size_t blocks_;
};

/// Calls `visit(first output, window)` for each tile of `width` outputs, from the last to the
/// first. `scratch` holds kLanes + 1 doubles a tile.
template <class Terms, class Visit>
HWY_INLINE void for_windows(const Panel& panel, const Terms& terms, std::size_t width,
                            double* scratch, const Visit& visit) {
  const std::size_t tiles = (panel.outputs() + width - 1) / width;
  double* firsts = scratch + tiles * kLanes;
  std::size_t first = 0;
  for (std::size_t tile = 0; tile < tiles; ++tile) {
    const Vec threshold = terms.threshold(tile * width, first);
    while (first < panel.inputs() && !terms.matters(first, tile * width, threshold)) ++first;
    store(threshold, scratch + tile * kLanes);
    firsts[tile] = static_cast<double>(first);
  }
  std::size_t last = panel.inputs();
  std::size_t edge = panel.outputs() - 1;
  Vec threshold = terms.threshold(edge, first);
  for (std::size_t tile = tiles; tile-- > 0;) {
    first = static_cast<std::size_t>(firsts[tile]);
    while (last > first && !terms.matters(last - 1, edge, threshold)) --last;
    visit(tile * width, Range{first, std::max(first, last)});
    edge = tile * width;
    threshold = load(scratch + tile * kLanes);
  }
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
