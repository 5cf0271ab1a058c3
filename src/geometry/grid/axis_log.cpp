// Log-sum-exp along an axis, for any rate c.
//
// Squared distance. Let p be the centre of a tile of outputs and o that of a chunk of inputs, with
// α = a - p and β = b - o. Then
//     -c (a - b)² = -c (p - b)²  +  2 c α β  -  c α (α + 2 (p - o)).
// The first term joins the input before it is exponentiated, the last joins the output after its
// logarithm, and the middle one is the same small matrix for every tile and chunk. Chunks are
// short enough to keep that matrix within e^±325, so whatever underflows is negligible.
//
// Plain distance. The sum over b ≤ a obeys S[a] = exp(-c) S[a - 1] + exp(in[a]), and the sum
// weighted by distance obeys W[a] = exp(-c) (W[a - 1] + S[a - 1]); likewise from the right.
//
// Periodic axes. Inputs near the far side of the circle belong to some outputs of a tile and not to
// others, so where they matter they are added one by one. A plain distance adds all its terms so.
#include "base/simd_targets.h"
#include "geometry/grid/axis.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/grid/axis_log.cpp"
#include <hwy/foreach_target.h>

#include "geometry/grid/panel-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

/// Writes exp(in[b] - c (p - b)² - peak) for a chunk to `scaled`, and returns each line's peak.
HWY_INLINE Vec scale_chunk(const Panel& panel, Range chunk, double centre, double* scaled) {
  const Vec rate = splat(panel.kernel().rate());
  const double* input = panel.input(chunk.first);
  Vec distance = splat(static_cast<double>(panel.input_cell(chunk.first)) - centre);
  Vec peak = splat(kLogZero);
  for (std::size_t b = 0; b < chunk.size(); ++b) {
    const Vec term = hn::NegMulAdd(rate, distance * distance, load(input + b * kLanes));
    store(term, scaled + b * kLanes);
    peak = hn::Max(peak, term);
    distance += splat(1);
  }
  for (std::size_t b = 0; b < chunk.size(); ++b) {
    store(exp_of(load(scaled + b * kLanes) - peak), scaled + b * kLanes);
  }
  return peak;
}

/// sums = scaledᵀ · tilt
template <std::size_t kVectors>
HWY_INLINE void apply_tilt(const double* scaled, const double* tilt, std::size_t count,
                           Vec (&sums)[kLanes][kVectors]) {
  Vec held[kLanes][kVectors];
#pragma GCC unroll 8
  for (std::size_t line = 0; line < kLanes; ++line) {
    for (std::size_t v = 0; v < kVectors; ++v) held[line][v] = splat(0);
  }
  for (std::size_t b = 0; b < count; ++b) {
    Vec factors[kVectors];
    for (std::size_t v = 0; v < kVectors; ++v)
      factors[v] = load(tilt + (b * kVectors + v) * kLanes);
#pragma GCC unroll 8
    for (std::size_t line = 0; line < kLanes; ++line) {
      const Vec value = splat(scaled[b * kLanes + line]);
      for (std::size_t v = 0; v < kVectors; ++v)
        held[line][v] = hn::MulAdd(value, factors[v], held[line][v]);
    }
  }
#pragma GCC unroll 8
  for (std::size_t line = 0; line < kLanes; ++line) {
    for (std::size_t v = 0; v < kVectors; ++v) sums[line][v] = held[line][v];
  }
}

