#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/refuse.h"
#include "cli/job.h"
#include "io/field.h"

namespace wbary::cli {

/// Where the measures lie and what it costs to move them: --cost, --spacing, --support, --points
/// and --grid, checked against the measures.
class Space {
 public:
  /// Collective. `mine` are this rank's measures, numbered `numbers` out of `total`. The first of
  /// them on rank `leader` sets the shape that the others must have.
  Space(Job& job, std::span<const io::Measure> mine, std::span<const std::size_t> numbers,
        std::size_t total, int leader);

  /// The barycenter's.
  const io::Domain& domain() const { return domain_; }
  /// From `mine[k]` to the barycenter's points, or for a pairwise command to another measure's
  /// atoms. Empty for pairwise point clouds.
  const GeometryPtr& geometry(std::size_t k) const { return geometries_[k]; }
  /// From `mine[from]` to `mine[to]`.
  GeometryPtr between(std::size_t from, std::size_t to) const;
  /// Such as "28×28" or "25 to 60 points in 2-D".
  const std::string& description() const { return description_; }
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  bool pairwise() const { return settings_.command() != kBarycenter; }
  void read_support();
  void check_shapes();
  void use_grid();
  void use_clouds();
  void cover_clouds();
  void use_cost_file(std::span<const std::size_t> numbers, std::size_t total);

  /// A list of one value, or of one for each axis, as one for each axis.
  std::vector<double> per_axis(std::string_view name, std::size_t axes) const;
  static std::vector<double> ticks(double start, double step, std::size_t count);
  /// Coordinates are matched by position, which is wrong for the same names in another order.
  void require_same_order(const std::string& name, const std::vector<std::string>& headings) const;
  /// Puts `name` before any refusal from `make`.
  template <class Make>
  static GeometryPtr naming(const std::string& name, Make make) {
    try {
      return make();
    } catch (const InputError& error) {
      refuse("{}: {}", name, error.what());
    }
  }

  const Settings& settings_;
  const Communicator& comm_;
  std::span<const io::Measure> mine_;
  io::Measure model_;  ///< The leader's first measure, without its values.
  Metric metric_ = Metric::kSquaredEuclidean;
  io::Domain domain_;
  std::vector<GeometryPtr> geometries_;
  std::string description_;
  std::vector<std::string> notes_;
};

/// Opens a file that is not an input measure, adding its notes to `notes`. `flag` starts the
/// message if it cannot be read.
io::ArrayPtr open_side_file(const Settings& settings, std::string_view flag,
                            std::vector<std::string>& notes, std::size_t expected_values = 0);

}  // namespace wbary::cli
