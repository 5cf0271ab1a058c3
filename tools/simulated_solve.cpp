// The real assembly and solver, timed by MPI's clock, for tools/simulate to run under SimGrid.
//   simulated_solve FILE REG CLUSTERS COUNT LENGTH...
// FILE holds COUNT measures of that shape, as bare 32-bit floats. A REG of 0 is the default.
// Unless CLUSTERS is 0, it runs k-means, which needs a REG.
#include <fmt/core.h>

#include <fstream>
#include <string>
#include <utility>

#include "base/machine.h"
#include "clustering/kmeans.h"
#include "problem/assembly.h"
#include "solvers/placed.h"
#include "wbary/error.h"
#include "wbary/network/mpi.h"

namespace wbary {
namespace {

class FloatFile final : public MeasureSource {
 public:
  FloatFile(std::string path, std::size_t count, Shape shape)
      : path_(std::move(path)), count_(count), shape_(std::move(shape)) {}

  std::size_t size() const override { return count_; }
  std::string name(std::size_t measure) const override { return std::to_string(measure); }
  Measure layout(std::size_t measure) override { return {name(measure), shape_}; }
  const std::vector<std::string>& notes() const override { return notes_; }

  std::vector<Measure> read(std::span<const std::size_t> measures) override {
    std::vector<Measure> found;
    for (const std::size_t k : measures)
      found.push_back(make_measure(layout(k), {}, values(k, {0, size_of(shape_)}), {}));
    return found;
  }
  MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) override {
    const Range run = choose(size_of(shape_));
    return {{name(measure), shape_, values(measure, run)}, run.first};
  }

 private:
  std::vector<double> values(std::size_t measure, Range run) const {
    std::vector<float> floats(run.size());
    std::ifstream file(path_, std::ios::binary);
    file.seekg(
        static_cast<std::streamoff>(sizeof(float) * (measure * size_of(shape_) + run.first)));
    if (!file.read(reinterpret_cast<char*>(floats.data()),
                   static_cast<std::streamsize>(sizeof(float) * floats.size())))
      throw InputError(path_ + ": cannot read it");
    return {floats.begin(), floats.end()};
  }

  std::string path_;
  std::size_t count_;
  Shape shape_;
  std::vector<std::string> notes_;
};

void cluster(Assembly& assembly, std::size_t clusters, const BarycenterOptions& options) {
  const Communicator& comm = assembly.rank_layout.world();
  const double began = MPI_Wtime();
  const std::unique_ptr<Centres> centres = regularized_centres(
      std::move(assembly.problem.agents), clusters, assembly.rank_layout, options, {});
  const KMeansResult result = solve_kmeans(*centres, {clusters, options.accuracy.tol, 1000});
  const double seconds = comm.max(MPI_Wtime() - began);
  if (!comm.is_root()) return;
  fmt::print(R"({{"status": "{}", "seconds": {}, "computing": 0, "rounds": {}, "cost": {}}})",
             name(result.status), seconds, result.clustering.history.size(),
             result.clustering.objectives.back());
}

void run(const std::vector<std::string>& words) {
  const Communicator comm = from_mpi(MPI_COMM_WORLD);
  Shape shape;
  for (std::size_t k = 4; k < words.size(); ++k) shape.push_back(std::stoul(words[k]));
  FloatFile file(words.at(0), std::stoul(words.at(3)), shape);
  BarycenterOptions options;
  options.threads = 1;
  options.network.gossip = 0;
  if (const double reg = std::stod(words[1]); reg > 0) options.accuracy.reg = reg;
  Assembly assembly = assemble_barycenter({}, file, comm);

  MPI_Barrier(MPI_COMM_WORLD);
  if (const std::size_t clusters = std::stoul(words[2]); clusters > 0)
    return cluster(assembly, clusters, options);
  const double began = MPI_Wtime();
  const BarycenterResult result = solve_placed(std::move(assembly.problem), options,
                                               {assembly.rank_layout, assembly.measure_digest}, {});
  const double seconds = comm.max(MPI_Wtime() - began);
  if (!comm.is_root()) return;
  // The solver's own clock is the real one, which runs on in MPI. A split gradient includes that.
  const double computing = result.diagnosis.gradient_seconds + result.diagnosis.exchange_seconds;
  fmt::print(R"({{"status": "{}", "seconds": {}, "computing": {}, "rounds": {}, "cost": {}}})",
             name(result.status), seconds, assembly.rank_layout.is_split() ? 0 : computing,
             result.rounds, result.cost);
}

}  // namespace
}  // namespace wbary

int main(int argc, char** argv) {
  // As the program does. The simulated ranks are one process, so it is done once.
  [[maybe_unused]] static const bool tuned = (wbary::put_heap_on_huge_pages(), true);
  MPI_Init(&argc, &argv);
  wbary::run({argv + 1, argv + argc});
  MPI_Finalize();
  return 0;
}
