#include "network/courier.h"

#include <algorithm>
#include <utility>

namespace wbary {
// A packet of very few values is longer than they are.
Courier::Courier(const Wiring& wiring, std::size_t width, bool corrections)
    : wiring_(wiring),
      exchange_(wiring.graph, wiring.roster, width + Quantizer(16).packet_size(1)) {
  const std::size_t slots = wiring.team.size();
  for (std::size_t slot = 0; slot < slots; ++slot) {
    const bool outward =
        std::ranges::any_of(links(slot), [&](Exchange::Link link) { return link.row >= slots; });
    (outward ? border_ : inner_).push_back(slot);
  }
  // Too few of either kind would leave threads idle.
  if (std::min(inner_.size(), border_.size()) < wiring.team.threads()) {
    border_.insert(border_.end(), inner_.begin(), inner_.end());
    std::ranges::sort(border_);
    inner_.clear();
  }
  if (wiring.bits == 0) return;
  packets_ = Rows(slots, quantizer_.emplace(wiring.bits).packet_size(width));
  for (Told& told : std::span(told_).first(corrections ? 2 : 1))
    told = {Rows(slots, width), Rows(exchange_.rows() - slots, width)};
}

void Courier::describe(State& state) {
  if (quantizer_) state.add("told", told_[kSignal].own);
}

void Courier::forget() {
  told_[kSignal].own.clear();
  told_[kSignal].guests.clear();
}

void Courier::start(const Rows& rows, Cargo cargo, std::int64_t round) {
  cargo_ = cargo;
  if (quantizer_) compress(rows, round);
  const Rows& sent = quantizer_ ? packets_ : rows;
  bytes_ = static_cast<double>(sent.width() * sizeof(double));
  exchange_.start(sent, wiring_.links_in(round));
}

void Courier::compress(const Rows& rows, std::int64_t round) {
  Told& told = told_[cargo_];
  told.own.set_width(rows.width());
  told.guests.set_width(rows.width());
  packets_.set_width(quantizer_->packet_size(rows.width()));
  if (cargo_ == kCorrection) {
    told.own.clear();
    told.guests.clear();
  }
  // A saved solve holds only what each agent has told, not the copies on other ranks.
  if (!std::exchange(has_sent_, true) && round > 0) {
    exchange_.start(told.own, wiring_.links_in(round));
    exchange_.finish();
    for (std::size_t guest = 0; guest < told.guests.size(); ++guest)
      copy_values({exchange_.vector(told.own.size() + guest), rows.width()}, told.guests[guest]);
  }
  wiring_.team.for_each([&](std::size_t slot, std::size_t /*thread*/) {
    quantizer_->encode(rows[slot], told.own[slot], packets_[slot]);
  });
}

void Courier::for_each(Mixer::Body body) {
  const auto threads = static_cast<int>(wiring_.team.threads());
  const auto serve = [&](const std::vector<std::size_t>& slots) {
    parallel_for(threads, slots.size(),
                 [&](std::size_t k, std::size_t thread) { body(slots[k], thread); });
  };
  serve(inner_);
  exchange_.finish();
  const Told& told = told_[cargo_];
  parallel_for(threads, told.guests.size(), [&](std::size_t guest, std::size_t /*thread*/) {
    quantizer_->apply(exchange_.vector(told.own.size() + guest), told.guests[guest]);
  });
  serve(border_);
}

const double* Courier::vector(std::size_t row) const {
  if (!quantizer_) return exchange_.vector(row);
  const Told& told = told_[cargo_];
  return (row < told.own.size() ? told.own[row] : told.guests[row - told.own.size()]).data();
}

}  // namespace wbary
