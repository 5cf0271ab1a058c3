#include "io/graph_file.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <set>
#include <utility>

#include "base/refuse.h"
#include "base/text.h"
#include "io/library.h"
#include "io/table/table.h"

#if WBARY_HAS_CGRAPH
#include <graphviz/cgraph.h>
#endif

#if WBARY_HAS_PUGIXML
#include <pugixml.hpp>
#endif

#define GRAPHVIZ(NAME) WBARY_FROM_CGRAPH(NAME)

namespace wbary::io {
namespace {

/// Collects nodes and edges by their numbers in the file.
class Collector {
 public:
  Collector(const std::string& name, std::size_t agents) : name_(name), agents_(agents) {}

  std::uint32_t node(double number, std::string_view place) {
    if (!(number >= 0 && number < 4e9 && number == std::floor(number))) {
      refuse("{}: {}node {} is not a number from 0 to {}", name_, place, number, agents_ - 1);
    }
    return *nodes_.insert(static_cast<std::uint32_t>(number)).first;
  }

  /// GraphML writers often put an 'n' before the number.
  std::uint32_t node(std::string_view id) {
    const auto number = parse_real(id.starts_with('n') ? id.substr(1) : id);
    if (!number)
      refuse("{}: node {} is not a number from 0 to {}", name_, excerpt(id), agents_ - 1);
    return node(*number, "");
  }

  void link(std::uint32_t a, std::uint32_t b, bool one_way) {
    (one_way ? arcs_ : edges_).push_back({a, b});
  }

  NotedGraph finish(std::vector<std::string> notes = {}) {
    if (nodes_.size() != agents_ && !(agents_ == 1 && nodes_.empty())) {
      const bool gaps = !nodes_.empty() && *nodes_.rbegin() < agents_;
      refuse("{}: the graph has {} nodes, but there are {} measures{}", name_, nodes_.size(),
             agents_, gaps ? "; the others are not connected" : "");
    }
    if (!nodes_.empty() && *nodes_.rbegin() >= agents_) {
      refuse("{}: the nodes run from {} to {}, but must be numbered from 0 to {}", name_,
             *nodes_.begin(), *nodes_.rbegin(), agents_ - 1);
    }
    const bool directed = !arcs_.empty();
    // Among arcs, an undirected edge is one each way.
    for (const auto [a, b] : edges_) {
      arcs_.push_back({a, b});
      if (directed && a != b) arcs_.push_back({b, a});
    }
    const auto loops =
        static_cast<std::size_t>(std::ranges::count_if(arcs_, [](Edge e) { return e.a == e.b; }));
    NotedGraph file{{}, std::move(notes)};
    try {
      file.graph = directed ? Graph::directed(agents_, arcs_) : Graph(agents_, arcs_);
    } catch (const InputError& error) {
      refuse_at(name_ + ": ", error);
    }
    const std::size_t repeats = arcs_.size() - loops - file.graph.edge_count();
    if (loops > 0) file.notes.push_back(fmt::format("dropped {} self-loop(s)", loops));
    if (repeats > 0) file.notes.push_back(fmt::format("dropped {} duplicate edge(s)", repeats));
    return file;
  }

