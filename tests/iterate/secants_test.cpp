#include "iterate/secants.h"

#include <gmock/gmock.h>

#include "support/reference.h"

namespace wbary::test {
namespace {

void add(double factor, const Vector& x, Vector& sum) {
  for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += factor * x[k];
}

Vector times(const Vector& diagonal, Vector x) {
  for (std::size_t k = 0; k < x.size(); ++k) x[k] *= diagonal[k];
  return x;
}

/// The two-loop recursion on whole vectors, with the inverse Hessian `first` scaled by the last
/// pair.
Vector textbook_step(const Table& gradients, const Table& steps, const Vector& first) {
  Table changes(gradients.begin() + 1, gradients.end());
  for (std::size_t i = 0; i < steps.size(); ++i) add(-1, gradients[i], changes[i]);
  Vector r(first.size());
  add(-1, gradients.back(), r);
  Vector shares(steps.size());
  for (std::size_t i = steps.size(); i-- > 0;) {
    shares[i] = dot(steps[i], r) / dot(steps[i], changes[i]);
    add(-shares[i], changes[i], r);
  }
  const double scale =
      dot(steps.back(), changes.back()) / dot(changes.back(), times(first, changes.back()));
  r = times(Vector(r.size(), scale), times(first, r));
  for (std::size_t i = 0; i < steps.size(); ++i)
    add(shares[i] - dot(changes[i], r) / dot(steps[i], changes[i]), steps[i], r);
  return r;
}

TEST(Secants, GiveTheStepsOfLimitedMemoryBfgs) {
  Dice dice(1);
  const Vector hessian = dice.reals(12, 0.7, 2.5);
  const Vector first = dice.reals(12, 0.6, 1.4);
  Vector point = dice.reals(12, -1, 1);
  Secants secants;
  Table gradients;
  Table steps;
  for (int round = 0; round < 9; ++round) {
    gradients.push_back(times(hessian, point));
    Vector with_directions;
    Vector with_steps;
    for (const Vector& earlier : gradients)
      with_directions.push_back(-dot(times(first, earlier), gradients.back()));
    for (const Vector& earlier : steps) with_steps.push_back(dot(earlier, gradients.back()));
    ASSERT_EQ(secants.steps(), steps.size());
    const Secants::Combination plan = secants.plan(with_directions, with_steps);
    Vector step(12);
    for (std::size_t p = 0; p < gradients.size(); ++p)
      add(-plan.directions[p], times(first, gradients[p]), step);
    for (std::size_t p = 0; p < steps.size(); ++p) add(plan.steps[p], steps[p], step);
    if (round > 0) {
      EXPECT_LT(l1(step, textbook_step(gradients, steps, first)), 1e-9 * l1(step, Vector(12)));
    }
    if (round == 4) {
      secants.shorten(0.5);
      add(-0.5, Vector(step), step);
    }
    EXPECT_NEAR(secants.slope() / dot(step, gradients.back()), 1, 1e-9);
    add(1, step, point);
    steps.push_back(step);
    if (steps.size() > Secants::kDepth) {
      steps.erase(steps.begin());
      gradients.erase(gradients.begin());
    }
  }
}

}  // namespace
}  // namespace wbary::test
