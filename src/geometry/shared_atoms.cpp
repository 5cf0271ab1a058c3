// A geometry that wraps another: each rank takes products over its own atoms, from all points, and
// the sums over atoms are brought together on the first rank.
#include <algorithm>
#include <cmath>
#include <utility>

#include "base/random.h"
#include "base/refuse.h"
#include "base/vector_ops.h"
#include "geometry/dense/matrix.h"
#include "geometry/grid/grid_map.h"
#include "geometry/grid/levels.h"
#include "geometry/shared.h"

namespace wbary {
namespace {

/// Gives all of the agent's ranks the first rank's vector.
ConstValues broadcast(const AgentRanks& agent_ranks, ConstValues own, Values all) {
  std::ranges::fill(all, 0);
  copy_values(own, all);
  agent_ranks.sum(all);
  return all;
}

class SharedKernel final : public Kernel {
 public:
  SharedKernel(const Geometry& inner, const AgentRanks& agent_ranks)
      : inner_(inner.kernel()), agent_ranks_(agent_ranks), vectors_(2, inner.points()) {}

  void set_reg(double reg, int threads) override { inner_->set_reg(reg, threads); }
  std::size_t batch() const override { return 1; }

  void scale(std::span<const ScalingJob> jobs, Workspace& work) const override {
    for (const ScalingJob& job : jobs) {
      const ScalingJob own{job.source, broadcast(agent_ranks_, job.dual, vectors_[0]), vectors_[1],
                           job.value, job.power};
      if (job.source->mass.empty()) {
        std::ranges::fill(own.log_columns, kLogZero);
      } else {
        inner_->scale({&own, 1}, work);
      }
      add_logs(job.log_columns);
    }
  }
  void log_rows(ConstValues g, Values out, Workspace& work) const override {
    inner_->log_rows(broadcast(agent_ranks_, g, vectors_[0]), out, work);
  }
  void log_columns(ConstValues f, Values out, Workspace& work) const override {
    inner_->log_columns(f, vectors_[1], work);
    add_logs(out);
  }
  double plan_cost(const Plan& plan, Workspace& work) const override {
    const ConstValues g = broadcast(agent_ranks_, plan.g, vectors_[0]);
    const Values columns = vectors_[1];
    inner_->log_columns(plan.f, columns, work);
    vec::combine(1, columns, 1, g, columns);
    vec::exp(columns, 0, columns);
    return agent_ranks_.total(inner_->plan_cost({plan.f, g, plan.rows, columns}, work));
  }
  double forbidden_mass(ConstValues f, ConstValues g, Workspace& work) const override {
    return agent_ranks_.total(
        inner_->forbidden_mass(f, broadcast(agent_ranks_, g, vectors_[0]), work));
  }

 private:
  /// out = log Σ_ranks exp(the second vector)
  void add_logs(Values out) const {
    const Values tops = vectors_[0];
    const Values sums = vectors_[1];
    std::ranges::transform(sums, tops.begin(), [](double x) { return std::fmax(x, kLogZero); });
    agent_ranks_.max(tops);
    vec::combine(1, sums, -1, tops, sums);
    vec::exp(sums, 0, sums);
    agent_ranks_.sum(sums);
    vec::log_plus(sums.first(out.size()), tops, 0, out);
  }

  std::unique_ptr<Kernel> inner_;
  const AgentRanks& agent_ranks_;
  Rows vectors_;
};

class SharedAtoms final : public SharedGeometry {
 public:
  /// `count` is of all atoms.
  SharedAtoms(GeometryPtr inner, std::shared_ptr<const AgentRanks> agent_ranks, std::size_t count)
      : SharedGeometry(std::move(agent_ranks)),
        inner_(std::move(inner)),
        own_(even_share(count, agent_ranks_->rank(), agent_ranks_->size())),
        in_rows_(inner_->atoms() < count),
        scale_(in_rows_ ? scale_of_rows(count) : inner_->scale()) {}

  std::size_t atoms() const override { return inner_->atoms(); }
  std::size_t points() const override { return agent_ranks_->rank() == 0 ? inner_->points() : 0; }
  Scale scale() const override { return scale_; }
  Effort effort() const override { return inner_->effort(); }
  const SeparableCost* separable() const override { return inner_->separable(); }

