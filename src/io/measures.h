// The INPUT arguments as numbered measures.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/array.h"
#include "wbary/geometry/geometry.h"
#include "wbary/network/communicator.h"

namespace wbary::io {

inline constexpr std::size_t kMostMeasures = 10'000'000;

enum class Negative { kError, kClip, kAbs };

struct MeasureOptions {
  ReadOptions read;
  std::string select;  ///< "A:B" or "1,5,9"; empty for all.
  bool transpose = false;
  Negative negative = Negative::kError;
  bool points = false;
  std::string mass_column;  ///< A name, or a number from 0.
};

struct Measure {
  std::string name;
  Shape shape;               ///< Of the grid; for points, their number.
  std::vector<double> mass;  ///< Summing to 1.
  Points points;
  std::vector<double> cell_sizes;
  std::vector<double> orientation;
  std::vector<std::string> headings;  ///< Of the points' coordinates, if the file names them.
};

class MeasureSet {
 public:
  /// Collective. The root lists folders and counts a stack; no other file is opened yet. With
  /// `one_each`, even a single input is one measure.
  MeasureSet(std::vector<std::string> inputs, MeasureOptions options, const Communicator& comm,
             bool one_each = false);

  std::size_t size() const { return picks_.size(); }
  /// A file's name, or a stack's with the index or the label.
  std::string name(std::size_t measure) const;
  /// The inputs, with folders replaced by their files.
  const std::vector<std::string>& files() const { return files_; }

  /// Opens only what these measures need, and does not communicate.
  std::vector<Measure> read(std::span<const std::size_t> measures);
  /// What this rank's readers skipped or assumed, each with its file.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  ArrayPtr open(const std::string& file, bool keep_notes);
  /// The number of measures if the one input is a stack, and else 0.
  std::size_t count_stack();
  Axis stack_axis() const;
  Measure finish(std::size_t measure, const ArrayInfo& info, Shape shape,
                 std::vector<double> values) const;

  MeasureOptions options_;
  std::vector<std::string> files_;
  std::vector<std::size_t> picks_;
  std::vector<std::string> labels_;
  std::vector<std::string> notes_;
  bool stacked_ = false;
  ArrayPtr stack_;
};

/// Rows of an array as points; a vector is points on a line.
Points as_points(const std::string& name, const Shape& shape, std::vector<double> values);

}  // namespace wbary::io
