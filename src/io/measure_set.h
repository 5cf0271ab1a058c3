// The INPUT arguments as numbered measures.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/format.h"
#include "io/groups.h"
#include "problem/measure.h"
#include "wbary/network/communicator.h"

namespace wbary::io {

struct MeasureOptions {
  TableOptions table;
  std::string select;  ///< "A:B" or "1,5,9"; empty for all.
  bool transpose = false;
  std::vector<std::string> axes;  ///< What each axis of an input is; empty for the usual order.
  MassRules rules;
  /// Whether an input stands for an array in memory, and is no file's name; and that array.
  std::function<bool(const std::string&)> is_in_memory = [](const std::string&) { return false; };
  std::function<ArrayPtr(const std::string&, const TableOptions&)> in_memory;
  /// Its key, if it came from a collection in memory.
  std::function<std::string(const std::string&)> title_of = [](const std::string&) { return ""; };

  /// Whether they say that one input holds all the measures.
  bool names_a_stack() const;
};

class MeasureSet final : public MeasureSource {
 public:
  /// Collective. The root lists folders and counts a stack; no other file is opened yet. With
  /// `one_each`, even a single input is one measure.
  MeasureSet(std::vector<std::string> inputs, MeasureOptions options, const Communicator& comm,
             bool one_each = false);

  std::size_t size() const override { return picks_.size(); }
  /// A file's name, or a stack's with the index or the label.
  std::string name(std::size_t measure) const override;
  /// A stack's label, or a file's name with and without its folder and its endings.
  std::vector<std::string> labels(std::size_t measure) const override;
  /// One for each measure, if their container names them.
  std::vector<std::string> own_labels() const;
  const TableOptions& table_options() const { return options_.table; }
  bool is_stacked() const { return stacked_; }
  /// Whether this rank has opened a table of text.
  bool has_read_tables() const { return has_read_tables_; }
  /// A warning, if what this rank read has an unlikely shape.
  const std::optional<std::string>& doubt() const { return doubt_; }
  /// Of the first array that this rank has opened, and that names one.
  const Quantity& quantity() const { return quantity_; }
  /// The inputs, with folders replaced by their files.
  const std::vector<std::string>& files() const { return files_; }

  /// One of those, with its axes as it has them. Any `columns` stand in for the set's.
  ArrayPtr open_as_stored(const std::string& file, const ColumnNames& columns) const;

  /// Opens only what these measures need.
  std::vector<Measure> read(std::span<const std::size_t> measures) override;
  MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) override;
  Measure layout(std::size_t measure) override;
  /// The groups' masses. Only the root has them.
  std::vector<double> usual_weights() const override;
  const std::vector<std::string>& notes() const override { return notes_; }

 private:
  ReadOptions read_options() const;
  ArrayPtr open(const std::string& file, bool keep_notes);
  /// The number of measures if the one input is a stack, and else 0.
  std::size_t count_stack();
  Axis axis_of(const Array& stack) const;
  /// The array that holds a measure.
  ArrayPtr open_for(std::size_t measure);
  /// Of a table that is one spectrum among other columns: the column of its masses.
  std::optional<std::size_t> intensities(const ArrayInfo& info) const;
  /// Of a measure in that array.
  Measure layout_in(const Array& array) const;
  bool is_stack(const ArrayInfo& info) const;
  bool is_grouped() const { return options_.rules.columns.is_grouped(); }
  const Groups& groups();
  std::vector<Measure> read_stack(std::span<const std::size_t> measures);
  Measure read_file(std::size_t measure);

  MeasureOptions options_;
  std::vector<std::string> files_;
  std::vector<std::size_t> picks_;
  std::vector<std::string> labels_;
  std::vector<std::string> notes_;
  std::optional<std::string> doubt_;
  std::optional<Groups> groups_;
  std::string usual_part_;  ///< The one NAME that any of the inputs have, as in FILE:NAME.
  Quantity quantity_;
  bool is_lone_ = false;
  bool stacked_ = false;
  bool has_read_tables_ = false;
  ArrayPtr stack_;
};

}  // namespace wbary::io
