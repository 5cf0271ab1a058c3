#include "objective/marginals.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "iterate/schedule.h"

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
  double bytes = 7 * 8 * static_cast<double>(count) * static_cast<double>(points);
  for (std::size_t slot = 0; slot < count; ++slot) {
    const auto& [measure, geometry] = agents[slot];
    auto& kernel = kernels_[{geometry.get(), settings_.reg_factors[slot]}];
    if (!kernel) {
      bytes += 2 * geometry->kernel_bytes();
      require_memory(bytes,
                     fmt::format("hosting {} agents of {} points on one rank", count, points));
      kernel = geometry->kernel();
    }
    kernel_of_.push_back(kernel.get());
    const double share = settings_.smoothing;
    sources_.push_back(share > 0 ? geometry->source(smoothed(measure, share))
                                 : geometry->source(measure));
  }

  // Threads take whole batches when there are enough of them, and else share each product.
  const auto threads = static_cast<std::size_t>(settings_.threads);
  form_batches(Kernel::kMaxBatch);
  const bool split = count > 0 && batches_.size() < threads &&
                     agents[0].geometry->product_work() >= kWorkWorthSplitting;
  const std::size_t team = split ? 1 : std::clamp<std::size_t>(count, 1, threads);
  for (std::size_t k = 0; k < team; ++k) workspaces_.emplace_back(split ? settings_.threads : 1);
  team_ = Team(count, team, form_batches((count + team - 1) / team), points);
  log_q_ = Rows(count, points);
}

std::size_t Marginals::form_batches(std::size_t longest) {
  batches_.clear();
  std::size_t largest = 1;
  for (std::size_t slot = 0; slot < kernel_of_.size(); ++slot) {
    const std::size_t room = std::min(kernel_of_[slot]->batch(), longest);
    if (slot == 0 || kernel_of_[slot] != kernel_of_[slot - 1] || batches_.back().size() == room) {
      batches_.push_back({slot, slot});
    }
    ++batches_.back().last;
    largest = std::max(largest, batches_.back().size());
  }
  return largest;
}

void Marginals::set_reg(double reg) {
  if (std::exchange(reg_, reg) == reg) return;
  for (auto& [key, kernel] : kernels_) kernel->set_reg(reg * key.second, settings_.threads);
}

void Marginals::evaluate(AgentVectors points, bool with_values, double power) {
  parallel_for(static_cast<int>(team_.threads()), batches_.size(),
               [&](std::size_t index, std::size_t thread) {
                 const Range batch = batches_[index];
                 std::array<ScalingJob, Kernel::kMaxBatch> jobs;
                 for (std::size_t k = 0; k < batch.size(); ++k) {
                   const std::size_t slot = batch.first + k;
                   jobs[k] = {&sources_[slot], points(slot, team_.scratch(thread, k)), log_q_[slot],
                              with_values ? &values_[slot] : nullptr, power};
                 }
                 kernel_of_[batch.first]->scale(std::span(jobs).first(batch.size()),
                                                workspaces_[thread]);
               });
}

}  // namespace wbary
