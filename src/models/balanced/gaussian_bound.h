#pragma once

#include <span>

#include "base/function_ref.h"
#include "iterate/local_agents.h"
#include "wbary/barycenter/free_support.h"

namespace wbary {

/// Σ w_k terms(k) over all agents. Collective.
using WeightedSum = FunctionRef<std::vector<double>(std::size_t width, AgentVectors terms)>;

/// Moves a cloud of mass 1 to mean 0. Returns the mean that it had.
std::vector<double> centre(PointCloud& cloud);

/// The widest sum that `gaussian_bound` asks for.
std::size_t widest_gaussian_sum(std::size_t dimension);

/// Gelbrich's lower bound on a barycenter's cost, for this rank's clouds of mean 0 and mass 1: the
/// cost for Gaussians of the same covariances. Collective.
double gaussian_bound(std::span<const PointCloud> clouds, std::size_t dimension, WeightedSum sum);

}  // namespace wbary
