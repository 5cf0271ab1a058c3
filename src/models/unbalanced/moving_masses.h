#pragma once

#include "barycenter/free_support.h"

namespace wbary {

/// The rounds of an unbalanced free support. It refers to `problem`. Collective.
std::unique_ptr<SupportMethod> moving_masses(FreeSupport& problem, double rho);

}  // namespace wbary
