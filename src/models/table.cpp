#include "models/table.h"

#include <array>

#include "models/balanced/model.h"
#include "models/debiased/model.h"
#include "models/unbalanced/model.h"

namespace wbary {
namespace {

using ModelPtr = std::shared_ptr<const Model>;

/// Each row gives its model if the settings choose it.
constexpr std::array<ModelPtr (*)(const ModelChoice&), 2> kModels{
    [](const ModelChoice& choice) { return choice.debias ? debiased_model() : nullptr; },
    [](const ModelChoice& choice) {
      return choice.unbalanced ? unbalanced_model(*choice.unbalanced) : nullptr;
    },
};

}  // namespace

ModelPtr make_model(const ModelChoice& choice) {
  ModelPtr chosen;
  for (const auto& row : kModels) {
    ModelPtr model = row(choice);
    if (chosen && model) require_compatible(chosen->traits().features | model->traits().features);
    if (model) chosen = std::move(model);
  }
  return chosen ? chosen : std::make_shared<BalancedModel>();
}

}  // namespace wbary
