// An instrument's export: settings before and after one long block of numbers.
#pragma once

#include <optional>
#include <string>

namespace wbary::io {

struct NumberBlock {
  std::string text;  ///< The block and any header, on the lines where the file has them.
  std::string note;
};

/// Nothing if the text may as well be a table with a spoilt row.
std::optional<NumberBlock> find_number_block(std::string_view text);

}  // namespace wbary::io
