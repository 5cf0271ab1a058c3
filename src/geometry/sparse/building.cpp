// Choosing the entries of a sparse kernel.
#include <algorithm>
#include <cmath>

#include "base/parallel.h"
#include "base/vector_ops.h"
#include "geometry/sparse/sparse_kernel.h"

namespace wbary {
namespace {

/// A row's entries in the last few nats of its depth are its rim.
constexpr double kRimNats = 3;
/// Rows are thin if they have fewer entries than this on average.
constexpr std::size_t kFewEntries = 16;
constexpr std::size_t kSampledRows = 16;
/// Masses that differ by more than this many nats would not show in each other's sums.
constexpr double kBlurDepth = 30;

}  // namespace

SparseKernel::SparseKernel(std::size_t atoms, ConstValues anchor, double reg, double depth)
    : anchor_(anchor.begin(), anchor.end()),
      peaks_(atoms),
      runs_((atoms + CostSearch::kRun - 1) / CostSearch::kRun),
      reg_(reg),
      depth_(depth),
      stripes_(std::bit_floor(std::clamp<std::size_t>(atoms / 1000, 1, 8))) {}

void SparseKernel::add_row(const CostSearch::Found& found, Run& run) {
  const std::size_t first = run.points.size();
  const std::size_t end = first + found.partners.size();
  if (run.rows.size() == 16) {
    run.points.reserve(first * CostSearch::kRun / 14);
    run.weights.reserve(first * CostSearch::kRun / 14);
  }
  run.points.resize(end);
  run.weights.resize(end);
  std::size_t middle = first;
  std::size_t rim = end;
  const double inverse = 1 / reg_;
  for (std::size_t k = 0; k < found.partners.size(); ++k) {
    const double exponent = (found.least - found.values[k]) * inverse;
    const bool is_rim = exponent < kRimNats - depth_;
    rim -= is_rim ? 1 : 0;
    const std::size_t at = is_rim ? rim : middle;
    middle += is_rim ? 0 : 1;
    run.points[at] = found.partners[k];
    run.weights[at] = exponent;
  }
  const Values weights = Values(run.weights).subspan(first);
  vec::exp(weights, 0, weights);
  peaks_[found.member] = -found.least / reg_;
  run.rows.push_back({static_cast<std::uint32_t>(found.member), static_cast<std::uint32_t>(rim),
                      static_cast<std::uint32_t>(end)});
}

void SparseKernel::find_faint(const Anchor& anchor, Values f, Values faint, Workspace& work) {
  std::size_t rows = 0;
  std::size_t entries = 0;
  for (Run& run : runs_) {
    rows += run.rows.size();
    entries += run.points.size();
    if (run.points.capacity() < run.points.size() * 5 / 4) continue;
    run.points.shrink_to_fit();
    run.weights.shrink_to_fit();
  }
  is_thin_ = entries < kFewEntries * rows;
  heaviest_ = static_cast<std::size_t>(std::ranges::max_element(anchor_) - anchor_.begin());
  if (anchor.mass.empty()) return;

  // A row's largest entry stands in for its sum.
  vec::scale(-1, peaks_, f);
  vec::log_plus(anchor.mass, f, 0, f);
  vec::scale_logs(anchor.power, f);
  log_columns(f, faint, work);
  vec::combine(1, faint, 1, anchor_, faint);
  heaviest_ = static_cast<std::size_t>(std::ranges::max_element(faint) - faint.begin());
  double largest = kLogZero;
  for (std::size_t i = 0; i < f.size(); ++i) largest = std::max(largest, f[i] + peaks_[i]);
  for (std::size_t j = 0; j < faint.size(); ++j)
    faint[j] = anchor_[j] > kLogFloor && faint[j] < largest - depth_ ? 0 : kLogZero;
}

std::vector<SparseKernel> SparseKernel::build(const Geometry& geometry,
                                              std::span<const Anchor> anchors, double reg,
                                              double depth, int threads) {
  const CostSearch& search = *geometry.search();
  const Rows fs(anchors.size(), geometry.atoms());
  const Rows faint(anchors.size(), geometry.points());
  std::vector<SparseKernel> kernels;
  std::vector<CostSearch::Query> queries;
  for (std::size_t k = 0; k < anchors.size(); ++k) {
    kernels.push_back({geometry.atoms(), anchors[k].dual, reg, depth});
    if (!anchors[k].mass.empty()) vec::log(anchors[k].mass, 0, fs[k]);
    queries.push_back({anchors[k].dual, fs[k]});
  }
  search.find(CostSearch::kAtoms, queries, reg, depth * reg, threads,
              [&](const CostSearch::Found& found) {
                SparseKernel& kernel = kernels[found.query];
                kernel.add_row(found, kernel.runs_[found.place / CostSearch::kRun]);
              });
  if (Abandonment::is_set(Abandonment::current())) return {};

  parallel_for(threads, anchors.size(), [&](std::size_t k, std::size_t /*thread*/) {
    Workspace work;
    std::ranges::fill(faint[k], kLogZero);
    kernels[k].find_faint(anchors[k], fs[k], faint[k], work);
    queries[k] = {fs[k], faint[k]};
  });
  if (Abandonment::is_set(Abandonment::current())) return {};
  std::vector<std::vector<Lifeline>> lifelines(anchors.size());
  for (std::size_t k = 0; k < anchors.size(); ++k) {
    if (std::ranges::max(faint[k]) == 0) lifelines[k].resize(geometry.points());
  }
  if (std::ranges::all_of(lifelines, &std::vector<Lifeline>::empty)) return kernels;
  search.find(CostSearch::kPoints, queries, reg, 0, threads, [&](const CostSearch::Found& found) {
    const SparseKernel& kernel = kernels[found.query];
    const std::uint32_t atom = found.partners[0];
    lifelines[found.query][found.member] = {atom, static_cast<std::uint32_t>(found.member),
                                            kernel.anchor_[found.member] - found.least / reg -
                                                fs[found.query][atom] - kernel.peaks_[atom]};
  });
  if (Abandonment::is_set(Abandonment::current())) return {};
  for (std::size_t k = 0; k < anchors.size(); ++k)
    std::ranges::copy_if(lifelines[k], std::back_inserter(kernels[k].lifelines_),
                         [&](const Lifeline& entry) { return entry.log_weight < -depth; });
  return kernels;
}

std::vector<double> SparseKernel::estimate(const Geometry& geometry,
                                           std::span<const Anchor> anchors, double reg,
                                           double depth) {
  const std::size_t atoms = geometry.atoms();
  const std::size_t points = geometry.points();
  std::vector<double> entries(anchors.size());
  std::vector<double> spare(points);
  std::vector<double> values(points);
  for (std::size_t turn = 0; turn < kSampledRows; ++turn) {
    const double at = std::fmod(0.6180339887 * static_cast<double>(turn + 1), 1.0);
    const ConstValues costs = geometry.entries().row_view(
        static_cast<std::size_t>(at * static_cast<double>(atoms)), spare);
    for (std::size_t k = 0; k < anchors.size(); ++k) {
      vec::combine(1, anchors[k].dual, -1 / reg, costs, values);
      const double bar = vec::extremes(values).highest - depth;
      const auto kept = std::ranges::count_if(values, [bar](double value) { return value > bar; });
      entries[k] += static_cast<double>(kept) / kSampledRows;
    }
  }
  for (std::size_t k = 0; k < anchors.size(); ++k) {
    const auto rows = static_cast<double>(atoms - std::ranges::count(anchors[k].mass, 0.0));
    const bool pays = entries[k] <= geometry.search()->most_density() * static_cast<double>(points);
    entries[k] = pays ? 14 * rows * entries[k] : kInfinity;
  }
  return entries;
}

std::unique_ptr<Kernel> blurring_kernel(const Geometry& own, double reg, int threads) {
  constexpr double kMostBytes = 1 << 30;
  const std::vector<double> level(own.points());
  const SparseKernel::Anchor anchor{level};
  if (may_be_sparse(own) &&
      SparseKernel::estimate(own, {&anchor, 1}, reg, kBlurDepth)[0] < kMostBytes) {
    const Abandonment never(nullptr);
    return std::make_unique<SparseKernel>(
        std::move(SparseKernel::build(own, {&anchor, 1}, reg, kBlurDepth, threads)[0]));
  }
  std::unique_ptr<Kernel> kernel = own.kernel();
  kernel->set_reg(reg, threads);
  return kernel;
}

}  // namespace wbary
