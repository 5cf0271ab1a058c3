#include "base/vector_ops.h"

#include <gtest/gtest.h>

#include <cmath>

#include "geometry/cost.h"
#include "support/reference.h"

namespace wbary::test {
namespace {

TEST(VectorOps, ExpAndLogAreWithinAFewUnitsInTheLastPlace) {
  const Vector x = Dice(1).reals(100003, -706, 699);
  Vector exps(x.size());
  Vector logs(x.size());
  vec::exp(x, 0, exps);
  vec::log(exps, 0, logs);
  for (std::size_t k = 0; k < x.size(); ++k) {
    ASSERT_NEAR(exps[k] / std::exp(x[k]), 1, 4.5e-16) << x[k];
    ASSERT_NEAR(logs[k] / std::log(exps[k]), 1, 9e-16) << x[k];
  }
}

TEST(VectorOps, ZeroAndItsLogarithmMapToEachOther) {
  Vector values{kLogZero, -800, 0};
  vec::exp(values, 0, values);
  EXPECT_EQ(values, (Vector{0, 0, 1}));
  vec::log(values, 0, values);
  EXPECT_EQ(values, (Vector{kLogZero, kLogZero, 0}));
}

}  // namespace
}  // namespace wbary::test
