// The cells that may hold mass.
#include <algorithm>

#include "base/text.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "network/root.h"
#include "problem/match.h"
#include "problem/space/space.h"

namespace wbary {

void Space::apply_mask() {
  if (settings_.mask) {
    if (!has_common_bins_)
      settings_.origins.reject("mask", "it needs inputs that all lie on the bins of the result");
    read_mask();
  } else if (settings_.masks_gaps && has_common_bins_ && !pairwise()) {
    find_common_gaps();
  }
  const auto closed = static_cast<std::size_t>(std::ranges::count(allowed_, 0.0));
  if (closed > 0 && comm_.is_root())
    notes_.push_back(
        settings_.mask
            ? fmt::format("the mask leaves out {} of {} cells", closed, allowed_.size())
            : fmt::format("left out {} that no input has a value for", counted(closed, "cell")));
  if (settings_.mask)
    comm_.agree([&] {
      for (Measure& measure : mine_) drop_masked(measure);
    });
  if (closed == 0) allowed_ = {};
  if (!settings_.mask && !settings_.allows_gaps) return;
  for (Measure& measure : mine_) forget_gaps(measure.mass);
}

void Space::read_mask() {
  on_root(comm_, [&] {
    Measure mask = settings_.mask();
    if (settings_.by_position) take_labels_of(reference_, mask);
    turn_to(reference_.orientation, mask);
    Matcher(reference_, settings_.resized, notes_).match(mask);
    if (mask.shape != reference_.shape)
      refuse("the mask {} has shape {}, but {} has shape {}", mask.name, to_text(mask.shape),
             reference_.name, to_text(reference_.shape));
    for (const double mass : mask.mass) allowed_.push_back(mass > 0 ? 1 : 0);
  });
  comm_.broadcast(allowed_);
}

void Space::find_common_gaps() {
  const auto has_gaps = [](const Measure& measure) {
    return std::ranges::any_of(measure.mass, is_gap);
  };
  if (comm_.max(std::ranges::any_of(mine_, has_gaps) ? 1 : 0) == 0) return;
  allowed_.resize(size_of(reference_.shape));
  for (const Measure& measure : mine_) {
    const Values own = Values(allowed_).subspan(share_.first_bin.value_or(0));
    for (std::size_t k = 0; k < measure.mass.size() && measure.total > 0; ++k)
      own[k] = is_gap(measure.mass[k]) ? own[k] : 1;
  }
  comm_.max(allowed_);
}

void Space::drop_masked(Measure& measure) const {
  const std::size_t first = share_.first_bin.value_or(0);
  std::size_t gap = SIZE_MAX;
  for (std::size_t k = measure.mass.size(); k-- > 0;) {
    if (allowed_[first + k] == 0) measure.mass[k] = 0;
    if (is_gap(measure.mass[k]) && !settings_.allows_gaps) gap = first + k;
  }
  const double kept = (share_.first_bin ? *share_.agent_ranks : AgentRanks::alone())
                          .total(add_mass(0, measure.mass));
  if (gap != SIZE_MAX)
    refuse(
        "{}: the value at {} is NaN or missing, though the mask allows it; use ‹missing› zero to "
        "give such values no mass",
        measure.name, position(gap, measure.shape));
  if (kept == 0 && !settings_.keeps_totals)
    refuse("{}: it has no mass within the mask", measure.name);
  measure.total *= kept;
  if (kept == 0) std::ranges::fill(measure.mass, 1 / static_cast<double>(allowed_.size()));
  if (kept > 0) divide_mass(measure.mass, kept);
}

}  // namespace wbary
