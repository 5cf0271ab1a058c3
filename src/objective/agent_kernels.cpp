#include "objective/agent_kernels.h"

#include <algorithm>
#include <utility>

#include "base/machine.h"

namespace wbary {

void AgentKernels::add(GeometryPtr geometry, double reg_factor) {
  Shared& shared = shared_[{geometry.get(), reg_factor}];
  if (!shared.kernel) {
    bytes_ += geometry->effort().kernel_bytes;
    require_memory(bytes_, "the kernels of one rank's agents");
    shared.kernel = geometry->kernel();
  }
  slots_.push_back({std::move(geometry), reg_factor, &shared});
}

void AgentKernels::set_source(std::size_t slot, ConstValues mass) {
  slots_[slot].source = slots_[slot].geometry->source(mass);
}

void AgentKernels::drop_sources() {
  for (Slot& slot : slots_) slot.source = {};
}

void AgentKernels::set_reg(double reg) {
  if (std::exchange(reg_, reg) == reg) return;
  for (std::size_t slot = 0; slot < slots_.size(); ++slot) drop_sparse(slot);
}

const Kernel& AgentKernels::whole(std::size_t slot) const {
  Shared& shared = *slots_[slot].shared;
  const double reg = reg_ * slots_[slot].reg_factor;
  if (shared.reg == reg) return *shared.kernel;
  const std::scoped_lock lock(mutex_);
  if (shared.reg != reg) {
    const Abandonment never(nullptr);
    shared.kernel->set_reg(reg, threads_);
    shared.reg = reg;
  }
  return *shared.kernel;
}

void AgentKernels::drop_sparse(std::size_t slot) {
  slots_[slot].sparse.reset();
  slots_[slot].is_dropped = true;
}

void AgentKernels::for_each_group(
    std::span<const std::size_t> slots,
    FunctionRef<void(const Geometry&, std::span<const std::size_t>)> body) const {
  constexpr std::size_t kMostTogether = 16;
  while (!slots.empty()) {
    std::size_t count = 1;
    while (count < std::min(slots.size(), kMostTogether) && are_alike(slots[0], slots[count]))
      ++count;
    body(geometry(slots[0]), slots.first(count));
    slots = slots.subspan(count);
  }
}

void AgentKernels::build_sparse(const Rows& anchors, const Sparsity& sparsity) {
  std::vector<std::size_t> wanted;
  for (std::size_t slot = 0; slot < slots_.size(); ++slot) {
    if (slots_[slot].is_dropped && may_be_sparse(geometry(slot))) wanted.push_back(slot);
  }
  for_each_group(wanted, [&](const Geometry& costs, std::span<const std::size_t> group) {
    std::vector<SparseKernel::Anchor> all;
    for (const std::size_t slot : group)
      all.push_back({anchors[slot], source(slot).mass, sparsity.power});
    const std::vector<double> bytes = SparseKernel::estimate(costs, all, reg_, sparsity.depth);
    std::vector<SparseKernel::Anchor> chosen;
    for (std::size_t k = 0; k < all.size(); ++k) {
      if (bytes[k] <= sparsity.most_bytes) chosen.push_back(all[k]);
    }
    std::vector<SparseKernel> built;
    if (!chosen.empty()) built = SparseKernel::build(costs, chosen, reg_, sparsity.depth, threads_);
    if (built.size() < chosen.size()) return;
    auto next = built.begin();
    for (std::size_t k = 0; k < all.size(); ++k) {
      slots_[group[k]].is_dropped = false;
      if (bytes[k] <= sparsity.most_bytes) slots_[group[k]].sparse = std::move(*next++);
    }
  });
}

}  // namespace wbary
