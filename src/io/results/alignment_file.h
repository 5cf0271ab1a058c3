// The result of `align`, which is also its fit; docs/output.md describes it.
#pragma once

#include "io/results/result_file.h"
#include "maps/alignment.h"

namespace wbary::io {

/// Coordinates are in the costs' units, which are the inputs' divided by any `spreads`.
struct Alignment {
  BarycenterResult outcome;  ///< Without its support and masses.
  bool is_fitted = true;  ///< Otherwise the barycenter is an earlier one, and has no bounds here.
  PointCloud barycenter;
  double amount = 1;
  std::vector<std::string> names;  ///< Of the coordinates.
  /// For each of those, its place among the inputs' own; empty if they are in that order.
  std::vector<std::size_t> columns;
  std::vector<double> spreads;
  std::vector<std::string> keys;  ///< What a later run knows each group by.
  std::vector<double> weights;
  std::size_t rows = 0;  ///< Of all inputs.
  /// These two are this rank's.
  std::vector<AlignedGroup> groups;
  std::vector<std::vector<double>> row_numbers;
};

/// It uses up the groups. Collective.
void write_alignment(Destination& destination, const Provenance& provenance, Alignment& alignment,
                     const RankLayout& rank_layout);

/// It refers to the file, and refuses one whose parts do not fit together.
class StoredAlignment {
 public:
  StoredAlignment(const Store& file, const std::string& name);

  double amount() const { return amount_; }
  PointCloud barycenter() const;
  /// Of the group that had this `key`, or else one of these `labels` for its key.
  std::optional<GroupMap> map_of(const std::string& key, std::vector<std::string> labels) const;

 private:
  const Store& file_;
  std::vector<std::string> keys_;
  std::vector<double> ends_, are_samples_;
  std::size_t dimension_ = 0;
  double amount_ = 1;
};

}  // namespace wbary::io
