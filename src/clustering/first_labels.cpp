#include "clustering/first_labels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/logs.h"
#include "base/parallel.h"
#include "base/random.h"
#include "base/vector_ops.h"
#include "geometry/sites.h"

namespace wbary {
namespace {

/// The starts are tried on at most so many measures, with vectors of at most so many values.
constexpr std::size_t kSeedingSample = 4096;
constexpr std::size_t kSketch = 256;
constexpr std::size_t kStarts = 10;

/// Adds each value, with a random sign, to a random place. That keeps distances on average.
std::vector<double> sketched(std::vector<double> vector, std::uint64_t seed) {
  if (vector.size() <= kSketch) return vector;
  Random random(seed, Stream::kClusters);
  std::vector<double> sketch(kSketch);
  for (const double value : vector) {
    const std::uint64_t draw = random();
    sketch[(draw >> 1) % kSketch] += (draw & 1) != 0 ? value : -value;
  }
  return sketch;
}

/// Plain k-means.
struct Means {
  struct Nearest {
    std::size_t cluster = 0;
    double cost = kInfinity;
  };

  static double between(const double* x, const double* y, Values spare) {
    vec::combine(1, {x, spare.size()}, -1, {y, spare.size()}, spare);
    return vec::dot(spare, spare);
  }

  Nearest nearest(const double* x, Values spare) const {
    Nearest best;
    for (std::size_t cluster = 0; cluster < means.size(); ++cluster) {
      if (const double found = between(x, place_of(means, cluster), spare); found < best.cost)
        best = {cluster, found};
    }
    return best;
  }

  /// Each mean is the best of a few draws, with chances in proportion to the cost so far.
  void draw(const Points& sample, std::size_t count, Random random) {
    std::vector<double> costs(sample.size(), kInfinity);
    std::vector<double> sums(sample.size());
    std::vector<double> spare(sample.dimension);
    std::iota(sums.begin(), sums.end(), 1.0);
    means = {sample.dimension};
    while (means.size() < count) {
      std::vector<double> best;
      std::size_t chosen = 0;
      for (int trial = 0; trial < (means.size() == 0 ? 1 : 3); ++trial) {
        const auto drawn = static_cast<std::size_t>(
            std::ranges::lower_bound(sums, random.uniform() * sums.back()) - sums.begin());
        std::vector<double> with = costs;
        for (std::size_t k = 0; k < with.size(); ++k)
          with[k] = std::min(with[k], between(place_of(sample, k), place_of(sample, drawn), spare));
        if (!best.empty() && vec::sum(with) >= vec::sum(best)) continue;
        best = std::move(with);
        chosen = drawn;
      }
      costs = std::move(best);
      std::partial_sum(costs.begin(), costs.end(), sums.begin());
      means.coordinates.insert(means.coordinates.end(), place_of(sample, chosen),
                               place_of(sample, chosen + 1));
    }
  }

  void iterate(const Points& sample) {
    const std::size_t width = sample.dimension;
    std::vector<double> spare(width);
    for (double before = kInfinity;; before = cost) {
      std::vector<double> sums(means.coordinates.size());
      std::vector<double> sizes(means.size());
      cost = 0;
      for (std::size_t k = 0; k < sample.size(); ++k) {
        const Nearest found = nearest(place_of(sample, k), spare);
        const Values sum = Values(sums).subspan(found.cluster * width, width);
        vec::combine(1, sum, 1, {place_of(sample, k), width}, sum);
        ++sizes[found.cluster];
        cost += found.cost;
      }
      for (std::size_t k = 0; k < sums.size(); ++k) {
        if (sizes[k / width] > 0) means.coordinates[k] = sums[k] / sizes[k / width];
      }
      if (!(cost < before * (1 - 1e-4))) return;
    }
  }