  std::uint64_t fingerprint() const override {
    if (!in_rows_) return inner_->fingerprint();
    return agent_ranks_->hash(inner_->points(), [&](std::uint64_t hash) {
      std::vector<double> costs(inner_->points());
      for (std::size_t atom = 0; atom < own_.size(); ++atom) {
        inner_->entries().row(atom, costs);
        hash = hash_values(hash, costs);
      }
      return hash;
    });
  }

  void min_rows(ConstValues g, Values out, Workspace& work) const override {
    std::vector<double> all(inner_->points());
    inner_->transforms().min_rows(broadcast(*agent_ranks_, g, all), out, work);
  }
  void min_columns(ConstValues f, Values out, Workspace& work) const override {
    std::vector<double> all(inner_->points());
    inner_->transforms().min_columns(f, all, work);
    vec::scale(-1, all, all);
    agent_ranks_->max(all);
    vec::scale(-1, ConstValues(all).first(out.size()), out);
  }
  double product_cost(ConstValues a, ConstValues b, Workspace& work) const override {
    std::vector<double> all(inner_->points());
    return agent_ranks_->total(
        inner_->transforms().product_cost(a, broadcast(*agent_ranks_, b, all), work));
  }

  Source source(ConstValues mass) const override {
    return vec::sum(mass) > 0 ? inner_->source(mass) : Source();
  }
  std::unique_ptr<Kernel> kernel() const override {
    return std::make_unique<SharedKernel>(*inner_, *agent_ranks_);
  }

  SharedMeasure coarsened(int level, ConstValues mass) const override {
    const SeparableCost coarse = at_level(*separable(), level);
    const GridMap map(AxisMap::by_overlap, separable()->shape, coarse.shape);
    std::vector<double> gathered(map.coarse_size());
    std::vector<double> scratch(map.scratch_size());
    map.gather(mass, gathered, scratch);
    return {std::move(gathered),
            std::make_shared<SharedAtoms>(separable_geometry(coarse), agent_ranks_, coarse.size())};
  }

 private:
  /// Just what the whole matrix would give, since the default regularization follows from it.
  Scale scale_of_rows(std::size_t count) const {
    const Scale own = inner_->scale();
    std::vector<double> costs(inner_->points());
    std::vector<double> steps;
    for (std::size_t atom = 0; atom < count; atom += sampling_stride(count)) {
      const bool here = atom >= own_.first && atom < own_.last;
      if (here) inner_->entries().row(atom - own_.first, costs);
      steps.push_back(here ? step_of_row(costs, own.forbidden_cost) : 0);
    }
    agent_ranks_->sum(steps);
    const double spread = agent_ranks_->greatest(own.spread);
    return {-agent_ranks_->greatest(-own.lowest),
            agent_ranks_->greatest(own.highest),
            spread,
            typical_step(std::move(steps), spread, costs.size()),
            agent_ranks_->greatest(own.forbidden_cost),
            agent_ranks_->greatest(own.forbidden_cost > 0 ? own.detour_cost : kLogZero)};
  }

  GeometryPtr inner_;
  Range own_;
  bool in_rows_;  ///< The inner geometry has only this rank's atoms.
  Scale scale_;
};

}  // namespace

Range atoms_of(const AgentRanks& agent_ranks, std::size_t count) {
  const Range own = even_share(count, agent_ranks.rank(), agent_ranks.size());
  return own.size() > 0 ? own : Range{0, 1};
}

SharedMeasure share_atoms(const GeometryPtr& inner,
                          const std::shared_ptr<const AgentRanks>& agent_ranks, ConstValues mass) {
  const Range own = even_share(mass.size(), agent_ranks->rank(), agent_ranks->size());
  std::vector<double> part(inner->atoms());
  copy_values(mass.subspan(own.first, own.size()),
              Values(part).subspan(part.size() == mass.size() ? own.first : 0));
  return {std::move(part), std::make_shared<SharedAtoms>(inner, agent_ranks, mass.size())};
}

}  // namespace wbary
