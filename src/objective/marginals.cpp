#include "objective/marginals.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/vector_ops.h"
#include "geometry/grid/levels.h"
#include "geometry/shared.h"

namespace wbary {
namespace {

/// With fewer multiplications than this a product is too short to share among threads.
constexpr double kWorkWorthSplitting = 5e5;
constexpr double kNoAnchor = -kLogZero;
/// Sparse kernels that are strained by less than this share of the tolerance are kept.
constexpr double kLeastStrain = 0.01;
/// The depth of a sparse kernel leaves room for the dual to move, however loose the tolerance.
constexpr double kLeastDepth = 24;
/// Of the sums that carry a dual to a finer level.
constexpr double kTransformNats = 12;

}  // namespace

Marginals::Marginals(std::span<const Agent> agents, Settings settings)
    : agents_(agents),
      settings_(std::move(settings)),
      own_(settings_.threads),
      values_(agents.size()) {
  const std::size_t count = agents.size();
  const std::size_t points = settings_.points;
  settings_.reg_factors.resize(count, 1);
  for (std::size_t slot = 0; slot < count; ++slot)
    own_.add(agents[slot].geometry, settings_.reg_factors[slot]);
  const std::size_t threads =
      std::clamp<std::size_t>(count, 1, static_cast<std::size_t>(settings_.threads));
  plan_threads(count > 0 ? agents[0].geometry->effort().product_work : 0);
  local_ = LocalAgents(count, threads,
                       form_batches((count + workspaces_.size() - 1) / workspaces_.size()), points);
  log_q_ = Rows(count, points);
  if (settings_.sparse_tol > 0) {
    anchors_ = Rows(count, points);
    // Threads take whole agents if there are enough of those.
    const bool is_few = std::cmp_less(count, settings_.threads);
    sparse_work_.reserve(threads);
    for (std::size_t k = 0; k < (is_few ? 1 : threads); ++k)
      sparse_work_.emplace_back(is_few ? settings_.threads : 1);
    drop();
  }
  take_part();
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const std::vector<double>& measure = agents[slot].measure;
    const double share = settings_.smoothing;
    share > 0 ? own_.set_source(slot, smoothed(measure, share)) : own_.set_source(slot, measure);
  });
}

Objective::Layout Marginals::layout(double stiffness) {
  return {local_,
          lattice(),
          stiffness,
          false,
          settings_.sampling.get(),
          nullptr,
          settings_.sparse_tol > 0 ? static_cast<Anchors*>(this) : nullptr};
}

const Kernel& Marginals::plan_kernel(std::size_t slot) const {
  const SparseKernel* sparse = posed().sparse(slot);
  return sparse != nullptr ? *sparse : kernel(slot);
}

std::vector<double> Marginals::min_rows(std::size_t slot, ConstValues u, Workspace& work) const {
  const Geometry& geometry = posed().geometry(slot);
  std::vector<double> minima(geometry.atoms());
  std::vector<double> potential(u.size());
  u = masked(u, potential);
  const SparseKernel* sparse = posed().sparse(slot);
  if (sparse != nullptr && sparse->min_rows(u, minima, work)) return minima;
  copy_values(u, potential);
  vec::scale_logs(reg_of(slot), potential);
  geometry.transforms().min_rows(potential, minima, work);
  return minima;
}

ConstValues Marginals::masked(ConstValues u, Values spare) const {
  if (closed_.empty()) return u;
  copy_values(u, spare);
  for (const std::uint32_t point : closed_) spare[point] = kLogZero;
  return spare.first(u.size());
}

void Marginals::close(std::size_t slot, Values u) const {
  if (settings_.allowed.empty()) return;
  const Geometry& geometry = posed().geometry(slot);
  masked(u, u);
  const double low = -geometry.greatest(-vec::extremes(u).lowest) -
                     geometry.scale().spread / reg_of(slot) + kVanishing;
  for (const std::uint32_t point : closed_) u[point] = low;
}

void Marginals::plan_threads(double product_work) {
  const auto threads = static_cast<std::size_t>(settings_.threads);
  form_batches(Kernel::kMaxBatch);
  const std::size_t turns = (batches_.size() + threads - 1) / threads;
  const bool idle =
      static_cast<double>(batches_.size()) < 0.85 * static_cast<double>(turns * threads);
  const bool split = idle && product_work >= kWorkWorthSplitting * (turns > 1 ? 20 : 1);
  workspaces_.clear();
  const std::size_t takers = split ? 1 : std::clamp<std::size_t>(agents_.size(), 1, threads);
  for (std::size_t k = 0; k < takers; ++k) workspaces_.emplace_back(split ? settings_.threads : 1);
}

