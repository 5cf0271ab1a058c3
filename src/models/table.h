#pragma once

#include "barycenter/model.h"

namespace wbary {

/// The settings that choose a model.
struct ModelChoice {
  bool debias = false;
  std::optional<double> unbalanced;

  /// From BarycenterOptions or TransportOptions, and into them.
  template <class Options>
  static ModelChoice of(const Options& options) {
    return {options.debias, options.unbalanced};
  }
  template <class Options>
  void put_into(Options& options) const {
    options.debias = debias;
    options.unbalanced = unbalanced;
  }
};

/// Refuses settings that choose two.
std::shared_ptr<const Model> make_model(const ModelChoice& choice);

}  // namespace wbary
