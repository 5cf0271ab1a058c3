// A program written against release 1.0. It uses every public header, function and field of that
// release, and initializes its structs by position. Never change it: every later release must
// compile it and pass its checks, on two ranks.
#include <wbary/barycenter/barycenter.h>
#include <wbary/barycenter/hooks.h>
#include <wbary/error.h>
#include <wbary/geometry/geometry.h>
#include <wbary/network/communicator.h>
#include <wbary/network/graph.h>
#include <wbary/network/mpi.h>
#include <wbary/options.h>
#include <wbary/transport/transport.h>
#include <wbary/wbary.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <type_traits>

namespace {

using namespace wbary;
using Vector = std::vector<double>;

int failures = 0;

void check(bool holds, const char* claim, int line) {
  if (!holds) std::printf("line %d: %s does not hold\n", line, claim);
  failures += holds ? 0 : 1;
}
#define CHECK(...) check(__VA_ARGS__, #__VA_ARGS__, __LINE__)

template <class Error, class Work>
bool throws(const Work& work) {
  try {
    work();
  } catch (const Error&) {
    return true;
  }
  return false;
}

template <class Enum>
bool numbered_in_order(std::initializer_list<Enum> values) {
  int next = 0;
  return std::ranges::all_of(values, [&](Enum value) { return static_cast<int>(value) == next++; });
}

void options_and_errors() {
  CHECK(numbered_in_order({Status::kFailed, Status::kConverged, Status::kMaxRounds,
                           Status::kInterrupted, Status::kEpsilonUnreachable, Status::kDiverged}));
  CHECK(numbered_in_order({Steps::kScaled, Steps::kLipschitz}));
  CHECK(numbered_in_order({Metric::kSquaredEuclidean, Metric::kEuclidean, Metric::kCityBlock}));
  CHECK(numbered_in_order(
      {BarycenterMethod::kApdgcd, BarycenterMethod::kApdrcd, BarycenterMethod::kIbp}));
  using enum TransportMethod;
  CHECK(numbered_in_order({kApdgcd, kApdrcd, kApdagd, kApdamd, kSinkhorn, kGreenkhorn, kExact}));
  CHECK(name(Status::kMaxRounds) == "max_rounds" && !version().empty());
  const Accuracy accuracy{1e-3, 2e-3, 3e-3, 4};
  CHECK(accuracy.reg == 1e-3 && accuracy.epsilon == 2e-3 && accuracy.tol == 3e-3 &&
        accuracy.max_rounds == 4);
  const Block share{std::nullopt, 0.25};
  CHECK(share.size(8) == 2 && !share.count && share.fraction == 0.25 && Block{3}.size(8) == 3);
  static_assert(std::is_base_of_v<std::runtime_error, InputError>);
  static_assert(std::is_base_of_v<std::runtime_error, RunError>);
}

void records_by_position() {
  const Progress progress{1, 2, 3, 4, 5};
  CHECK(progress.round == 1 && progress.seconds == 2 && progress.reg == 3 &&
        progress.disagreement == 4 && progress.bytes_sent == 5);
  const Snapshot snapshot{{{"a", "b"}}, {{"c", 1}}, {progress}, {Snapshot::Field{"d", 2, {}}}};
  CHECK(snapshot.identity.at("a") == "b" && snapshot.scalars.at("c") == 1 &&
        snapshot.history.size() == 1 && snapshot.fields[0].name == "d" &&
        snapshot.fields[0].width == 2 && snapshot.fields[0].rows.empty());
  const Diagnosis d{1, 2, 3, 4, 5, 6, 7};
  CHECK(d.gradient_seconds == 1 && d.exchange_seconds == 2 && d.waiting_seconds == 3 &&
        d.spectral_gap == 4 && d.even_spectral_gap == 5 && d.gossip == 6 && d.threads == 7);
  const BarycenterResult b{Status::kConverged, {1}, 2, 3, 4, 5, 6, 7, 8, 9, {10}, {{11}}, {{12}},
                           {progress},         d};
  CHECK(b.barycenter[0] == 1 && b.reg == 2 && b.reg_reached == 3 && b.rounds == 4 &&
        b.solve_seconds == 5 && b.disagreement == 6 && b.bytes_sent == 7 && b.cost == 8 &&
        b.cost_lower_bound == 9 && b.agent_costs[0] == 10 && b.estimates[0][0] == 11 &&
        b.duals[0][0] == 12 && b.history[0].round == 1 && b.diagnosis.threads == 7);
  const TransportCheck c{1, 2, 3, 4, 5, 6};
  CHECK(c.round == 1 && c.seconds == 2 && c.sweeps == 3 && c.reg == 4 && c.marginal_error == 5 &&
        c.cost == 6);
  const TransportResult t{Status::kConverged, 1, 2, 3, 4, 5, 6, {7}, {8}, {9}, {c}};
  CHECK(t.reg == 1 && t.rounds == 2 && t.solve_seconds == 3 && t.marginal_error == 4 &&
        t.cost == 5 && t.cost_lower_bound == 6 && t.source_potential[0] == 7 &&
        t.target_potential[0] == 8 && t.plan[0] == 9 && t.history[0].cost == 6);
}

void graphs() {
  const Graph graph(3, {Edge{2, 1}, Edge{0, 1}, Edge{1, 1}});
  CHECK(graph.size() == 3 && graph.edges() == std::vector<Edge>{{0, 1}, {1, 2}});
  CHECK(graph.edges()[1].a == 1 && graph.edges()[1].b == 2 && Edge{0, 1} < Edge{0, 2});
  CHECK(!graph.is_complete() && Graph().size() == 1);
  CHECK(throws<InputError>([] { Graph(3, {Edge{0, 1}}); }));
  CHECK(is_topology("random-regular:4") && !is_topology("edges.txt"));
  const Graph complete = make_graph("complete", 5);
  CHECK(complete.is_complete() && complete.edges().size() == 10);
  CHECK(make_graph("random-regular:4", 10, 7).edges().size() == 20);
  CHECK(place_agents(graph, 3) == std::vector{0, 1, 2});
}

void communicate(const Communicator& comm) {
  const double rank = comm.rank();
  CHECK(comm.size() == 2 && comm.is_root() == (rank == 0) && Communicator().size() == 1);
  Vector values{1, rank};
  comm.sum(values);
  CHECK(values == Vector{2, 1} && comm.max(rank) == 1);
  values = {-rank, rank};
  comm.max(values);
  CHECK(values == Vector{0, 1});
  comm.gather_all(Vector{rank + 5}, values, std::vector{1, 1}, std::vector{0, 1});
  CHECK(values == Vector{5, 6});
  std::string word = rank == 1 ? "hello" : "";
  comm.broadcast(word, 1);
  comm.broadcast(values);
  CHECK(word == "hello");
  Vector mine{rank};
  Vector theirs{-1};
  const Communicator::Message out{1 - comm.rank(), mine};
  const Communicator::Message in{out.peer, theirs};
  comm.exchange({&out, 1}, {&in, 1});
  CHECK(in.values[0] == 1 - rank);
  mine[0] = 9;
  comm.is_root() ? comm.send(out) : comm.receive(in);
  CHECK(comm.is_root() || theirs[0] == 9);
  CHECK(throws<RunError>([&] {
    comm.agree([&] {
      if (rank == 1) throw RunError("full");
    });
  }));
  CHECK(comm.fair_threads() >= 1 && comm.seconds_waiting() > 0);
}

void transport() {
  const Grid line{{3}, {2.0}};
  const Points ends{1, {0, 2, 4}};
  CHECK(line.size() == 3 && line.shape[0] == 3 && Grid::unit({5}).spacing[0] == 0.25);
  CHECK(ends.size() == 3 && ends.dimension == 1 && ends.coordinates[2] == 4);
  const Vector a{1, 1, 0};
  const Vector b{0, 1, 1};
  int checks = 0;
  const TransportOptions options{Accuracy{std::nullopt, 1e-3, 1e-6, 100000},
                                 TransportMethod::kApdrcd,
                                 Steps::kScaled,
                                 Block{std::nullopt, 1.0},
                                 true,
                                 true,
                                 1,
                                 7,
                                 1,
                                 [&](const TransportCheck& /*check*/) { return ++checks < 0; }};
  CHECK(options.warm_start == true && options.keep_plan && options.check_every == 1 &&
        options.seed == 7 && options.threads == 1);
  for (const GeometryPtr& geometry : {grid_geometry(line), point_geometry(ends, ends),
                                      point_geometry(ends, ends, Metric::kSquaredEuclidean),
                                      matrix_geometry(3, 3, {0, 4, 16, 4, 0, 4, 16, 4, 0})}) {
    const TransportResult result = solve_transport(geometry, a, b, options);
    CHECK(result.status == Status::kConverged && std::abs(result.cost - 4) <= 1e-3);
    CHECK(std::abs(result.plan[1] - 0.5) < 1e-3 && result.cost_lower_bound <= 4);
  }
  CHECK(checks > 0);
  const TransportResult plain = solve_transport(grid_geometry(line, Metric::kCityBlock), a, b);
  CHECK(plain.cost_lower_bound <= 2 + 1e-12 && plain.cost >= 2 - 1e-12);
}

/// Point masses at cells 30 and 70 of 101.
BarycenterProblem two_points(const Communicator& comm) {
  BarycenterProblem problem{make_graph("ring", 2), {1, 3}, {0, comm.size() - 1}, {}};
  for (int agent = 0; agent < 2; ++agent) {
    if (problem.hosts[agent] != comm.rank()) continue;
    problem.agents.push_back(Agent{Vector(101), grid_geometry(Grid::unit({101}))});
    problem.agents.back().measure[30 + 40 * agent] = 1;
  }
  return problem;
}

double centre(const BarycenterResult& result) {
  double mean = 0;
  for (int cell = 0; cell <= 100; ++cell) mean += cell * result.barycenter[cell];
  return mean;
}

void barycenter(const Communicator& comm) {
  const BarycenterOptions options{Accuracy{1e-3, std::nullopt, 1e-9, 10000},
                                  BarycenterMethod::kApdrcd,
                                  Steps::kScaled,
                                  Block{50, 1.0},
                                  NetworkOptions{0.25, 1},
                                  false,
                                  10,
                                  true,
                                  true,
                                  3,
                                  1};
  CHECK(options.network.link_failure == 0.25 && options.network.gossip == 1 &&
        options.warm_start == false && options.check_every == 10 && options.keep_estimates &&
        options.keep_duals && options.seed == 3 && options.threads == 1);
  const BarycenterResult result = solve_barycenter(two_points(comm), options, comm);
  CHECK(result.status == Status::kConverged && std::abs(centre(result) - 60) < 1e-6);
  CHECK(result.cost_lower_bound <= 0.03 && 0.03 <= result.cost && result.duals.size() == 1);
  CHECK(std::abs(centre(solve_barycenter(two_points({}))) - 60) < 1e-3);
}

/// A caller that keeps snapshots itself, with default options, gets the bits of an unbroken solve.
void resume(const Communicator& comm) {
  BarycenterProblem problem = two_points(comm);
  for (int cell = 0; cell <= 100; ++cell)
    problem.agents[0].measure[cell] = 1.01 + std::sin(cell * (0.1 + 0.2 * comm.rank()));
  Snapshot kept;
  std::vector<Vector> rows;
  Hooks hooks{[](const Progress& progress) {
                return Request{progress.round == 12, false};
              },
              [&](const Snapshot& snapshot) {
                kept = {snapshot.identity, snapshot.scalars, snapshot.history, {}};
                for (const Snapshot::Field& field : snapshot.fields)
                  rows.emplace_back(field.rows[0].begin(), field.rows[0].end());
              },
              nullptr};
  CHECK(solve_barycenter(problem, {}, comm, hooks).status == Status::kInterrupted);
  hooks.restore = [&](Snapshot& snapshot) {
    CHECK(snapshot.identity == kept.identity);
    snapshot.scalars = kept.scalars;
    snapshot.history = kept.history;
    for (std::size_t k = 0; k < rows.size(); ++k)
      std::ranges::copy(rows[k], snapshot.fields[k].rows[0].begin());
  };
  CHECK(solve_barycenter(problem, {}, comm, hooks).barycenter ==
        solve_barycenter(problem, {}, comm).barycenter);

  struct Enough {};
  const Hooks quits{[](const Progress& /*progress*/) -> Request { throw Enough(); }, {}, {}};
  CHECK(throws<Enough>([&] { solve_barycenter(problem, {}, comm, quits); }));
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  const Communicator comm = from_mpi(MPI_COMM_WORLD);
  options_and_errors();
  records_by_position();
  graphs();
  communicate(comm);
  transport();
  barycenter(comm);
  resume(comm);
  MPI_Finalize();
  return failures == 0 ? 0 : 1;
}
