// The kernel of a cost with no structure, in the same two tiers as a separable one. Plain products
// use one Gibbs matrix for all the agents that share the cost, and read it once for up to eight of
// them. The log domain reads the cost once and exponentiates only the terms that matter. Neither
// keeps state per agent, so a checkpoint needs none and memory does not grow with the agents.
#include <algorithm>
#include <bit>
#include <cmath>

#include "base/parallel.h"
#include "base/simd_targets.h"
#include "base/vector_ops.h"
#include "geometry/dense/dense_ops.h"
#include "geometry/dense/matrix.h"

namespace wbary {
namespace {

using dense::kBlockRows;

class DenseKernel final : public Kernel {
 public:
  explicit DenseKernel(const Matrix& cost)
      : cost_(cost),
        rows_(cost.rows()),
        columns_(cost.columns()),
        stripes_(std::bit_floor(
            std::clamp<std::size_t>(std::min(rows_ / 128, rows_ * columns_ >> 17), 1, 16))),
        gibbs_(cost.storage().size()) {
    for (std::size_t i = 0; i < rows_; ++i) has_floors_ = has_floors_ || cost.floor(i) != 0;
  }

  void set_reg(double reg, int threads) override {
    inverse_reg_ = 1 / reg;
    cost_.exponentiate(reg, gibbs(), threads);
  }
  std::size_t batch() const override { return cost_.is_convolution() ? 1 : kMaxBatch; }

  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override {
    const Scratch scratch(*this, work);
    Batch batch;
    for (const ScalingJob& job : jobs) {
      const auto [lowest, highest] = vec::extremes(job.dual);
      if (highest - lowest <= kSafeNats && products_serve(job.power)) {
        batch.tops[batch.size] = highest;
        batch.jobs[batch.size++] = &job;
      } else {
        scale_by_logs(job, scratch);
      }
    }
    if (batch.size == 0) return;
    const auto exact = scale_by_products(batch, scratch);
    for (std::size_t k = 0; k < batch.size; ++k) {
      if (!exact[k]) scale_by_logs(*batch.jobs[k], scratch);
    }
  }

  void log_rows(ConstValues g, Values out, Workspace& work) const override {
    log_rows_each({&g, 1}, {&out, 1}, work);
  }

  void log_rows_each(std::span<const ConstValues> gs, std::span<const Values> outs,
                     Workspace& work) const override {
    const Scratch scratch(*this, work);
    std::array<std::optional<double>, kMaxBatch> tops;  // Of those that plain products serve.
    for (std::size_t k = 0; k < gs.size(); ++k) {
      const auto [lowest, highest] = vec::extremes(gs[k]);
      if (!(highest - lowest <= kSafeNats)) continue;
      tops[k] = highest;
      vec::exp(gs[k], -highest, scratch.scalings(k));
      if (cost_.is_convolution())
        cost_.convolve(gibbs(), scratch.scalings(k), scratch.per_row(k), scratch.threads, {});
    }
    parallel_for(scratch.threads, rows_, [&](std::size_t i, std::size_t thread) {
      const FlushSubnormals flush;
      const Values spare = scratch.row(thread, 0);
      for (std::size_t k = 0; k < gs.size(); ++k) {
        const double sum = !tops[k] ? 0
                           : cost_.is_convolution()
                               ? scratch.per_row(k)[i]
                               : vec::dot(cost_.row_of(gibbs(), i, spare), scratch.scalings(k));
        outs[k][i] = (sum >= kSafeRatio ? tops[k].value_or(0) + std::log(sum)
                                        : dense::log_sum(exponents(i, spare), gs[k])) -
                     lift(i);
      }
    });
  }

  void log_columns(ConstValues f, Values out, Workspace& work) const override {
    if (cost_.is_convolution()) return log_rows(f, out, work);
    sum_columns(
        Scratch(*this, work), out, [&](std::size_t i) { return f[i] > kLogFloor; },
        [&](std::size_t i, const dense::Exponents& /*row*/) { return f[i] - lift(i); });
  }

  double plan_cost(const Plan& plan, Workspace& work) const override {
    return sum_rows(plan.f, plan.g, work, vec::dot);
  }

  double forbidden_mass(ConstValues f, ConstValues g, Workspace& work) const override {
    const double forbidden_cost = cost_.scale().forbidden_cost;
    if (forbidden_cost == 0) return 0;
    return sum_rows(f, g, work, [&](ConstValues masses, ConstValues costs) {
      double sum = 0;
      for (std::size_t j = 0; j < columns_; ++j) sum += costs[j] == forbidden_cost ? masses[j] : 0;
      return sum;
    });
  }

