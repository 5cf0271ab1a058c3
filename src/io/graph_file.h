#pragma once

#include <string>

#include "problem/settings.h"

namespace wbary::io {

/// An edge list, DOT or GraphML text whose nodes are 0 to `agents` - 1.
NotedGraph parse_graph(const std::string& text, const std::string& name, std::size_t agents);

}  // namespace wbary::io