  Points means;
  double cost = kInfinity;
};

/// The same on all ranks. Collective.
Points sample_of(const std::vector<std::vector<double>>& vectors, std::size_t most,
                 const RankLayout& rank_layout, std::uint64_t seed) {
  const Communicator& comm = rank_layout.world();
  const std::size_t total = rank_layout.hosts().size();
  BlockSampler sampler(total, std::min(total, most));
  const std::span<const std::size_t> drawn = sampler.draw(seed, 0);
  Points sample{static_cast<std::size_t>(
      comm.max(vectors.empty() ? 0 : static_cast<double>(vectors[0].size())))};
  sample.coordinates.resize(drawn.size() * sample.dimension);
  const std::vector<std::size_t>& local = rank_layout.local();
  for (std::size_t k = 0; k < drawn.size(); ++k) {
    if (rank_layout.hosts()[drawn[k]] != comm.rank()) continue;
    std::ranges::copy(vectors[std::ranges::lower_bound(local, drawn[k]) - local.begin()],
                      &sample.coordinates[k * sample.dimension]);
  }
  comm.sum(sample.coordinates);
  return sample;
}

/// The ranks share the starts. Collective.
Means best_start(const Points& sample, std::size_t count, std::uint64_t seed, int threads,
                 const Communicator& comm) {
  std::vector<Means> starts(kStarts, {{sample.dimension}, 0});
  const auto ranks = static_cast<std::size_t>(comm.size());
  parallel_for(threads, kStarts, [&](std::size_t k, std::size_t /*thread*/) {
    if (std::cmp_not_equal(k % ranks, comm.rank())) return;
    starts[k].draw(sample, count, {seed, Stream::kClusters, k + 1});
    starts[k].iterate(sample);
  });
  std::vector<double> costs(kStarts);
  std::ranges::transform(starts, costs.begin(), &Means::cost);
  comm.sum(costs);
  const auto best = static_cast<std::size_t>(std::ranges::min_element(costs) - costs.begin());
  comm.broadcast(starts[best].means.coordinates, static_cast<int>(best % ranks));
  return std::move(starts[best]);
}

}  // namespace

std::vector<std::size_t> first_labels(Centres& centres, std::size_t count, std::uint64_t seed,
                                      std::span<const std::size_t> twins) {
  const RankLayout& rank_layout = centres.rank_layout();
  std::vector<std::vector<double>> vectors(rank_layout.local().size());
  centres.embed([&](std::size_t slot, std::vector<double> vector) {
    vectors[slot] = sketched(std::move(vector), seed);
  });
  const Points sample = sample_of(vectors, std::max(kSeedingSample, 4 * count), rank_layout, seed);
  const Means best = best_start(sample, count, seed, centres.threads(), rank_layout.world());
  std::vector<double> clusters;
  std::vector<double> costs;
  std::vector<double> spare(sample.dimension);
  for (const std::vector<double>& vector : vectors) {
    const Means::Nearest found = best.nearest(vector.data(), spare);
    clusters.push_back(static_cast<double>(found.cluster));
    costs.push_back(found.cost);
  }
  clusters = rank_layout.gather(clusters);
  std::vector<std::size_t> labels(clusters.begin(), clusters.end());
  fill_empty_clusters(labels, rank_layout.gather(costs), count, twins);
  return labels;
}

std::vector<Refill> fill_empty_clusters(std::vector<std::size_t>& labels, ConstValues values,
                                        std::size_t count, std::span<const std::size_t> twins) {
  std::vector<std::size_t> sizes(count);  // In measures that differ.
  for (std::size_t k = 0; k < labels.size(); ++k) sizes[labels[k]] += twins[k] == k ? 1 : 0;
  std::vector<Refill> refills;
  for (std::size_t cluster = 0; cluster < count; ++cluster) {
    if (sizes[cluster] > 0) continue;
    std::size_t worst = SIZE_MAX;
    for (std::size_t k = 0; k < labels.size(); ++k) {
      if (twins[k] == k && sizes[labels[k]] > 1 && (worst == SIZE_MAX || values[k] > values[worst]))
        worst = k;
    }
    if (worst == SIZE_MAX) break;
    --sizes[labels[worst]];
    refills.push_back({cluster, std::exchange(labels[worst], cluster)});
    sizes[cluster] = 1;
  }
  for (std::size_t k = 0; k < labels.size(); ++k) labels[k] = labels[twins[k]];
  return refills;
}

}  // namespace wbary
