#pragma once

#include <gtest/gtest.h>

#include "support/reference.h"
#include "wbary/transport/transport.h"

namespace wbary::test {

/// The plan is feasible and has the stated cost; the potentials are feasible and worth the bound.
inline void expect_proof(const TransportResult& result, const Table& cost, const Vector& a,
                         const Vector& b) {
  Vector rows(a.size());
  Vector columns(b.size());
  double primal = 0;
  double dual = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) {
      const double mass = result.plan.at(i * b.size() + j);
      const double pair = result.source_potential.at(i) + result.target_potential.at(j);
      ASSERT_GE(mass, 0);
      ASSERT_LE(pair, cost[i][j] + 1e-11);
      rows[i] += mass;
      columns[j] += mass;
      primal += mass * cost[i][j];
      dual += a[i] * b[j] * pair;
    }
  }
  EXPECT_LT(l1(rows, a) + l1(columns, b), 1e-13);
  EXPECT_NEAR(primal, result.cost, 1e-12);
  EXPECT_GE(dual, result.cost_lower_bound - 1e-11);
}

}  // namespace wbary::test
