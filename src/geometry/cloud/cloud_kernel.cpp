// Each sum is a search of the other side's tree for the terms within e^-38 of its largest. The work
// thus falls with the regularization, and nothing is kept from one product to the next.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/parallel.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/cloud/cloud_ops.h"
#include "geometry/cloud/strips.h"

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
            std::max(cloud::scratch_size(atoms.tree()), cloud::scratch_size(points.tree()))),
        columns_size_(points.tree().leaves() * PointTree::kLeaf),
        firsts_(atoms.points().size()) {
    const Points& all = atoms.points();
    const auto site = [&](std::uint32_t i) { return ConstValues(place_of(all, i), all.dimension); };
    Order sorted(all.size());
    std::iota(sorted.begin(), sorted.end(), 0);
    std::ranges::stable_sort(sorted, std::ranges::lexicographical_compare, site);
    for (std::size_t k = 0; k < sorted.size(); ++k)
      firsts_[sorted[k]] = k > 0 && std::ranges::equal(site(sorted[k]), site(sorted[k - 1]))
                               ? firsts_[sorted[k - 1]]
                               : sorted[k];
    for (std::size_t place = 0; place < all.size(); ++place) {
      if (const std::uint32_t i = atoms.tree().point_at(place); firsts_[i] == i)
        distinct_.push_back(i);
    }
    strips_ = cloud::strips_of(all, points.points(), ground_metric);
    if (strips_) {
      envelope_size_ = std::max(envelope_size_, strips_->table_size());
      search_size_ = std::max(search_size_, strips_->scratch_size());
      columns_size_ = strips_->cells();
    }
    stripes_ = std::clamp<std::size_t>(distinct_.size() / 500, 1, 16);
  }

  void set_reg(double reg, int /*threads*/) override { reg_ = reg; }
  std::size_t batch() const override { return 1; }

  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override {
    const Values f = per_atom(work);
    for (const ScalingJob& job : jobs) {
      if (job.rough_tails && job.power == 1) {
        scale_by_rows(job, work);
        continue;
      }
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
  /// One search for each distinct atom serves both products. Stripes of the atoms have their own
  /// sums, so that any number of threads adds in the same order.
  void scale_by_rows(const ScalingJob& job, Workspace& work) const {
    constexpr double kLeastMass = 1e-18;
    const Values masses = per_atom(work);
    std::ranges::fill(masses, 0);
    for (std::size_t i = 0; i < masses.size(); ++i) masses[firsts_[i]] += job.source->mass[i];
    double* const start = memory(work);
    const auto sums = [&](std::size_t stripe) {
      return Values(masses.data() + padded(masses.size()) + stripe * columns_size_, columns_size_);
    };
    std::optional<Envelope> envelope;
    if (strips_) {
      strips_->tabulate(job.dual, reg_, start);
    } else {
      envelope.emplace(points_.tree(), ground_metric_, job.dual, reg_, start, work.threads());
    }
    parallel_for(work.threads(), stripes_, [&](std::size_t stripe, std::size_t thread) {
      std::ranges::fill(sums(stripe), stripe == 0 ? kLeastMass : 0);
      const Range own = even_share(distinct_.size(), stripe, stripes_);
      for (const std::uint32_t i : std::span(distinct_).subspan(own.first, own.size())) {
        if (masses[i] == 0 || Abandonment::is_set(Abandonment::current())) continue;
        const double* x = place_of(atoms_.points(), i);
        double* scratch = start + envelope_size_ + thread * search_size_;
        if (strips_)
          masses[i] *=
              strips_->spread_mass(start, x, reg_, masses[i], sums(stripe).data(), scratch);
        if (envelope)
          masses[i] *=
              cloud::spread_mass(*envelope, x, reg_, masses[i], sums(stripe).data(), scratch);
      }
    });
    if (job.value != nullptr) *job.value = vec::sum(masses);
    for (std::size_t stripe = 1; stripe < stripes_; ++stripe)
      vec::combine(1, sums(0), 1, sums(stripe), sums(0));
    const Values logs = sums(0);
    vec::log(logs, 0, logs);
    if (strips_) {
      for (std::size_t s = 0; s < strips_->count; ++s)
        std::copy_n(&logs[s * padded(strips_->length)], strips_->length,
                    &job.log_columns[s * strips_->length]);
      return;
    }
    const PointTree& order = points_.tree();
    for (std::size_t place = 0; place < order.size(); ++place)
      job.log_columns[order.point_at(place)] = logs[place];
  }

  /// A workspace holds the envelope, each thread's scratch, a value for each atom, and each
  /// stripe's sums.
  std::size_t searches_end(const Workspace& work) const {
    return envelope_size_ + static_cast<std::size_t>(work.threads()) * search_size_;
  }
  double* memory(Workspace& work) const {
    return work.take(searches_end(work) + padded(atoms_.points().size()) +
                     stripes_ * columns_size_);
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
  std::size_t columns_size_;
  Order firsts_;    ///< For each atom, the first at its place.
  Order distinct_;  ///< Those firsts, in the tree's order.
  std::size_t stripes_ = 1;
  std::optional<cloud::Strips> strips_;  ///< If set, they stand in for the points' tree there.
  double reg_ = 0;
};

}  // namespace

std::unique_ptr<Kernel> cloud_kernel(const Cloud& atoms, const Cloud& points,
                                     const GroundMetric& ground_metric) {
  return std::make_unique<CloudKernel>(atoms, points, ground_metric);
}

}  // namespace wbary
