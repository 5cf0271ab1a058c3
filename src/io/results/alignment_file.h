// The result of `align`, which is also its fit; docs/output.md describes it.
#pragma once

#include "io/results/result_file.h"
#include "maps/alignment.h"

namespace wbary::io {

/// What a later run knows a group by.
struct GroupMarks {
  std::string key;  ///< Its value or label, or else the name of its file.
  /// Its file's full path, or kUnnamed. It is empty if the key is the user's own.
  std::string source{};
  double digest = 0;  ///< Of its rows.

  static constexpr std::string_view kUnnamed = "unnamed";
};

/// What a column's aligned values stay within, if its own did.
struct ColumnRange {
  double lowest, highest;
};

/// Coordinates are in the costs' units, which are the inputs' divided by any `spreads`.
struct Alignment {
  BarycenterResult outcome;  ///< Without its support and masses.
  bool is_fitted = true;  ///< Otherwise the barycenter is an earlier one, and has no bounds here.
  AlignmentTarget target;
  double amount = 1;
  std::vector<std::string> names;  ///< Of the coordinates.
  /// For each of those, its place among the inputs' own; empty if they are in that order.
  std::vector<std::size_t> columns;
  std::vector<double> spreads;
  std::vector<ColumnRange> ranges;  ///< In the inputs' units.
  std::vector<GroupMarks> marks;
  std::vector<double> weights;
  std::size_t rows = 0;  ///< Of all inputs.
  /// These two are this rank's. The groups' rows are in the inputs' units.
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

  static bool is_smooth(const Store& file) { return file.has("/target/scale"); }
  double amount() const { return amount_; }
  const AlignmentTarget& target() const { return target_; }
  const std::vector<GroupMarks>& marks() const { return marks_; }
  const std::vector<ColumnRange>& ranges() const { return ranges_; }
  /// Shape (group, dimension, 2); empty in the fits of earlier releases.
  ConstValues extents() const { return extents_; }
  StoredMap map_of(std::size_t group) const;

 private:
  void require(bool holds, const std::string& part) const;
  void require_shape(const std::string& path, const Shape& shape) const;
  /// Where each group's run of a dataset begins, and where the last ends.
  std::vector<double> ends_of(const std::string& sizes, double least) const;
  void open_exact_maps();
  void open_smooth_maps();

  const Store& file_;
  std::string name_;
  std::size_t dimension_ = 0;
  double amount_ = 1;
  AlignmentTarget target_;
  std::vector<GroupMarks> marks_;
  std::vector<ColumnRange> ranges_;
  std::map<std::string, std::vector<double>> ends_;
  std::vector<double> are_samples_, extents_;
};

}  // namespace wbary::io
