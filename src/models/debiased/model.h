#pragma once

#include "barycenter/model.h"

namespace wbary {

/// The balanced model under the Sinkhorn divergence.
std::shared_ptr<const Model> debiased_model();

}  // namespace wbary