 private:
  /// Sums `figure(masses, costs)` over the rows of a plan.
  template <class Figure>
  double sum_rows(ConstValues f, ConstValues g, Workspace& work, const Figure& figure) const {
    const Scratch scratch(*this, work);
    const Values costs = scratch.per_row(0);
    parallel_for(scratch.threads, rows_, [&](std::size_t i, std::size_t thread) {
      costs[i] = 0;
      if (f[i] < kLogFloor) return;
      const dense::Exponents row = exponents(i, scratch.row(thread, 0));
      dense::plan_row(row, f[i] - lift(i), g, scratch.row(thread, 1));
      costs[i] = figure(scratch.row(thread, 1), row.cost);
    });
    return vec::sum(costs);
  }

  /// The layout of a workspace. Rows are cut into stripes that depend on the matrix alone, each
  /// with its own column sums, so that any number of threads adds in the same order.
  struct Scratch {
    Scratch(const DenseKernel& kernel, Workspace& work)
        : threads(work.threads()),
          columns(kernel.columns_),
          rows(kernel.rows_),
          stripes(kernel.stripes_),
          slots(std::max<std::size_t>(kernel.batch(), 2)),
          vectors(slots * (stripes + 1) + kBlockRows * static_cast<std::size_t>(threads)),
          base(work.take(vectors * padded(columns) + slots * rows)) {}

    Values vector(std::size_t index) const { return {base + index * padded(columns), columns}; }
    Values scalings(std::size_t k) const { return vector(k); }
    Values partial(std::size_t stripe, std::size_t k) const {
      return vector(slots * (stripe + 1) + k);
    }
    Values row(std::size_t thread, std::size_t k) const {
      return vector(slots * (stripes + 1) + kBlockRows * thread + k);
    }
    Values per_row(std::size_t k) const {
      return {base + vectors * padded(columns) + k * rows, rows};
    }
    Range stripe(std::size_t index) const {
      return {rows * index / stripes, rows * (index + 1) / stripes};
    }

    int threads;
    std::size_t columns;
    std::size_t rows;
    std::size_t stripes;
    std::size_t slots;  ///< Vectors for each stripe: one a job, and two for a log-domain sum.
    std::size_t vectors;
    double* base;
  };

  struct Batch {
    std::array<const ScalingJob*, kMaxBatch> jobs{};
    std::array<double, kMaxBatch> tops{};
    std::size_t size = 0;
  };

  Values gibbs() const { return {gibbs_.data(), gibbs_.size()}; }

  /// Under a power below 1 the rows' floors no longer cancel, and only the log domain restores
  /// them.
  bool products_serve(double power) const { return power == 1 || !has_floors_; }

  /// What subtracting the row's floor has added to its exponents.
  double lift(std::size_t i) const { return cost_.floor(i) * inverse_reg_; }

  dense::Exponents exponents(std::size_t i, Values spare) const {
    return {cost_.row(i, spare), cost_.floor(i), inverse_reg_};
  }

  /// out[j] = log Σ exp(scaling(i, row) + row[j]) over the rows that are `used`.
  template <class Used, class Scaling>
  void sum_columns(const Scratch& scratch, Values out, const Used& used,
                   const Scaling& scaling) const {
    parallel_for(scratch.threads, stripes_, [&](std::size_t stripe, std::size_t thread) {
      const Values tops = scratch.partial(stripe, 0);
      const Values sums = scratch.partial(stripe, 1);
      std::ranges::fill(tops, kLogZero);
      std::ranges::fill(sums, 0);
      for (std::size_t i = scratch.stripe(stripe).first; i < scratch.stripe(stripe).last; ++i) {
        if (!used(i)) continue;
        const dense::Exponents row = exponents(i, scratch.row(thread, 0));
        dense::add_to_columns(row, scaling(i, row), tops, sums);
      }
    });
    for (std::size_t stripe = 1; stripe < stripes_; ++stripe) {
      dense::merge_columns(scratch.partial(stripe, 0), scratch.partial(stripe, 1),
                           scratch.partial(0, 0), scratch.partial(0, 1));
    }
    vec::log_plus(scratch.partial(0, 1), scratch.partial(0, 0), 0, out);
  }

  double dual_value(ConstValues mass, ConstValues lifted_z) const {
    double value = 0;
    for (std::size_t i = 0; i < rows_; ++i) {
      if (mass[i] > 0) value += mass[i] * (lifted_z[i] - lift(i));
    }
    return value;
  }

  void scale_by_logs(const ScalingJob& job, const Scratch& scratch) const {
    const ConstValues mass = job.source->mass;
    const Values z = scratch.per_row(0);
    sum_columns(
        scratch, job.log_columns, [&](std::size_t i) { return mass[i] > 0; },
        [&](std::size_t i, const dense::Exponents& row) {
          z[i] = dense::log_sum(row, job.dual);
          return job.power * (std::log(mass[i]) - z[i]) - (1 - job.power) * lift(i);
        });
    vec::combine(1, job.log_columns, 1, job.dual, job.log_columns);
    if (job.value != nullptr) *job.value = dual_value(mass, z);
  }

