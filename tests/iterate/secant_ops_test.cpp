#include "iterate/secant_ops.h"

#include <gmock/gmock.h>

#include <cmath>

#include "base/vector_ops.h"
#include "support/problems.h"
#include "support/reference.h"

namespace wbary::test {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

/// So many vectors, whose length leaves a tail in any instruction set.
struct Remembered {
  static constexpr std::size_t kWidth = 37;

  explicit Remembered(std::size_t size) {
    for (unsigned k = 0; k < size; ++k)
      memory.vectors[memory.size++] = vectors.emplace_back(Dice(k).reals(kWidth, -1, 1)).data();
  }

  Table vectors;
  Memory memory;
};

TEST(SecantOps, EarlierSlopesAreProductsWithTheGradient) {
  const Vector log_q = Dice(7).reals(Remembered::kWidth, -3, 0);
  const Vector base = Dice(8).reals(log_q.size(), 0, 1);
  Vector expected(log_q.size());
  for (std::size_t j = 0; j < log_q.size(); ++j) expected[j] = std::exp(log_q[j]) - base[j];
  EXPECT_NEAR(vec::l1_distance_of_exp(log_q, base), l1(expected, Vector(log_q.size())), 1e-13);
  for (std::size_t size = 1; size <= Memory::kMost; size += 2) {
    const Remembered remembered(size);
    Vector slopes(size, 42);
    Vector gradient(log_q.size());
    measure_earlier_slopes(log_q, base, remembered.memory, slopes, gradient);
    EXPECT_THAT(gradient, Pointwise(DoubleNear(1e-15), expected));
    EXPECT_EQ(slopes[0], 42);
    for (std::size_t i = 1; i < size; ++i)
      EXPECT_NEAR(slopes[i], dot(expected, remembered.vectors[i]), 1e-14);
  }
}

TEST(SecantOps, AStepCompletesTheNewestDirectionFirst) {
  const Vector rest = Dice(7).reals(Remembered::kWidth, -1, 1);
  for (std::size_t size = 1; size <= Memory::kMost; size += 2) {
    const Remembered remembered(size);
    const Vector factors = Dice(8).reals(size, -1, 1);
    Table whole = remembered.vectors;
    Vector expected(rest.size());
    for (std::size_t j = 0; j < rest.size(); ++j) {
      whole[0][j] += rest[j];
      for (std::size_t i = 0; i < size; ++i) expected[j] += factors[i] * whole[i][j];
    }
    Vector step(rest.size());
    Vector point(rest.size());
    take_step(remembered.memory, rest, factors, step, point);
    EXPECT_EQ(remembered.vectors, whole);
    EXPECT_THAT(step, Pointwise(DoubleNear(1e-14), expected));
    EXPECT_EQ(point, step);
  }
}

}  // namespace
}  // namespace wbary::test