void Marginals::coarsen(int level) {
  const SeparableCost& fine = *settings_.lattice;
  coarse_lattice_ = at_level(fine, level);
  const SharedGeometry* shared = agents_.empty() ? nullptr : agents_[0].geometry->shared();
  if (shared == nullptr || !settings_.allowed.empty())
    to_coarse_ = GridMap(AxisMap::by_overlap, fine.shape, coarse_lattice_->shape);
  if (shared != nullptr) {
    const SharedMeasure part = shared->coarsened(level, agents_[0].measure);
    coarse_->add(part.geometry, settings_.reg_factors[0]);
    return coarse_->set_source(0, part.mass);
  }
  const GeometryPtr geometry = separable_geometry(*coarse_lattice_);
  for (std::size_t slot = 0; slot < agents_.size(); ++slot)
    coarse_->add(geometry, settings_.reg_factors[slot]);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    coarse_->set_source(
        slot, on_level(settings_.binned.empty() ? agents_[slot].measure : settings_.binned[slot]));
  });
}

// Atoms that are not the points are all kept.
void Marginals::sample(std::size_t level) {
  const Sampling& sampling = *settings_.sampling;
  GeometryPtr geometry;
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    const auto& [measure, given] = agents_[slot];
    const bool is_own = given == sampling.own(0);
    if (slot == 0 || !own_.are_alike(slot - 1, slot))
      geometry = is_own ? sampling.own(level)
                        : given->search()->among(all_of(given->atoms()), sampling.members(level));
    coarse_->add(geometry, 1);
    is_own ? coarse_->set_source(slot, on_level(measure)) : coarse_->set_source(slot, measure);
  }
}

std::vector<double> Marginals::on_level(ConstValues measure) const {
  if (settings_.sampling)
    return settings_.sampling->gathered(static_cast<std::size_t>(level_), measure);
  std::vector<double> mass(to_coarse_.coarse_size());
  std::vector<double> scratch(to_coarse_.scratch_size());
  to_coarse_.gather(measure, mass, scratch);
  return mass;
}

const SeparableCost* Marginals::lattice() const {
  if (!settings_.lattice) return nullptr;
  return level_ > 0 ? &*coarse_lattice_ : &*settings_.lattice;
}

std::size_t Marginals::form_batches(std::size_t longest) {
  batches_.clear();
  std::size_t largest = 1;
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    const std::size_t room = std::min(own_.batch(slot), longest);
    if (slot == 0 || !own_.are_alike(slot - 1, slot) || batches_.back().size() == room) {
      batches_.push_back({slot, slot});
    }
    ++batches_.back().last;
    largest = std::max(largest, batches_.back().size());
  }
  return largest;
}

void Marginals::take_part() {
  Range part{0, settings_.points};
  if (level_ > 0 && settings_.points > 0)
    part.last = settings_.sampling ? settings_.sampling->size(static_cast<std::size_t>(level_))
                                   : lattice()->size();
  if (const SharedGeometry* shared = agents_.empty() ? nullptr : posed().geometry(0).shared()) {
    part = shared->part();
    local_.share(shared->agent_ranks(), part.first);
  }
  local_.set_width(part.size());
  log_q_.set_width(part.size());
  anchors_.set_width(part.size());

  closed_.clear();
  if (settings_.allowed.empty() || agents_.empty()) return;
  const std::vector<double> coarse =
      level_ > 0 ? on_level(settings_.allowed) : std::vector<double>();
  const ConstValues allowed = level_ > 0 ? coarse : settings_.allowed;
  for (std::uint32_t point = 0; point < part.size(); ++point) {
    if (allowed[part.first + point] < 1e-9) closed_.push_back(point);
  }
}

void Marginals::pose(const Stage& stage) {
  if (std::exchange(level_, stage.level) != stage.level) {
    coarse_.reset();
    if (level_ > 0) {
      coarse_ = std::make_unique<AgentKernels>(settings_.threads);
      settings_.sampling ? sample(static_cast<std::size_t>(level_))
                         : coarsen(static_cast<int>(level_));
    }
    take_part();
    if (!agents_.empty()) plan_threads(posed().geometry(0).effort().product_work);
  }
  posed().set_reg(stage.reg);
}

