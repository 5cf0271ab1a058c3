#include "io/graph_file.h"

#include <gmock/gmock.h>

#include "support/refusal.h"

namespace wbary::io {
namespace {

TEST(GraphFile, EveryFormGivesTheSameEdges) {
  for (const char* text :
       {"0 1\n1 2\n", "# mine\n2\t1 {'weight': 3}\n1\t0 {}\n", "source,target\n0,1\n1,2 # last\n",
        "weight;from;to\n0,5;0;1\n1,5;1;2\n", "0.0e+00 1.0e+00\n1.0e+00 2.0e+00\n", "0,1\n1,2\n",
        "// mine\nstrict graph \"\" { node [shape=box]; 2 -- \"1\" -- 0 [color=red]; }",
        "<graphml><graph edgedefault='undirected'><node id='2'/><node id='0'/><node id='1'/>"
        "<edge source='2' target='1'/><edge source='0' target='1'/></graph></graphml>"}) {
    EXPECT_EQ(parse_graph(text, "g", 3).graph.edges(), (std::vector<Edge>{{0, 1}, {1, 2}})) << text;
  }
}

TEST(GraphFile, ArcsKeepTheirDirection) {
  for (const char* text :
       {"digraph { 0 -> 2 -> 1 -> 0 }",
        "<graphml><graph edgedefault='directed'><edge source='0' target='2'/>"
        "<edge source='2' target='1'/><edge source='1' target='0'/></graph></graphml>"}) {
    const Graph graph = parse_graph(text, "g", 3).graph;
    EXPECT_TRUE(graph.is_directed());
    EXPECT_EQ(graph.edges(), (std::vector<Edge>{{0, 2}, {1, 0}, {2, 1}})) << text;
  }
}

TEST(GraphFile, NotesWhatItDrops) {
  EXPECT_THAT(parse_graph("0 1\n1 0\n1 1\n1 2\n", "g", 3).notes,
              testing::ElementsAre("dropped 1 self-loop(s)", "dropped 1 duplicate edge(s)"));
}

TEST(GraphFile, RefusesWithTheReason) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"0 1\n2 3\n", "not connected"},
      {"0 1\n1 2\n", "3 nodes, but there are 4 measures"},
      {"1 2\n2 3\n3 4\n", "numbered from 0 to 3"},
      {"0 1\n1 2.5\n", "line 2: node 2.5"},
      {"0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n", "two nodes a line"},
      {"digraph { 0 -> 1 -> 2 -> 3 }", "strongly connected"},
      {"graph { a -- b }", "node 'a'"},
      {"graph { 0 -- ", "malformed"},
      {"<graphml>\n<graph", "line 2: the XML is malformed"}};
  for (const auto& entry : cases)
    EXPECT_REFUSED(parse_graph(entry.first, "g", 4), entry.second) << entry.first;
}

}  // namespace
}  // namespace wbary::io