template <std::size_t kVectors>
HWY_NOINLINE void log_tile(const Panel& panel, std::size_t a, Range window) {
  constexpr double kHalfWidth = (static_cast<double>(kVectors * kLanes) - 1) / 2;
  const AxisKernel::Tilt& tilt = panel.kernel().tilt();
  const Vec rate = splat(panel.kernel().rate());
  const AxisKernel::Outputs& outputs = panel.kernel().outputs();
  const double centre = panel.output_place(static_cast<double>(a) + kHalfWidth);
  const std::size_t lines = panel.lines();
  Vec tops[kLanes][kVectors];
  Vec totals[kLanes][kVectors];
  for (std::size_t line = 0; line < kLanes; ++line) {
    for (std::size_t v = 0; v < kVectors; ++v) tops[line][v] = totals[line][v] = splat(0);
  }
  for (std::size_t first = window.first; first < window.last; first += tilt.inputs) {
    const Range chunk{first, std::min(window.last, first + tilt.inputs)};
    HWY_ALIGN double scaled[AxisKernel::kLongestChunk * kLanes];
    HWY_ALIGN double peaks[kLanes];
    store(scale_chunk(panel, chunk, centre, scaled), peaks);
    Vec sums[kLanes][kVectors];
    apply_tilt(scaled, tilt.matrix.data(), chunk.size(), sums);
    const double origin =
        static_cast<double>(panel.input_cell(first)) + static_cast<double>(tilt.inputs - 1) / 2;
    for (std::size_t v = 0; v < kVectors; ++v) {
      const Vec alpha =
          splat(outputs.stretch) * hn::Iota(kTag, static_cast<double>(v * kLanes) - kHalfWidth);
      const Vec lift =
          rate * (alpha * (alpha + splat(2 * (centre - origin)))) - splat(outputs.lift);
      for (std::size_t line = 0; line < lines; ++line) {
        if (first == window.first) {
          tops[line][v] = splat(peaks[line]) - lift;
          totals[line][v] = sums[line][v];
        } else {
          add_scaled(splat(peaks[line]) - lift, sums[line][v], tops[line][v], totals[line][v]);
        }
      }
    }
  }
  for (std::size_t v = 0; v < kVectors && a + v * kLanes < panel.outputs(); ++v) {
    const std::size_t at = a + v * kLanes;
    for (std::size_t line = 0; line < lines; ++line) {
      store_some(hn::Max(tops[line][v] + log_of(totals[line][v]), splat(kLogZero)),
                 panel.output(line) + at, panel.outputs() - at);
    }
  }
}

/// Adds the terms of `inputs` to output a, one exponential each. On a periodic axis it leaves out
/// those beyond half a period.
HWY_NOINLINE void add_directly(const Panel& panel, std::size_t a, Range inputs, bool weighted) {
  if (inputs.first >= inputs.last) return;
  const std::size_t cell = panel.output_cell(a);
  const std::size_t period = panel.kernel().period();
  HWY_ALIGN double lanes[kLanes]{};
  for (std::size_t k = 0; k < panel.lines(); ++k) lanes[k] = panel.output(k)[a];
  Vec top = load(lanes);
  Vec sum = splat(1);
  for (std::size_t b = inputs.first; b < inputs.last; ++b) {
    const std::size_t apart =
        std::max(cell, panel.input_cell(b)) - std::min(cell, panel.input_cell(b));
    if ((period > 0 && 2 * apart > period) || (weighted && apart == 0)) continue;
    const auto cost = static_cast<double>(panel.kernel().squared() ? apart * apart : apart);
    const Vec term = load(panel.input(b)) - splat(panel.kernel().rate() * cost);
    if (!any(hn::Gt(term - top, splat(-2 * kNegligible)))) continue;
    add_scaled(term, splat((weighted ? cost : 1) * (period > 0 && 2 * apart == period ? 0.5 : 1)),
               top, sum);
  }
  store(hn::Max(top + log_of(sum), splat(kLogZero)), lanes);
  for (std::size_t k = 0; k < panel.lines(); ++k) panel.output(k)[a] = lanes[k];
}

void direct_lines(const AxisPass& pass, bool weighted) {
  const FlushSubnormals flush;
  for_panels(pass, kLogZero, [&](const Panel& panel) WBARY_LANES {
    const LogTerms terms(panel, kNegligible);
    for_windows(panel, terms, 8, terms.spare(), [&](std::size_t first, Range window) WBARY_LANES {
      for (std::size_t a = first; a < std::min(first + 8, panel.outputs()); ++a) {
        for (std::size_t k = 0; k < panel.lines(); ++k) panel.output(k)[a] = kLogZero;
        add_directly(panel, a, window, weighted);
      }
    });
  });
}

