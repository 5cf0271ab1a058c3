#include "series/series.h"

#include <utility>

#include "base/random.h"
#include "base/text.h"
#include "geometry/cost.h"
#include "iterate/state.h"

namespace wbary {

std::string SeriesSettings::name() const {
  const std::string channels = colour ? "colour" : signs ? "two signs" : "";
  if (!frames) return channels.empty() ? "one barycenter" : channels;
  return channels + (channels.empty() ? "" : " and ") + counted(*frames, "frame");
}

Series::Series(SeriesSettings series, BarycenterSettings settings, MeasureSource& measures,
               const Communicator& comm)
    : series_(series),
      settings_(std::move(settings)),
      measures_(measures, series.colour, series.signs),
      assembly_(assemble_barycenter(settings_, measures_, comm)) {}

// The first solve knows only its own channel, and only the measures that have weight.
Identity Series::identity(const BarycenterOptions& options) {
  const Communicator& comm = assembly_.rank_layout.world();
  std::vector<std::size_t> own;
  for (std::size_t k = 0; k < measures_.size(); ++k) {
    const int reader = measures_.holder(k).value_or(static_cast<int>(k % comm.size()));
    if (reader == comm.rank() && (series_.frames || assembly_.numbering.weights[k] > 0))
      own.push_back(k);
  }
  std::vector<double> digests(measures_.size());
  comm.agree([&] {
    std::vector<Measure> wholes = measures_.whole().read(own);
    for (Measure& whole : wholes) forget_gaps(whole.mass);
    for (std::size_t k = 0; k < own.size(); ++k)
      digests[own[k]] =
          storable(hash_values(hash_values(0, wholes[k].mass), {&wholes[k].total, 1}));
    for (std::size_t k = 0; k < own.size(); ++k) {
      for (Measure& part : wholes[k].signs) {
        forget_gaps(part.mass);
        digests[own[k]] = storable(hash_values(hash_values(0, {&digests[own[k]], 1}), part.mass));
      }
    }
    for (std::size_t k = 0; k < own.size() && assembly_.domain.free; ++k)
      digests[own[k]] = storable(
          hash_values(hash_values(0, {&digests[own[k]], 1}), wholes[k].points.coordinates));
  });
  comm.max(digests);
  Identity found = identity_of(assembly_, options);
  found["measures"] = digest(digests);
  found["series"] = series_.name();
  return found;
}

BarycenterResult Series::solve(const BarycenterOptions& options, const SeriesHooks& hooks) {
  if (series_.is_single())
    return solve_assembled(assembly_, options, hooks.solve, hooks.saved_level);
  if (hooks.solve.save || hooks.restore) record_.identity = identity(options);
  const std::vector<Agent>& agents = assembly_.problem.agents;
  if (hooks.restore) hooks.restore(record_, agents.empty() ? 0 : agents[0].geometry->points());
  BarycenterResult result = over_channels(assembly_, settings_, measures_, [&](Assembly& part) {
    return solve_next(part, options, hooks);
  });
  const Status of_frames = series_.frames ? add_frames(options, hooks) : Status::kConverged;
  lacks_only_frames_ = result.status == Status::kConverged && of_frames != Status::kConverged;
  result.status = std::max(result.status, of_frames);
  return result;
}

BarycenterResult Series::solve_next(Assembly& part, const BarycenterOptions& options,
                                    const SeriesHooks& hooks) {
  if (solved_++ < record_.solves.size()) {
    part.problem.agents.clear();
    const BarycenterResult& stored = record_.solves[solved_ - 1];
    if (part.domain.free) {
      part.domain.support = stored.support;
      part.domain.shape = {stored.support.size()};
    }
    return stored;
  }
  Hooks own = hooks.solve;
  own.save = nullptr;
  own.restore = nullptr;
  if (hooks.solve.save && all_converged_) {
    own.save = [&](Snapshot snapshot) {
      snapshot.identity = record_.identity;
      hooks.solve.save(snapshot);
    };
  }
  if (std::exchange(record_.has_snapshot, false)) {
    own.restore = [&](Snapshot& snapshot) {
      snapshot.identity = record_.identity;
      hooks.solve.restore(snapshot);
    };
  }
  BarycenterResult result =
      solve_assembled(part, options, own, own.restore ? hooks.saved_level : std::nullopt);
  all_converged_ = all_converged_ && result.status == Status::kConverged;
  if (own.save && all_converged_) record_.solves.push_back(result);
  return result;
}

void Series::save_between_solves(const SeriesHooks& hooks) const {
  if (hooks.solve.save && all_converged_)
    hooks.solve.save({.identity = record_.identity, .version = State::kVersion});
}

}  // namespace wbary
