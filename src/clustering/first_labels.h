#pragma once

#include "clustering/centres.h"

namespace wbary {

/// Each measure's cluster under plain k-means on the measures' embedding: the best of several
/// starts by k-means++. None is empty, and they depend on the seed alone. Collective.
std::vector<std::size_t> first_labels(Centres& centres, std::size_t count, std::uint64_t seed,
                                      std::span<const std::size_t> twins);

struct Refill {
  std::size_t cluster, donor;
};
/// Gives each empty cluster the measure of the highest value, among those that are not alone. Every
/// measure then takes the label of its first twin.
std::vector<Refill> fill_empty_clusters(std::vector<std::size_t>& labels, ConstValues values,
                                        std::size_t count, std::span<const std::size_t> twins);

}  // namespace wbary