/// The inputs of a window that are within half a period of all outputs of its tile.
HWY_INLINE Range near_side(const Panel& panel, std::size_t a, std::size_t width, Range window) {
  const std::size_t period = panel.kernel().period();
  if (period == 0) return window;
  const std::size_t reach = (period - 1) / 2;
  const std::size_t last_cell = panel.output_cell(std::min(a + width, panel.outputs()) - 1);
  const std::size_t first = std::clamp(last_cell - reach, window.first, window.last);
  return {first, std::clamp(panel.output_cell(a) + reach + 1, first, window.last)};
}

void squared_lines(const AxisPass& pass) {
  const FlushSubnormals flush;
  const std::size_t width = pass.kernel->tilt().outputs;
  for_panels(pass, kLogZero, [&](const Panel& panel) WBARY_LANES {
    const LogTerms terms(panel, kNegligible);
    for_windows(panel, terms, width, terms.spare(), [&](std::size_t a, Range window) WBARY_LANES {
      const Range near = near_side(panel, a, width, window);
      width == kLanes ? log_tile<1>(panel, a, near) : log_tile<2>(panel, a, near);
      if (near.size() == window.size()) return;
      for (std::size_t each = a; each < std::min(a + width, panel.outputs()); ++each) {
        add_directly(panel, each, {window.first, near.first}, false);
        add_directly(panel, each, {near.last, window.last}, false);
      }
    });
  });
}

/// exp(top) * amount, for the recurrences.
struct Scaled {
  Vec top;
  Vec amount;
};

/// One direction of the recurrence. `visit(a, sum)` gets each output's sum over the inputs
/// before it, its own cell included when going rightwards.
template <class Visit>
HWY_INLINE void recur(const Panel& panel, bool rightwards, bool weighted, const Visit& visit) {
  const std::size_t size = panel.kernel().size();
  const Vec rate = splat(panel.kernel().rate());
  Scaled plain{splat(kLogZero), splat(0)};
  Scaled moment = plain;
  for (std::size_t step = 0; step < size; ++step) {
    const std::size_t cell = rightwards ? step : size - 1 - step;
    if (weighted) add_scaled(plain.top, plain.amount, moment.top, moment.amount);
    moment.top -= rate;
    plain.top -= rate;
    const Scaled before = plain;
    // Below the first cell these differences wrap round, and so fail the tests too.
    if (const std::size_t b = cell - panel.input_cell(0); b < panel.inputs()) {
      add_scaled(load(panel.input(b)), splat(1), plain.top, plain.amount);
    }
    if (const std::size_t a = cell - panel.output_cell(0); a < panel.outputs()) {
      visit(a, weighted ? moment : rightwards ? plain : before);
    }
  }
}

void plain_lines(const AxisPass& pass, bool weighted) {
  if (pass.kernel->squared() || pass.kernel->period() > 0) return direct_lines(pass, weighted);
  const FlushSubnormals flush;
  for_panels(pass, kLogZero, [&](const Panel& panel) WBARY_LANES {
    double* halves = panel.spare();
    recur(panel, true, weighted, [&](std::size_t a, Scaled sum) WBARY_LANES {
      store(sum.top + log_of(sum.amount), halves + a * kLanes);
    });
    recur(panel, false, weighted, [&](std::size_t a, Scaled sum) WBARY_LANES {
      add_scaled(load(halves + a * kLanes), splat(1), sum.top, sum.amount);
      HWY_ALIGN double lanes[kLanes];
      store(hn::Max(sum.top + log_of(sum.amount), splat(kLogZero)), lanes);
      for (std::size_t k = 0; k < panel.lines(); ++k) panel.output(k)[a] = lanes[k];
    });
  });
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(squared_lines);
HWY_EXPORT(plain_lines);

void log_pass(const AxisPass& pass) { HWY_DYNAMIC_DISPATCH(squared_lines)(pass); }
void city_block_pass(const AxisPass& pass) { HWY_DYNAMIC_DISPATCH(plain_lines)(pass, false); }
void cost_pass(const AxisPass& pass) { HWY_DYNAMIC_DISPATCH(plain_lines)(pass, true); }

}  // namespace wbary
#endif
