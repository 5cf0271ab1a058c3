// Each sum is a search of the other side's tree for the terms within e^-38 of its largest. The work
// thus falls with the regularization, and nothing is kept from one product to the next.
#include <algorithm>
#include <cmath>

#include "base/parallel.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cloud/cloud_ops.h"

namespace wbary {
namespace {

class CloudKernel final : public Kernel {
 public:
  CloudKernel(const Cloud& atoms, const Cloud& points, const GroundMetric& ground_metric)
      : atoms_(atoms),
        points_(points),
        ground_metric_(ground_metric),
        envelope_size_(std::max(Envelope::room(atoms.tree()), Envelope::room(points.tree()))),
        search_size_(
            std::max(cloud::scratch_size(atoms.tree()), cloud::scratch_size(points.tree()))) {}

  void set_reg(double reg, int /*threads*/) override { reg_ = reg; }
  std::size_t batch() const override { return 1; }

  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override {
    const Values f = per_atom(work);
    for (const ScalingJob& job : jobs) {
      const ConstValues mass = job.source->mass;
      vec::log(mass, 0, f);
      sweep(atoms_, points_, job.dual, f, false, work,
            [&](std::size_t i, cloud::SoftMinimum row) { f[i] = row.log_sum; });
      double value = 0;
      for (std::size_t i = 0; i < f.size(); ++i) {
        if (f[i] < kLogFloor) continue;
        value += mass[i] * f[i];
        f[i] = job.power * (std::log(mass[i]) - f[i]);
      }
      if (job.value != nullptr) *job.value = value;
      std::ranges::fill(job.log_columns, kLogZero);
      sweep(points_, atoms_, f, job.dual, false, work, [&](std::size_t j, cloud::SoftMinimum sum) {
        job.log_columns[j] = job.dual[j] + sum.log_sum;
      });
    }
  }

  void log_rows(ConstValues g, Values out, Workspace& work) const override {
    sweep(atoms_, points_, g, {}, false, work,
          [&](std::size_t i, cloud::SoftMinimum row) { out[i] = row.log_sum; });
  }
  void log_columns(ConstValues f, Values out, Workspace& work) const override {
    sweep(points_, atoms_, f, {}, false, work,
          [&](std::size_t j, cloud::SoftMinimum column) { out[j] = column.log_sum; });
  }

  double plan_cost(const Plan& plan, Workspace& work) const override {
    const Values costs = per_atom(work);
    std::ranges::fill(costs, 0);
    sweep(atoms_, points_, plan.g, plan.f, true, work, [&](std::size_t i, cloud::SoftMinimum row) {
      costs[i] = std::exp(plan.f[i] + row.log_sum) * row.mean_cost;
    });
    return vec::sum(costs);
  }

 private:
  /// A workspace holds the envelope, each thread's scratch, and a value for each atom.
  std::size_t searches_end(const Workspace& work) const {
    return envelope_size_ + static_cast<std::size_t>(work.threads()) * search_size_;
  }
  double* memory(Workspace& work) const {
    return work.take(searches_end(work) + atoms_.points().size());
  }
  Values per_atom(Workspace& work) const {
    return {memory(work) + searches_end(work), atoms_.points().size()};
  }

  /// Sums over `over` for each point of `from`, but for those where `wanted` is log 0.
  template <class Receive>
  void sweep(const Cloud& from, const Cloud& over, ConstValues scalings, ConstValues wanted,
             bool with_cost, Workspace& work, const Receive& receive) const {
    double* const start = memory(work);
    const Envelope envelope(over.tree(), ground_metric_, scalings, reg_, start, work.threads());
    const PointTree& order = from.tree();
    parallel_for(work.threads(), order.size(), [&](std::size_t place, std::size_t thread) {
      const std::size_t index = order.point_at(place);
      if (!wanted.empty() && wanted[index] < kLogFloor) return;
      receive(index, cloud::soft_minimum(envelope, place_of(from.points(), index), reg_, with_cost,
                                         start + envelope_size_ + thread * search_size_));
    });
  }

  const Cloud& atoms_;
  const Cloud& points_;
  const GroundMetric& ground_metric_;
  std::size_t envelope_size_;
  std::size_t search_size_;
  double reg_ = 0;
};

}  // namespace

std::unique_ptr<Kernel> cloud_kernel(const Cloud& atoms, const Cloud& points,
                                     const GroundMetric& ground_metric) {
  return std::make_unique<CloudKernel>(atoms, points, ground_metric);
}

}  // namespace wbary
