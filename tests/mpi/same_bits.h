#pragma once

#include <gtest/gtest.h>

#include "wbary/barycenter/barycenter.h"

namespace wbary::test {

inline void expect_same_bits(const BarycenterResult& found, const BarycenterResult& expected) {
  EXPECT_EQ(found.barycenter, expected.barycenter);
  EXPECT_EQ(found.agent_costs, expected.agent_costs);
  EXPECT_EQ(found.cost_lower_bound, expected.cost_lower_bound);
  EXPECT_EQ(found.rounds, expected.rounds);
  EXPECT_EQ(found.bytes_sent, expected.bytes_sent);
}

}  // namespace wbary::test
