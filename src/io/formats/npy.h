#pragma once

#include "io/byte_stream.h"
#include "problem/array.h"

namespace wbary::io {

ArrayPtr open_npy(ByteStream stream);

}  // namespace wbary::io
