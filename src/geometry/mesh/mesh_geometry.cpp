#include <algorithm>
#include <cmath>
#include <deque>

#include "base/random.h"
#include "base/vector_ops.h"
#include "geometry/cloud/point_tree.h"
#include "geometry/dense/matrix.h"
#include "geometry/mesh/searching_kernel.h"
#include "geometry/mesh/wavefront.h"

namespace wbary {
namespace {

/// Up to this many costs are stored: those of a whole mesh, and those of a sample.
constexpr std::size_t kMostMeshCosts = 1 << 21;
constexpr std::size_t kMostSampleCosts = 1 << 19;

/// A geometry's atoms or its points.
struct MeshNodes {
  MeshNodes(const EdgeGraph& graph, Order own) : nodes(std::move(own)), member_at(graph.size()) {
    const Abandonment never(nullptr);
    order = spatial_order(some_of(graph.bearings, nodes), Wavefront::kSources);
    for (std::uint32_t member = 0; member < nodes.size(); ++member)
      member_at[nodes[member]] = member;
  }

  Order nodes;      ///< By member.
  Order member_at;  ///< By node.
  Order order;      ///< Of the members, with neighbours together.
};

class MeshGeometry final : public Geometry,
                           public CostEntries,
                           public CostTransforms,
                           public CostSearch {
 public:
  MeshGeometry(std::shared_ptr<const EdgeGraph> graph, bool squared, Scale scale, Order atoms,
               Order points)
      : graph_(std::move(graph)),
        squared_(squared),
        scale_(scale),
        sides_{MeshNodes(*graph_, std::move(atoms)), MeshNodes(*graph_, std::move(points))} {}

  std::size_t atoms() const override { return sides_[kAtoms].nodes.size(); }
  std::size_t points() const override { return sides_[kPoints].nodes.size(); }
  Scale scale() const override { return scale_; }
  std::uint64_t fingerprint() const override {
    return hash_combine(graph_->fingerprint, squared_ ? 2 : 1);
  }
  Effort effort() const override {
    return {static_cast<double>(atoms() * points()), 500 * static_cast<double>(graph_->size())};
  }
  std::unique_ptr<Kernel> kernel() const override { return searching_kernel(*this); }

  const CostEntries& entries() const override { return *this; }
  bool is_distance() const override { return sides_[kAtoms].nodes == sides_[kPoints].nodes; }
  bool are_slow() const override { return true; }
  void row(std::size_t atom, Values out) const override { costs_from(kAtoms, atom, out); }
  void column(std::size_t point, Values out) const override { costs_from(kPoints, point, out); }

  const CostTransforms& transforms() const override { return *this; }
  void min_rows(ConstValues g, Values out, Workspace& work) const override {
    minima(kAtoms, g, out, work);
  }
  void min_columns(ConstValues f, Values out, Workspace& work) const override {
    minima(kPoints, f, out, work);
  }
  double product_cost(ConstValues a, ConstValues b, Workspace& /*work*/) const override {
    return vec::sum(a) * vec::sum(b) * scale_.highest;
  }

  const CostSearch* search() const override { return this; }
  double most_density() const override { return 1; }

  void find(Side side, std::span<const Query> queries, double reg, double reach, int threads,
            FunctionRef<void(const Found&)> receive) const override {
    const MeshNodes& over = sides_[1 - side];
    std::deque<Outlook> outlooks;
    std::vector<Wavefront::Quest> blank;
    for (const Query& query : queries) {
      std::vector<double> potential(graph_->size(), kLogZero);
      for (std::size_t k = 0; k < over.nodes.size(); ++k)
        potential[over.nodes[k]] = query.scalings[k];
      vec::scale_logs(reg, potential);
      blank.push_back({&outlooks.emplace_back(*graph_, squared_, std::move(potential))});
    }
    std::vector quests(static_cast<std::size_t>(threads), blank);
    std::vector fronts(quests.size(), Wavefront(*graph_, squared_));
    const Order& order = sides_[side].order;
    for_each_place(threads, order.size(), [&](std::size_t first, std::size_t thread) {
      if (first % Wavefront::kSources != 0) return;
      const auto members =
          std::span(order).subspan(first, std::min(Wavefront::kSources, order.size() - first));
      if (!search_from(side, members, queries, reach, fronts[thread], quests[thread])) return;
      for (std::size_t query = 0; query < queries.size(); ++query) {
        Wavefront::Quest& quest = quests[thread][query];
        for (std::size_t k = 0; k < members.size(); ++k) {
          for (std::uint32_t& node : quest.nodes[k]) node = over.member_at[node];
          if (!quest.nodes[k].empty())
            receive({query, members[k], first + k, quest.nodes[k], quest.values[k], quest.least[k],
                     thread});
        }
      }
    });
  }

  GeometryPtr among(const Order& atoms, const Order& points) const override {
    const auto nodes_of = [&](Side side, Order members) {
      for (std::uint32_t& member : members) member = sides_[side].nodes[member];
      return members;
    };
    const auto some = std::make_shared<MeshGeometry>(
        graph_, squared_, scale_, nodes_of(kAtoms, atoms), nodes_of(kPoints, points));
    return graph_->parts == 1 && atoms.size() * points.size() <= kMostSampleCosts
               ? some->tabulated()
               : some;
  }

  /// Of a mesh in one part.
  GeometryPtr tabulated() const {
    const Abandonment never(nullptr);
    std::vector<double> costs(atoms() * points());
    const Side side = atoms() <= points() ? kAtoms : kPoints;
    const std::vector<double> level(std::max(atoms(), points()));
    const Query query{level};
    find(side, {&query, 1}, 1, kInfinity, 1, [&](const Found& found) {
      for (std::size_t k = 0; k < found.partners.size(); ++k)
        costs[side == kAtoms ? found.member * points() + found.partners[k]
                             : found.partners[k] * points() + found.member] = found.values[k];
    });
    // The two directions add a path's edges in opposite orders.
    if (is_distance()) even_out(costs, atoms(), 1e-12);
    return matrix_geometry(atoms(), points(), std::move(costs));
  }

 private:
  /// Returns false if no query wants any of these members.
  bool search_from(Side side, std::span<const std::uint32_t> members,
                   std::span<const Query> queries, double reach, Wavefront& front,
                   std::span<Wavefront::Quest> quests) const {
    std::array<std::uint32_t, Wavefront::kSources> sources{};
    bool any = false;
    for (std::size_t query = 0; query < queries.size(); ++query) {
      quests[query].least.fill(-kInfinity);
      quests[query].seen = 0;
      quests[query].is_open = false;
      for (std::size_t k = 0; k < members.size(); ++k) {
        sources[k] = sides_[side].nodes[members[k]];
        if (!is_wanted(queries[query], members[k]) || quests[query].outlook->highest < kLogFloor)
          continue;
        quests[query].least[k] = kInfinity;
        any = quests[query].is_open = true;
      }
    }
    if (any)
      front.search(std::span(sources).first(members.size()), quests, std::min(reach, -kLogFloor));
    return any;
  }

  void costs_from(Side side, std::size_t member, Values out) const {
    const std::vector<double> distances = graph_->distances({sides_[side].nodes[member]});
    std::ranges::transform(sides_[1 - side].nodes, out.begin(), [&](std::uint32_t node) {
      const double distance = distances[node];
      return distance == kInfinity ? scale_.forbidden_cost
             : squared_            ? distance * distance
                                   : distance;
    });
  }

  /// Any potential is feasible for a member that can reach nothing.
  void minima(Side side, ConstValues potential, Values out, const Workspace& work) const {
    const Query query{potential};
    std::ranges::fill(out, scale_.highest - std::ranges::max(potential));
    find(side, {&query, 1}, 1, 0, work.threads(),
         [&](const Found& found) { out[found.member] = found.least; });
  }

  std::shared_ptr<const EdgeGraph> graph_;
  bool squared_;
  Scale scale_;
  std::array<MeshNodes, 2> sides_;
};

/// Its step is the one that a matrix of these costs would have.
Geometry::Scale scale_along(const EdgeGraph& graph, bool squared) {
  const auto cost = [&](double length) { return squared ? length * length : length; };
  Geometry::Scale scale{0, cost(graph.longest_bound), cost(graph.longest_seen)};
  std::vector<double> steps;
  for (std::size_t vertex = 0; vertex < graph.size(); vertex += sampling_stride(graph.size())) {
    double shortest = kInfinity;
    for (const EdgeGraph::Arc& arc : graph.arcs(graph.node_of[vertex]))
      shortest = arc.length > 0 ? std::min(shortest, arc.length) : shortest;
    if (shortest < kInfinity) steps.push_back(cost(shortest));
  }
  scale.step = typical_step(std::move(steps), scale.spread, graph.size());
  if (graph.parts == 1) return scale;
  scale.forbidden_cost = 1e6 * (scale.highest > 0 ? scale.highest : 1);
  scale.detour_cost = scale.highest;
  return scale;
}

}  // namespace

MeshCosts::MeshCosts(const Mesh& mesh, bool squared) {
  const auto graph = std::make_shared<EdgeGraph>(mesh);
  const auto whole = std::make_shared<MeshGeometry>(graph, squared, scale_along(*graph, squared),
                                                    graph->node_of, graph->node_of);
  parts = graph->parts;
  part_of = graph->part_of;
  geometry = parts == 1 && mesh.size * mesh.size <= kMostMeshCosts ? whole->tabulated() : whole;
}

}  // namespace wbary
