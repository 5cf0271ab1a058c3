#pragma once

#include "problem/space/space.h"

namespace wbary {

/// Its costs are set once `lay_grid` is called.
class GridSpace : public Space {
 public:
  explicit GridSpace(SpaceInputs inputs) : Space(std::move(inputs)) {}

  /// With a `step`, for vectors whose bins lie that far apart.
  void lay_grid(std::optional<double> step = std::nullopt);
  bool is_grid() const final { return is_laid_; }

 protected:
  Points places(std::size_t /*measure*/) const override { return domain_.cells(); }

 private:
  bool is_laid_ = false;
};

}  // namespace wbary
