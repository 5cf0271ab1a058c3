#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <functional>

namespace wbary::test {

/// Runs `check` under each instruction set that this machine has.
inline void on_each_target(const std::function<void()>& check) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    check();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace wbary::test
