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

TEST(SecantOps, SlopesAreProductsWithTheGradient) {
  const Vector log_q = Dice(7).reals(Remembered::kWidth, -3, 0);
  const Vector base = Dice(8).reals(log_q.size(), 0, 1);
  Vector expected(log_q.size());
  for (std::size_t j = 0; j < log_q.size(); ++j) expected[j] = std::exp(log_q[j]) - base[j];
  for (std::size_t size = 1; size <= Memory::kMost; size += 2) {
    const Remembered remembered(size);
    Vector slopes(size, 42);
    measure_slopes(log_q, base, remembered.memory, slopes);
    for (std::size_t i = 0; i < size; ++i)
      EXPECT_NEAR(slopes[i], dot(expected, remembered.vectors[i]), 1e-14);
  }
}

TEST(SecantOps, AStepCombinesTheRememberedVectors) {
  for (std::size_t size = 1; size <= Memory::kMost; size += 2) {
    const Remembered remembered(size);
    const Vector factors = Dice(8).reals(size, -1, 1);
    Vector expected(Remembered::kWidth);
    for (std::size_t j = 0; j < Remembered::kWidth; ++j) {
      for (std::size_t i = 0; i < size; ++i) expected[j] += factors[i] * remembered.vectors[i][j];
    }
    Vector step(Remembered::kWidth);
    Vector point(Remembered::kWidth);
    take_step(remembered.memory, factors, step, point);
    EXPECT_THAT(step, Pointwise(DoubleNear(1e-14), expected));
    EXPECT_EQ(point, step);
  }
}

}  // namespace
}  // namespace wbary::test
