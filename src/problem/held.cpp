#include "problem/held.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "base/refuse.h"
#include "base/text.h"
#include "network/root.h"
#include "problem/match.h"

namespace wbary {
namespace {

void broadcast_measure(Measure& measure, int root, const Communicator& comm) {
  broadcast_layout(measure, root, comm);
  comm.broadcast(measure.mass, root);
  comm.broadcast(measure.points.coordinates, root);
  comm.broadcast(measure.picture, root);
  struct Scalars {
    double total, clipped, density;
    std::optional<double> white;
    bool counted, own_units;
    std::size_t signs;
  };
  std::vector<Scalars> rest{{measure.total, measure.clipped, measure.density, measure.white,
                             measure.counted, measure.own_units, measure.signs.size()}};
  comm.broadcast(rest, root);
  measure.total = rest[0].total;
  measure.clipped = rest[0].clipped;
  measure.density = rest[0].density;
  measure.white = rest[0].white;
  measure.counted = rest[0].counted;
  measure.own_units = rest[0].own_units;
  measure.signs.resize(rest[0].signs);
  for (Measure& part : measure.signs) broadcast_measure(part, root, comm);
}

}  // namespace

HeldMeasures::HeldMeasures(MeasureSource* own, bool everywhere, const Communicator& comm,
                           std::string place)
    : own_(own), place_(std::move(place)) {
  std::vector<std::size_t> mine(own != nullptr ? own->size() : 0);
  std::iota(mine.begin(), mine.end(), std::size_t{0});
  for (int rank = 0; rank < comm.size(); ++rank) {
    std::vector<std::string> texts;
    if (rank == comm.rank()) first_ = size();
    for (std::size_t k = 0; k < mine.size() && rank == comm.rank(); ++k) {
      texts.push_back(own->name(k));
      texts.push_back(fmt::format("{}", fmt::join(own->labels(k), "\n")));
    }
    broadcast_strings(comm, texts, rank);
    for (std::size_t k = 0; k < texts.size(); k += 2) {
      holders_.push_back(rank);
      names_.push_back(std::move(texts[k]));
      labels_.push_back(std::move(texts[k + 1]));
    }
  }
  if (holders_.empty()) refuse("no rank has a measure");
  usual_weights_.resize(size());
  if (own != nullptr) std::ranges::copy(own->usual_weights(), &usual_weights_[first_]);
  comm.max(usual_weights_);
  if (std::ranges::max(usual_weights_) == 0) usual_weights_.clear();
  if (!everywhere) return;
  std::vector<Measure> copies(size());
  comm.agree([&] {
    if (own != nullptr) std::ranges::move(own->read(mine), &copies[first_]);
  });
  for (std::size_t k = 0; k < size(); ++k) broadcast_measure(copies[k], holders_[k], comm);
  copies_ = std::move(copies);
}

std::vector<std::string> HeldMeasures::labels(std::size_t measure) const {
  if (labels_[measure].empty()) return {};
  const std::vector<std::string_view> lines = split(labels_[measure], '\n');
  return {lines.begin(), lines.end()};
}

std::optional<int> HeldMeasures::holder(std::size_t measure) const {
  return copies_.empty() ? std::optional(holders_[measure]) : std::nullopt;
}

std::vector<Measure> HeldMeasures::read(std::span<const std::size_t> measures) {
  std::vector<Measure> found;
  std::vector<std::size_t> local;
  for (const std::size_t k : measures)
    copies_.empty() ? local.push_back(k - first_) : found.push_back(copies_[k]);
  return local.empty() ? found : refusing_at(place_, [&] { return own_->read(local); });
}

MeasurePart HeldMeasures::read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) {
  Measure part = copies_.at(measure);
  const Range run = choose(part.mass.size());
  part.mass.resize(run.last);
  part.mass.erase(part.mass.begin(), part.mass.begin() + static_cast<std::ptrdiff_t>(run.first));
  for (double& value : part.mass) value *= part.total;
  return {std::move(part), run.first};
}

}  // namespace wbary
