#include "barycenter/agents.h"

#include <algorithm>
#include <array>

#include "base/machine.h"
#include "base/refuse.h"
#include "geometry/vector_ops.h"

namespace wbary {
namespace {

/// With fewer multiplications than this a product is too short to share among threads.
constexpr double kWorkWorthSplitting = 5e5;

}  // namespace

Agents::Agents(const Setup& setup) : setup_(setup), values_(setup.agents.size()) {
  const std::size_t count = setup.agents.size();
  const std::size_t points = setup.points;
  double bytes = 7 * 8 * static_cast<double>(count) * static_cast<double>(points);
  for (std::size_t slot = 0; slot < count; ++slot) {
    const Agent& agent = setup.agents[slot];
    auto& kernel = kernels_[{agent.geometry.get(), setup.reg_factor(setup.roster.local()[slot])}];
    if (!kernel) {
      bytes += 2 * agent.geometry->kernel_bytes();
      require_memory(bytes,
                     fmt::format("hosting {} agents of {} points on one rank", count, points));
      kernel = agent.geometry->kernel();
    }
    kernel_of_.push_back(kernel.get());
    const double share = setup.schedule.smoothing();
    sources_.push_back(share > 0 ? agent.geometry->source(smoothed(agent.measure, share))
                                 : agent.geometry->source(agent.measure));
  }

  // Threads take whole batches when there are enough of them, and else share each product.
  const auto threads = static_cast<std::size_t>(setup.threads);
  form_batches(Kernel::kMaxBatch);
  const bool split = count > 0 && batches_.size() < threads &&
                     setup.agents[0].geometry->product_work() >= kWorkWorthSplitting;
  const std::size_t team = split ? 1 : std::clamp<std::size_t>(count, 1, threads);
  for (std::size_t k = 0; k < team; ++k) workspaces_.emplace_back(split ? setup.threads : 1);
  form_batches((count + team - 1) / team);

  for (Rows* rows : {&x_, &w_, &log_q_}) *rows = Rows(count, points);
  // Lipschitz steps average their output and need no guard; scaled steps are the other way round.
  (setup.lipschitz() ? average_ : kept_) = Rows(count, points);
  scratch_ = Rows(team * batch_, points);
  for_each([&](std::size_t slot, std::size_t /*thread*/) {
    for (const Rows* rows : {&x_, &w_, setup.lipschitz() ? &average_ : &kept_})
      std::ranges::fill((*rows)[slot], 0);
  });
}

void Agents::form_batches(std::size_t longest) {
  batches_.clear();
  batch_ = 1;
  for (std::size_t slot = 0; slot < kernel_of_.size(); ++slot) {
    const std::size_t room = std::min(kernel_of_[slot]->batch(), longest);
    if (slot == 0 || kernel_of_[slot] != kernel_of_[slot - 1] || batches_.back().size() == room) {
      batches_.push_back({slot, slot});
    }
    ++batches_.back().last;
    batch_ = std::max(batch_, batches_.back().size());
  }
}

void Agents::set_reg(double reg) {
  for (auto& [key, kernel] : kernels_) kernel->set_reg(reg * key.second, setup_.threads);
}

void Agents::look_ahead(std::size_t slot, double theta, Values y) const {
  vec::combine(1, x_[slot], theta, w_[slot], y);
}

void Agents::evaluate(double theta, bool with_values) {
  parallel_for(
      static_cast<int>(team()), batches_.size(), [&](std::size_t index, std::size_t thread) {
        const Range batch = batches_[index];
        std::array<GradientJob, Kernel::kMaxBatch> jobs;
        for (std::size_t k = 0; k < batch.size(); ++k) {
          const std::size_t slot = batch.first + k;
          const Values y = scratch_[thread * batch_ + k];
          look_ahead(slot, theta, y);
          jobs[k] = {&sources_[slot], y, log_q_[slot], with_values ? &values_[slot] : nullptr};
        }
        kernel_of_[batch.first]->gradient(std::span(jobs).first(batch.size()), workspaces_[thread]);
      });
}

void Agents::estimate(std::size_t slot, bool averaged, Values out) const {
  if (averaged) {
    std::ranges::copy(average_[slot], out.begin());
  } else {
    vec::exp(log_q_[slot], 0, out);
  }
}

void Agents::add_to_average(std::size_t slot, double share, Values spare) const {
  vec::exp(log_q_[slot], 0, spare);
  vec::combine(1 - share, average_[slot], share, spare, average_[slot]);
}

void Agents::restart() const {
  for_each([&](std::size_t slot, std::size_t /*thread*/) { std::ranges::fill(w_[slot], 0); });
}

void Agents::rescale(double ratio) const {
  for_each(
      [&](std::size_t slot, std::size_t /*thread*/) { vec::scale(ratio, x_[slot], x_[slot]); });
  restart();
  keep();
}

void Agents::keep() const {
  if (setup_.lipschitz()) return;
  for_each([&](std::size_t slot, std::size_t /*thread*/) {
    std::ranges::copy(x_[slot], kept_[slot].begin());
  });
}

void Agents::retreat() const {
  for_each([&](std::size_t slot, std::size_t /*thread*/) {
    std::ranges::copy(kept_[slot], x_[slot].begin());
  });
}

std::vector<Snapshot::Field> Agents::fields() const {
  std::vector<Snapshot::Field> fields;
  const auto add = [&](const char* name, const Rows& rows) {
    fields.push_back({name, rows.width(), {}});
    for (std::size_t slot = 0; slot < size(); ++slot) fields.back().rows.push_back(rows[slot]);
  };
  add("iterate", x_);
  add("lead", w_);
  setup_.lipschitz() ? add("average", average_) : add("kept", kept_);
  return fields;
}

}  // namespace wbary
