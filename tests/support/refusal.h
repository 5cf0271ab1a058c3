#pragma once

#include <gmock/gmock.h>

#include "wbary/error.h"

/// Expects an InputError whose message contains `text`.
#define EXPECT_REFUSED(statement, text)   \
  EXPECT_THAT([&] { (void)(statement); }, \
              testing::ThrowsMessage<wbary::InputError>(testing::HasSubstr(text)))
