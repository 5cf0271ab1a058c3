#include "geometry/mesh/searching_kernel.h"

#include <algorithm>
#include <cmath>

#include "base/vector_ops.h"

namespace wbary {
namespace {

class SearchingKernel final : public Kernel {
 public:
  explicit SearchingKernel(const Geometry& geometry)
      : search_(*geometry.search()), atoms_(geometry.atoms()) {}

  void set_reg(double reg, int /*threads*/) override { reg_ = reg; }
  std::size_t batch() const override { return kMaxBatch; }

  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override {
    const Rows rows(jobs.size(), atoms_);
    std::vector<ConstValues> ins;
    std::vector<Values> outs;
    for (std::size_t k = 0; k < jobs.size(); ++k) {
      ins.push_back(jobs[k].dual);
      outs.push_back(rows[k]);
    }
    log_rows_each(ins, outs, work);
    for (std::size_t k = 0; k < jobs.size(); ++k) {
      const ConstValues mass = jobs[k].source->mass;
      const Values f = rows[k];
      if (jobs[k].value != nullptr) *jobs[k].value = dot_where_positive(mass, f);
      for (std::size_t i = 0; i < atoms_; ++i)
        f[i] =
            mass[i] > 0 && f[i] > kLogFloor ? jobs[k].power * (std::log(mass[i]) - f[i]) : kLogZero;
      ins[k] = f;
      outs[k] = jobs[k].log_columns;
    }
    sum(CostSearch::kPoints, ins, outs, work);
    for (const ScalingJob& job : jobs) {
      for (std::size_t j = 0; j < job.dual.size(); ++j) {
        double& out = job.log_columns[j];
        out = out > kLogFloor || job.dual[j] < kLogFloor ? std::max(out + job.dual[j], kLogZero)
                                                         : kVanishing;
      }
    }
  }

  void log_rows(ConstValues g, Values out, Workspace& work) const override {
    log_rows_each({&g, 1}, {&out, 1}, work);
  }
  void log_rows_each(std::span<const ConstValues> gs, std::span<const Values> outs,
                     Workspace& work) const override {
    sum(CostSearch::kAtoms, gs, outs, work);
  }
  void log_columns(ConstValues f, Values out, Workspace& work) const override {
    sum(CostSearch::kPoints, {&f, 1}, {&out, 1}, work);
  }

  double plan_cost(const Plan& plan, Workspace& work) const override {
    std::vector<double> costs(atoms_);
    const CostSearch::Query query{plan.g, plan.f};
    search_.find(CostSearch::kAtoms, {&query, 1}, reg_, kNegligible * reg_, work.threads(),
                 [&](const CostSearch::Found& found) {
                   for (std::size_t k = 0; k < found.values.size(); ++k)
                     costs[found.member] += (found.values[k] + reg_ * plan.g[found.partners[k]]) *
                                            std::exp(plan.f[found.member] - found.values[k] / reg_);
                 });
    return vec::sum(costs);
  }

 private:
  void sum(CostSearch::Side side, std::span<const ConstValues> ins, std::span<const Values> outs,
           const Workspace& work) const {
    std::vector<CostSearch::Query> queries;
    for (const ConstValues in : ins) queries.push_back({in});
    for (const Values out : outs) std::ranges::fill(out, kLogZero);
    log_sums(search_, side, queries, reg_, kNegligible, work.threads(), outs);
  }

  const CostSearch& search_;
  std::size_t atoms_;
  double reg_ = 0;
};

}  // namespace

std::unique_ptr<Kernel> searching_kernel(const Geometry& geometry) {
  return std::make_unique<SearchingKernel>(geometry);
}

}  // namespace wbary
