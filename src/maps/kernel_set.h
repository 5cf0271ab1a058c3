#pragma once

#include <map>
#include <span>

#include "geometry/cost.h"
#include "wbary/barycenter/barycenter.h"

namespace wbary {

/// One kernel for each of the agents' distinct geometries, which must outlive it.
class KernelSet {
 public:
  KernelSet(std::span<const Agent> agents, double reg, int threads) {
    for (const Agent& agent : agents) {
      std::unique_ptr<Kernel>& kernel = kernels_[agent.geometry.get()];
      if (kernel) continue;
      kernel = agent.geometry->kernel();
      kernel->set_reg(reg, threads);
    }
  }

  const Kernel& of(const Agent& agent) const { return *kernels_.at(agent.geometry.get()); }

 private:
  std::map<const Geometry*, std::unique_ptr<Kernel>> kernels_;
};

}  // namespace wbary
