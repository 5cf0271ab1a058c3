#include "network/halving_sum.h"

#include <algorithm>
#include <array>

namespace wbary {
namespace {

Range common_part(Range a, Range b) {
  const std::size_t first = std::max(a.first, b.first);
  return {first, std::max(first, std::min(a.last, b.last))};
}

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
  if (host_map.local().empty()) return;
  const std::size_t agents = host_map.agents();
  const std::size_t own = host_map.local()[0];
  for (std::size_t half = 1; half < agents; half *= 2) {
    const std::size_t first = own / (2 * half) * (2 * half);
    if (first + half >= agents) continue;
    merges_.push_back({{interleaved(first, half, agents), interleaved(first + half, half, agents)},
                       interleaved(first, 2 * half, agents),
                       (own - first) / half});
  }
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
    const Range piece = common_part(columns, even_share(width, place, block.size()));
    if (piece.size() == 0 || block[place] == host_map_.local()[0]) continue;
    messages.push_back(
        {host_map_.host(block[place]), {values + (piece.first - columns.first), piece.size()}});
  }
}

void HalvingSum::gather(const Merge& merge, Values from, Values total) {
  const std::size_t width = total.size();
  const Range had = share_in(merge.halves[merge.own_half], width);
  const Range next = share_in(merge.whole, width);
  sends_.clear();
  receives_.clear();
  post(merge.whole, width, had, from.data() + had.first, sends_);
  for (const std::size_t half : {0, 1})
    post(merge.halves[half], width, next, inboxes_[half].data(), receives_);
  host_map_.comm().exchange(sends_, receives_);

  Range kept = common_part(had, next);
  if (kept.size() == 0) kept = {next.first, next.first};
  for (const Range piece : {Range{next.first, kept.first}, kept, Range{kept.last, next.last}}) {
    std::array<Term, 2> terms{};
    for (const std::size_t half : {0, 1}) {
      const Block& block = merge.halves[half];
      const bool is_here = half == merge.own_half && piece.first == kept.first && kept.size() > 0;
      // A lone agent's vector has not been multiplied by its mass.
      terms[half] = {
          block.size() == 1 ? masses_[block[0]] : 1,
          is_here ? from.data() + piece.first : inboxes_[half].data() + (piece.first - next.first)};
    }
    add_(terms, total.subspan(piece.first, piece.size()));
  }
}

void HalvingSum::scatter(const Merge& merge, Values total) {
  const std::size_t width = total.size();
  const Range had = share_in(merge.whole, width);
  const Range next = share_in(merge.halves[merge.own_half], width);
  sends_.clear();
  receives_.clear();
  for (const Block& half : merge.halves) post(half, width, had, total.data() + had.first, sends_);
  post(merge.whole, width, next, total.data() + next.first, receives_);
  host_map_.comm().exchange(sends_, receives_);
}

void HalvingSum::operator()(Values mine, Values total) {
  for (std::size_t k = 0; k < merges_.size(); ++k) gather(merges_[k], k == 0 ? mine : total, total);
  for (std::size_t k = merges_.size(); k-- > 0;) scatter(merges_[k], total);
}

}  // namespace wbary
