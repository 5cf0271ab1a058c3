#include "network/halving_sum.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace wbary {
namespace {

/// The agents from `first` on, in the order of their reversed bits. In a whole block each then
/// keeps half of the share that it had.
std::vector<std::size_t> interleaved(std::size_t first, std::size_t size, std::size_t agents) {
  std::vector<std::size_t> order{first};
  for (std::size_t bit = size / 2; bit > 0; bit /= 2) {
    const std::size_t count = order.size();
    for (std::size_t k = 0; k < count; ++k) order.push_back(order[k] + bit);
  }
  std::erase_if(order, [&](std::size_t agent) { return agent >= agents; });
  return order;
}

}  // namespace

bool HalvingSum::suits(const HostMap& host_map, std::size_t width) {
  return host_map.has_one_agent_a_rank() && host_map.agents() > 1 && width >= 2048;
}

HalvingSum::HalvingSum(const HostMap& host_map, ConstValues masses, std::size_t width, AddTerms add)
    : host_map_(host_map), masses_(masses), add_(add) {
  const std::size_t agents = host_map.agents();
  const std::size_t own = host_map.local()[0];
  for (std::size_t half = 1; half < agents; half *= 2) {
    const std::size_t first = own / (2 * half) * (2 * half);
    if (first + half >= agents) continue;
    merges_.push_back({{interleaved(first, half, agents), interleaved(first + half, half, agents)},
                       interleaved(first, 2 * half, agents),
                       (own - first) / half});
  }
  for (int halvings = 0; halvings < std::ssize(merges_); ++halvings) {
    constexpr double kLatency = 0.05;  // As a share of the first merge's time.
    due_.push_back((due_.empty() ? 0 : due_.back()) + kLatency + std::ldexp(1, -halvings));
  }
  for (double& share : due_) share /= due_.back();
  inboxes_ = Rows(2, width / 2 + 1);
  sends_.reserve(2 * agents);
  receives_.reserve(2 * agents);
}

Range HalvingSum::share_in(const Block& block, std::size_t width) const {
  const auto place = std::ranges::find(block, host_map_.local()[0]) - block.begin();
  return even_share(width, static_cast<std::size_t>(place), block.size());
}

void HalvingSum::post(const Block& block, std::size_t width, Range columns, double* values,
                      std::vector<Communicator::Message>& messages) const {
  for (std::size_t place = 0; place < block.size(); ++place) {
    const Range piece = overlap(columns, even_share(width, place, block.size()));
    if (piece.size() == 0 || block[place] == host_map_.local()[0]) continue;
    messages.push_back(
        {host_map_.host(block[place]), {values + (piece.first - columns.first), piece.size()}});
  }
}

void HalvingSum::post_gather(const Merge& merge) {
  const std::size_t width = total_.size();
  const Range had = share_in(merge.halves[merge.own_half], width);
  const Range next = share_in(merge.whole, width);
  sends_.clear();
  receives_.clear();
  post(merge.whole, width, had, summand().data() + had.first, sends_);
  for (const std::size_t half : {0, 1})
    post(merge.halves[half], width, next, inboxes_[half].data(), receives_);
  host_map_.comm().start(sends_, receives_);
}

void HalvingSum::add_gathered(const Merge& merge) {
  const Range had = share_in(merge.halves[merge.own_half], total_.size());
  const Range next = share_in(merge.whole, total_.size());
  Range kept = overlap(had, next);
  if (kept.size() == 0) kept = {next.first, next.first};
  for (const Range piece : {Range{next.first, kept.first}, kept, Range{kept.last, next.last}}) {
    std::array<Term, 2> terms{};
    for (const std::size_t half : {0, 1}) {
      const Block& block = merge.halves[half];
      const bool is_here = half == merge.own_half && piece.first == kept.first && kept.size() > 0;
      // A lone agent's vector has not been multiplied by its mass.
      terms[half] = {block.size() == 1 ? masses_[block[0]] : 1,
                     is_here ? summand().data() + piece.first
                             : inboxes_[half].data() + (piece.first - next.first)};
    }
    add_(terms, total_.subspan(piece.first, piece.size()));
  }
}

void HalvingSum::post_scatter(const Merge& merge) {
  const std::size_t width = total_.size();
  const Range had = share_in(merge.whole, width);
  const Range next = share_in(merge.halves[merge.own_half], width);
  sends_.clear();
  receives_.clear();
  for (const Block& half : merge.halves) post(half, width, had, total_.data() + had.first, sends_);
  post(merge.whole, width, next, total_.data() + next.first, receives_);
  host_map_.comm().start(sends_, receives_);
}

void HalvingSum::end_merge() {
  host_map_.comm().finish();
  add_gathered(merges_[merged_]);
  if (++merged_ < merges_.size()) post_gather(merges_[merged_]);
}

void HalvingSum::start(Values mine, Values total) {
  mine_ = mine;
  total_ = total;
  merged_ = 0;
  unscattered_ = merges_.size();
  post_gather(merges_[0]);
}

// A merge ends at a set share of the work, and not when its messages are in. On a slower network
// the wait would come anyway, and on a faster one all merges still end before the work does.
void HalvingSum::advance(double share) {
  while (merged_ < merges_.size() && due_[merged_] <= share) end_merge();
  host_map_.comm().progress();
}

void HalvingSum::finish_merges() {
  while (merged_ < merges_.size()) end_merge();
}

std::optional<Range> HalvingSum::next_columns() {
  host_map_.comm().finish();
  if (unscattered_ == 0) return std::nullopt;
  const Merge& merge = merges_[--unscattered_];
  post_scatter(merge);
  return share_in(merge.whole, total_.size());
}

}  // namespace wbary
