#pragma once

#include "barycenter/model.h"

namespace wbary {

/// Measures of any mass, and marginals that are KL penalties of weight `rho`.
std::shared_ptr<const Model> unbalanced_model(double rho);

}  // namespace wbary
