#pragma once

#include <span>
#include <string_view>

#include "base/buffer.h"
#include "wbary/options.h"

namespace wbary {

void validate(const Accuracy& accuracy);
void validate(const Block& block);

/// Scales a measure to mass 1, or refuses it under `name`, placing a bad value within `shape`.
void normalize_measure(Values mass, std::string_view name, std::span<const std::size_t> shape = {});

}  // namespace wbary
