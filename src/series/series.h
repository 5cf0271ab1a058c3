// A result that may take several barycenters: one for each channel of a colour or for each sign,
// and for each frame of a morph. They are watched, stopped, saved and resumed as one solve.
#pragma once

#include "series/channels.h"
#include "series/record.h"

namespace wbary {

struct SeriesSettings {
  bool colour = false;
  bool signs = false;
  std::optional<std::size_t> frames;

  bool is_single() const { return !colour && !signs && !frames; }
  /// What a checkpoint must match, such as "colour and 8 frames".
  std::string name() const;
};

struct SeriesHooks {
  /// Of the barycenter's own solves. `save` also gets an empty snapshot, between two solves.
  Hooks solve;
  /// Of the frames, each of which one rank solves alone.
  std::function<Request(const Progress&)> on_frame_round;
  /// Whether a save is due, between two frames. One rank's word is enough.
  std::function<bool()> wants_save;
  /// Fills in the record, given this rank's number of points. Set it along with `solve.restore`.
  std::function<void(SeriesRecord&, std::size_t width)> restore;
  std::optional<std::int64_t> saved_level;  ///< See `Placement`.
};

class Series {
 public:
  /// Assembles the first solve. It refers to `measures`. Collective.
  Series(SeriesSettings series, BarycenterSettings settings, MeasureSource& measures,
         const Communicator& comm);

  /// After `solve` it describes the whole result.
  Assembly& assembly() { return assembly_; }
  /// The result's, before the solve.
  Domain domain() const { return series_.colour ? in_colour(assembly_.domain) : assembly_.domain; }
  /// What `save` must store beside the snapshot; null for a single solve.
  SeriesRecord* record() { return series_.is_single() ? nullptr : &record_; }

  /// Whether the barycenter converged, and only a frame did not.
  bool lacks_only_frames() const { return lacks_only_frames_; }

  /// Call it once. Collective.
  BarycenterResult solve(const BarycenterOptions& options, const SeriesHooks& hooks);

 private:
  Identity identity(const BarycenterOptions& options);
  BarycenterResult solve_next(Assembly& part, const BarycenterOptions& options,
                              const SeriesHooks& hooks);
  /// Returns the worst status.
  Status add_frames(BarycenterOptions options, const SeriesHooks& hooks);
  struct Frame {
    std::vector<double> values;
    double factor = 0;
    Status status = Status::kConverged;
  };
  /// Does not communicate.
  Frame solve_frame(std::size_t frame, const BarycenterOptions& options, const Hooks& hooks);
  void save_between_solves(const SeriesHooks& hooks) const;

  SeriesSettings series_;
  BarycenterSettings settings_;
  Channels measures_;
  Assembly assembly_;
  SeriesRecord record_;
  std::size_t solved_ = 0;
  /// Once a solve has stopped short, the checkpoint stays at that one.
  bool all_converged_ = true;
  bool lacks_only_frames_ = false;
};

}  // namespace wbary