void Marginals::refine(const Stage& to, FunctionRef<Values(std::size_t slot)> points,
                       double power) {
  const double before = reg();
  const auto from = static_cast<std::size_t>(level_);
  std::vector<std::vector<double>> fs(agents_.size());
  for_each([&](std::size_t slot, std::size_t thread) {
    const ConstValues mass = posed().source(slot).mass;
    std::vector<double>& f = fs[slot] = std::vector<double>(mass.size());
    plan_kernel(slot).log_rows(masked(points(slot).first(local_.width()), log_q_[slot]), f,
                               workspaces_[thread]);
    vec::scale(-1, f, f);
    vec::log_plus(mass, f, 0, f);
    vec::scale_logs(power, f);
  });
  pose(to);

  std::vector<std::size_t> slots(agents_.size());
  std::iota(slots.begin(), slots.end(), 0);
  posed().for_each_group(slots, [&](const Geometry& fine, std::span<const std::size_t> group) {
    const Sampling& sampling = *settings_.sampling;
    const Order atoms = agents_[group[0]].geometry == sampling.own(0)
                            ? sampling.members(from, static_cast<std::size_t>(level_))
                            : all_of(fine.atoms());
    std::vector<CostSearch::Query> queries;
    std::vector<Values> outs;
    for (const std::size_t slot : group) {
      queries.push_back({fs[slot]});
      std::ranges::fill(outs.emplace_back(points(slot).first(local_.width())), 0);
    }
    const GeometryPtr between = fine.search()->among(atoms, all_of(fine.points()));
    log_sums(*between->search(), CostSearch::kPoints, queries, before, kTransformNats,
             settings_.threads, outs);
    for (const Values out : outs) vec::scale(-1, out, out);
  });
}

bool Marginals::are_stale() const {
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    if (!wear(slot).is_fresh) return true;
  }
  return false;
}

void Marginals::drop() {
  next_anchors_.clear();
  for (std::size_t slot = 0; slot < anchors_.size(); ++slot) anchors_.whole(slot)[0] = kNoAnchor;
}

ScalingJob Marginals::job(std::size_t slot, AgentVectors points, Values spare, bool with_values,
                          double power) {
  return {&posed().source(slot),
          masked(points(slot, spare), spare),
          log_q_[slot],
          with_values ? &values_[slot] : nullptr,
          power,
          settings_.rough_tails};
}

// All that decides on a kernel's entries is in the state, so a resumed solve builds the same.
void Marginals::evaluate_sparse(AgentVectors points, bool with_values, double power) {
  const double depth = std::log(static_cast<double>(local_.width()) / settings_.sparse_tol);
  const AgentKernels::Sparsity sparsity{
      std::max(depth, kLeastDepth), settings_.sparse_bytes / static_cast<double>(agents_.size()),
      power};
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    if (anchors_[slot][0] != kNoAnchor) continue;
    copy_values(masked(points(slot, anchors_[slot]), anchors_[slot]), anchors_[slot]);
    posed().drop_sparse(slot);
  }
  posed().build_sparse(anchors_, sparsity);
  parallel_for(static_cast<int>(sparse_work_.size()), agents_.size(),
               [&](std::size_t slot, std::size_t thread) {
                 if (posed().sparse(slot) == nullptr) return;
                 const ScalingJob own =
                     job(slot, points, local_.scratch(thread), with_values, power);
                 posed().sparse(slot)->scale({&own, 1}, sparse_work_[thread]);
               });
  next_anchors_.clear();
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    if (wear(slot).strain < kLeastStrain * settings_.sparse_tol) continue;
    std::vector<double>& dual = next_anchors_[slot] = std::vector<double>(local_.width());
    copy_values(masked(points(slot, dual), dual), dual);
  }
}

SparseKernel::Wear Marginals::wear(std::size_t slot) const {
  const SparseKernel* sparse = posed().sparse(slot);
  return sparse != nullptr ? sparse->wear() : SparseKernel::Wear();
}

void Marginals::follow() {
  for (const auto& [slot, dual] : std::exchange(next_anchors_, {})) {
    copy_values(dual, anchors_[slot]);
    posed().drop_sparse(slot);
  }
}

void Marginals::evaluate(AgentVectors points, bool with_values, double power) {
  if (anchors_.size() > 0) evaluate_sparse(points, with_values, power);
  if (Abandonment::is_set(Abandonment::current())) return;
  // Before the threads part, so that all of them can set a kernel up.
  for (const Range batch : batches_) {
    if (posed().sparse(batch.first) == nullptr) kernel(batch.first);
  }
  for_each_batch([&](Range batch, std::size_t thread) {
    std::array<ScalingJob, Kernel::kMaxBatch> jobs;
    std::size_t count = 0;
    for (std::size_t slot = batch.first; slot < batch.last; ++slot) {
      if (posed().sparse(slot) != nullptr) continue;
      jobs[count] = job(slot, points, local_.scratch(thread, count), with_values, power);
      ++count;
    }
    if (count > 0) kernel(batch.first).scale(std::span(jobs).first(count), workspaces_[thread]);
  });
  for (std::size_t slot = 0; slot < agents_.size() && !closed_.empty(); ++slot) {
    for (const std::uint32_t point : closed_) log_q_[slot][point] = kVanishing;
  }
}

}  // namespace wbary
