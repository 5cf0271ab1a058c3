// Lloyd's method, with transport for the distance and barycenters for the means (Ye, Wu, Wang and
// Li, 2017). The measures stay on their ranks. All calls are collective.
#pragma once

#include <functional>

#include "clustering/centres.h"

namespace wbary {

/// All that one round hands to the next. It is the same on every rank.
struct Clustering {
  std::vector<std::size_t> labels;
  std::vector<std::vector<double>> centres;
  std::vector<double> tols;  ///< To which each centre is its members' barycenter.
  /// One entry a round, whose `disagreement` is the share of the labels that changed.
  std::vector<Progress> history;
  std::vector<double> objectives;  ///< The mean of the measures' values, after each round.
};

struct KMeansSettings {
  std::size_t clusters = 0;
  double tol = 0;
  std::int64_t max_rounds = 0;
  std::uint64_t seed = 0;
  /// Is told of each round, and returns true to stop. One rank's word is enough.
  std::function<bool(const Clustering&)> on_round;
  /// As from `first_twins`. There must be no more clusters than measures that differ.
  std::span<const std::size_t> twins;
};

struct KMeansResult {
  Status status = Status::kConverged;
  Clustering clustering;
  std::vector<double> values, costs;  ///< Of every measure, as `Centres` defines them.
  double solve_seconds = 0;
  bool have_solves_converged = true;
};

/// Goes on from `start`, unless that has no labels.
KMeansResult solve_kmeans(Centres& centres, const KMeansSettings& settings, Clustering start = {});
/// Gives each measure the nearest of these `means`.
KMeansResult label_by(Centres& centres, std::vector<std::vector<double>> means);

}  // namespace wbary
