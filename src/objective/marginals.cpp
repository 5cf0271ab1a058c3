#include "objective/marginals.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/machine.h"
#include "geometry/grid/levels.h"
#include "geometry/shared.h"

namespace wbary {
namespace {

/// With fewer multiplications than this a product is too short to share among threads.
constexpr double kWorkWorthSplitting = 5e5;

}  // namespace

Marginals::Marginals(std::span<const Agent> agents, Settings settings)
    : agents_(agents), settings_(std::move(settings)), values_(agents.size()) {
  const std::size_t count = agents.size();
  const std::size_t points = settings_.points;
  settings_.reg_factors.resize(count, 1);
  for (std::size_t slot = 0; slot < count; ++slot) add(own_, slot, *agents[slot].geometry);
  const std::size_t threads =
      std::clamp<std::size_t>(count, 1, static_cast<std::size_t>(settings_.threads));
  plan_threads(count > 0 ? agents[0].geometry->effort().product_work : 0);
  local_ = LocalAgents(count, threads,
                       form_batches((count + workspaces_.size() - 1) / workspaces_.size()), points);
  log_q_ = Rows(count, points);
  take_part();
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    const auto& [measure, geometry] = agents[slot];
    const double share = settings_.smoothing;
    own_.sources[slot] =
        share > 0 ? geometry->source(smoothed(measure, share)) : geometry->source(measure);
  });
}

void Marginals::add(Level& level, std::size_t slot, const Geometry& geometry) {
  auto& kernel = level.kernels[{&geometry, settings_.reg_factors[slot]}];
  if (!kernel) {
    kernel_bytes_ += geometry.effort().kernel_bytes;
    require_memory(kernel_bytes_, "the kernels of one rank's agents");
    kernel = geometry.kernel();
  }
  level.kernel_of.push_back(kernel.get());
  level.sources.emplace_back();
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
  if (const SharedGeometry* shared = agents_.empty() ? nullptr : agents_[0].geometry->shared()) {
    const SharedMeasure coarse = shared->coarsened(level, agents_[0].measure);
    coarse_geometry_ = coarse.geometry;
    add(coarse_, 0, *coarse_geometry_);
    coarse_.sources[0] = coarse_geometry_->source(coarse.mass);
    return;
  }
  const SeparableCost& fine = *settings_.lattice;
  coarse_geometry_ = separable_geometry(at_level(fine, level));
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) add(coarse_, slot, *coarse_geometry_);
  to_coarse_ = GridMap(AxisMap::by_overlap, fine.shape, coarse_geometry_->lattice()->shape);
  local_.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    coarse_.sources[slot] = coarse_geometry_->source(
        on_level(settings_.binned.empty() ? agents_[slot].measure : settings_.binned[slot]));
  });
}

std::vector<double> Marginals::on_level(ConstValues measure) const {
  std::vector<double> mass(to_coarse_.coarse_size());
  std::vector<double> scratch(to_coarse_.scratch_size());
  to_coarse_.gather(measure, mass, scratch);
  return mass;
}

const SeparableCost* Marginals::lattice() const {
  if (level_ > 0) return coarse_geometry_->lattice();
  return settings_.lattice ? &*settings_.lattice : nullptr;
}

std::size_t Marginals::form_batches(std::size_t longest) {
  batches_.clear();
  std::size_t largest = 1;
  const std::vector<const Kernel*>& kernel_of = own_.kernel_of;
  for (std::size_t slot = 0; slot < kernel_of.size(); ++slot) {
    const std::size_t room = std::min(kernel_of[slot]->batch(), longest);
    if (slot == 0 || kernel_of[slot] != kernel_of[slot - 1] || batches_.back().size() == room) {
      batches_.push_back({slot, slot});
    }
    ++batches_.back().last;
    largest = std::max(largest, batches_.back().size());
  }
  return largest;
}

void Marginals::take_part() {
  Range part{0, level_ > 0 && settings_.points > 0 ? lattice()->size() : settings_.points};
  if (const SharedGeometry* shared = agents_.empty() ? nullptr : first_geometry().shared()) {
    part = shared->part();
    local_.share(shared->agent_ranks(), part.first);
  }
  local_.set_width(part.size());
  log_q_.set_width(part.size());
}

void Marginals::pose(const Stage& stage) {
  if (std::exchange(level_, stage.level) != stage.level) {
    coarse_ = {};
    if (level_ > 0) coarsen(static_cast<int>(level_));
    take_part();
    if (!agents_.empty()) {
      plan_threads(first_geometry().effort().product_work);
    }
  }
  Level& level = level_ > 0 ? coarse_ : own_;
  if (std::exchange(level.reg, stage.reg) == stage.reg) return;
  for (auto& [key, kernel] : level.kernels)
    kernel->set_reg(stage.reg * key.second, settings_.threads);
}

void Marginals::evaluate(AgentVectors points, bool with_values, double power) {
  for_each_batch([&](Range batch, std::size_t thread) {
    std::array<ScalingJob, Kernel::kMaxBatch> jobs;
    for (std::size_t k = 0; k < batch.size(); ++k) {
      const std::size_t slot = batch.first + k;
      jobs[k] = {&posed().sources[slot],
                 points(slot, local_.scratch(thread, k)),
                 log_q_[slot],
                 with_values ? &values_[slot] : nullptr,
                 power,
                 settings_.rough_tails};
    }
    posed().kernel_of[batch.first]->scale(std::span(jobs).first(batch.size()), workspaces_[thread]);
  });
}

}  // namespace wbary