  /// Gathers the stripe's rows that carry mass into blocks, and runs both products on each.
  void multiply_stripe(const Batch& batch, const Scratch& scratch, std::size_t stripe,
                       std::size_t thread) const {
    std::array<dense::Scaling, kMaxBatch> agents{};
    for (std::size_t k = 0; k < batch.size; ++k) {
      std::ranges::fill(scratch.partial(stripe, k), 0);
      agents[k].power = batch.jobs[k]->power;
      agents[k].right = scratch.scalings(k).data();
      agents[k].columns = scratch.partial(stripe, k).data();
    }
    const Range range = scratch.stripe(stripe);
    for (std::size_t next = range.first; next < range.last;) {
      dense::RowBlock block{};
      std::array<std::size_t, kBlockRows> indices{};
      std::size_t count = 0;
      for (; next < range.last && count < kBlockRows; ++next) {
        bool used = false;
        for (std::size_t k = 0; k < batch.size; ++k) {
          agents[k].mass[count] = batch.jobs[k]->source->mass[next];
          used = used || agents[k].mass[count] > 0;
        }
        if (!used) continue;
        block[count] = cost_.row_of(gibbs(), next, scratch.row(thread, count)).data();
        indices[count++] = next;
      }
      if (count == 0) break;
      for (std::size_t slot = count; slot < kBlockRows; ++slot) {
        block[slot] = block[0];
        for (dense::Scaling& agent : agents) agent.mass[slot] = 0;
      }
      const bool more = (next + kBlockRows) * columns_ <= gibbs_.size();
      dense::scale_block(block, columns_, std::span(agents).first(batch.size),
                         more ? gibbs_.data() + next * columns_ : block[0]);
      for (std::size_t k = 0; k < batch.size; ++k) {
        for (std::size_t slot = 0; slot < count; ++slot)
          scratch.per_row(k)[indices[slot]] = agents[k].sums[slot];
      }
    }
  }

  /// Leaves each job's row sums in `per_row`, and its column sums in the first stripe.
  void multiply_batch(const Batch& batch, const Scratch& scratch) const {
    if (cost_.is_convolution()) {
      for (std::size_t k = 0; k < batch.size; ++k) {
        cost_.convolve(gibbs(), scratch.scalings(k), scratch.per_row(k), scratch.threads,
                       batch.jobs[k]->source->mass);
        vec::divide(batch.jobs[k]->source->mass, scratch.per_row(k), scratch.scalings(k));
        vec::raise(batch.jobs[k]->power, scratch.scalings(k));
        cost_.convolve(gibbs(), scratch.scalings(k), scratch.partial(0, k), scratch.threads, {});
      }
      return;
    }
    parallel_for(scratch.threads, stripes_, [&](std::size_t stripe, std::size_t thread) {
      multiply_stripe(batch, scratch, stripe, thread);
    });
    for (std::size_t k = 0; k < batch.size; ++k) {
      for (std::size_t stripe = 1; stripe < stripes_; ++stripe) {
        vec::combine(1, scratch.partial(0, k), 1, scratch.partial(stripe, k),
                     scratch.partial(0, k));
      }
    }
  }

  /// Returns which of the results are exact.
  std::array<bool, kMaxBatch> scale_by_products(const Batch& batch, const Scratch& scratch) const {
    for (std::size_t k = 0; k < batch.size; ++k) {
      vec::exp(batch.jobs[k]->dual, -batch.tops[k], scratch.scalings(k));
      std::ranges::fill(scratch.per_row(k), 1);
    }
    multiply_batch(batch, scratch);
    std::array<bool, kMaxBatch> exact{};
    for (std::size_t k = 0; k < batch.size; ++k) {
      const ScalingJob& job = *batch.jobs[k];
      const Values sums = scratch.per_row(k);
      const Values back = scratch.partial(0, k);
      // No mass exceeds 1, so 1 / least bounds the inputs of the second product.
      const double least = vec::min_where(sums, job.source->mass, 0);
      exact[k] = least >= kSafeRatio &&
                 vec::log_plus(back, job.dual, -job.power * batch.tops[k], job.log_columns) >=
                     kSafeRatio / std::min(1.0, least);
      if (exact[k] && job.value != nullptr) {
        vec::log(sums, batch.tops[k], sums);
        *job.value = dual_value(job.source->mass, sums);
      }
    }
    return exact;
  }

  const Matrix& cost_;
  std::size_t rows_;
  std::size_t columns_;
  std::size_t stripes_;
  Buffer gibbs_;
  double inverse_reg_ = 0;
  bool has_floors_ = false;
};

}  // namespace

std::unique_ptr<Kernel> dense_kernel(const Matrix& cost) {
  return std::make_unique<DenseKernel>(cost);
}

}  // namespace wbary