 private:
  const std::string& name_;
  std::size_t agents_;
  std::set<std::uint32_t> nodes_;
  std::vector<Edge> edges_;
  std::vector<Edge> arcs_;
};

#if WBARY_HAS_PUGIXML

/// Boost's GraphML reader drops the nodes' ids, so the XML is read directly.
NotedGraph parse_graphml(const std::string& text, const std::string& name, Collector& collector) {
  pugi::xml_document document;
  const auto parsed =
      document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!parsed) {
    const auto before = std::string_view(text).substr(0, static_cast<std::size_t>(parsed.offset));
    refuse("{}: line {}: the XML is malformed: {}", name, 1 + std::ranges::count(before, '\n'),
           parsed.description());
  }
  const pugi::xml_node graph = document.child("graphml").child("graph");
  if (!graph) refuse("{}: the XML has no <graphml><graph> element", name);
  if (!graph.child("hyperedge").empty()) refuse("{}: hyperedges are not supported", name);
  const bool by_default = std::string_view(graph.attribute("edgedefault").value()) == "directed";
  for (const pugi::xml_node node : graph.children("node"))
    collector.node(trim(node.attribute("id").value()));
  for (const pugi::xml_node edge : graph.children("edge")) {
    collector.link(collector.node(trim(edge.attribute("source").value())),
                   collector.node(trim(edge.attribute("target").value())),
                   edge.attribute("directed").as_bool(by_default));
  }
  return collector.finish();
}

#endif

#if WBARY_HAS_CGRAPH

thread_local std::string dot_errors;

/// By Graphviz's own parser, since Boost's refuses valid files.
void read_dot(const std::string& text, const std::string& name, Collector& collector) {
  static std::mutex parser;
  const std::scoped_lock lock(parser);
  dot_errors.clear();
  GRAPHVIZ(agseterrf)
  ([](char* message) {
    dot_errors += message;
    return 0;
  });
  // The parser would else count on from the lines of the last file.
  const std::string numbered = "#line 1\n" + text;
  const std::unique_ptr<Agraph_t, int (*)(Agraph_t*)> graph(GRAPHVIZ(agmemread)(numbered.c_str()),
                                                            GRAPHVIZ(agclose));
  if (const std::size_t error = dot_errors.find("Error: "); !graph || error != std::string::npos) {
    const std::string reason =
        as_utf8(dot_errors.substr(error == std::string::npos ? 0 : error + 7, 200));
    refuse("{}: the DOT is malformed: {}", name, reason.substr(0, reason.find('\n')));
  }
  const auto number = [&](Agnode_t* node) { return collector.node(GRAPHVIZ(agnameof)(node)); };
  for (Agnode_t* node = GRAPHVIZ(agfstnode)(graph.get()); node != nullptr;
       node = GRAPHVIZ(agnxtnode)(graph.get(), node)) {
    // Some versions of pydot end a file with a node named "\n".
    if (std::string_view(GRAPHVIZ(agnameof)(node)) == "\\n") continue;
    const std::uint32_t from = number(node);
    for (Agedge_t* edge = GRAPHVIZ(agfstout)(graph.get(), node); edge != nullptr;
         edge = GRAPHVIZ(agnxtout)(graph.get(), edge))
      collector.link(from, number(edge->node), GRAPHVIZ(agisdirected)(graph.get()) != 0);
  }
}

NotedGraph parse_dot(const std::string& text, const std::string& name, Collector& collector) {
  std::ptrdiff_t depth = 0;
  for (const char c : text) {
    depth += c == '{' ? 1 : c == '}' ? -1 : 0;
    if (depth > 100) refuse("{}: subgraphs are nested more than 100 deep", name);
  }
  read_dot(text, name, collector);
  return collector.finish();
}

#endif

NotedGraph parse_edge_list(const std::string& text, const std::string& name, Collector& collector) {
  // NetworkX follows each edge with a dict of its attributes.
  std::string bare;
  for (const std::string_view line : split(text, '\n')) {
    bare.append(line.substr(
        0, std::min(line.find('{'), line.starts_with('%') ? 0 : line.find('#', 1)))) += '\n';
  }
  if (bare.find_first_of("0123456789") == std::string::npos) return collector.finish();
  std::size_t arrows = 0;
  for (std::size_t at = 0; (at = bare.find("->", at)) != std::string::npos; ++arrows)
    bare.replace(at, 2, "  ");
  TableOptions options;
  options.may_count = true;
  if (bare.find(';') == std::string::npos) options.decimal = '.';
  Table table = parse_table(std::move(bare), name, options);
  const auto column = [&](std::string_view one, std::string_view other, std::size_t otherwise) {
    for (std::size_t k = 0; k < table.across.labels.size(); ++k) {
      if (lower_case(table.across.labels[k]) == one || lower_case(table.across.labels[k]) == other)
        return k;
    }
    return otherwise;
  };
  const std::size_t from = column("source", "from", 0);
  const std::size_t to = column("target", "to", 1);
  if (table.columns < 2 || (table.columns > 3 && table.across.labels.empty()) || from == to) {
    refuse("{}: line {} has {} number(s), but an edge list has two nodes a line", name,
           table.lines[0], table.columns);
  }
  if (arrows != 0 && arrows != table.rows)
    refuse("{}: {} of its {} links have an arrow; give all of them one, or none", name, arrows,
           table.rows);
  if (table.columns > 2) table.notes.emplace_back("ignored all but the two columns of nodes");
  for (std::size_t row = 0; row < table.rows; ++row) {
    const std::string place = fmt::format("line {}: ", table.lines[row]);
    const double* values = &table.values[row * table.columns];
    collector.link(collector.node(values[from], place), collector.node(values[to], place),
                   arrows > 0);
  }
  return collector.finish(std::move(table.notes));
}

/// DOT begins, comments aside, with "graph", "digraph" or "strict" and has a brace.
bool is_dot(const std::string& text) {
  for (const std::string_view line : split(text, '\n')) {
    if (line.empty() || line.starts_with('#') || line.starts_with("//")) continue;
    const std::string start = lower_case(line.substr(0, 7));
    const bool keyword = start.starts_with("graph") || start == "digraph" ||
                         start.starts_with("strict") || start.starts_with("/*");
    return keyword && text.find('{') != std::string::npos;
  }
  return false;
}

}  // namespace

NotedGraph parse_graph(const std::string& text, const std::string& name, std::size_t agents) {
  Collector collector(name, agents);
  using Parser = NotedGraph (*)(const std::string&, const std::string&, Collector&);
  Parser parse = parse_edge_list;
  if (trim(text).starts_with('<')) {
    require_library("pugixml", name);
    parse = WBARY_IF_PUGIXML(parse_graphml);
  } else if (is_dot(text) || has_suffix(name, ".dot") || has_suffix(name, ".gv")) {
    require_library("cgraph", name);
    parse = WBARY_IF_CGRAPH(parse_dot);
  }
  return parse(text, name, collector);
}

}  // namespace wbary::io
