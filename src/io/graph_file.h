#pragma once

#include <string>
#include <vector>

#include "wbary/network/graph.h"

namespace wbary::io {

struct GraphFile {
  Graph graph;
  std::vector<std::string> notes;
};

/// An edge list, DOT or GraphML text whose nodes are 0 to `agents` - 1.
GraphFile parse_graph(const std::string& text, const std::string& name, std::size_t agents);

}  // namespace wbary::io
