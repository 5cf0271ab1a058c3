#include "network/scattered_sum.h"

#include <algorithm>
#include <bit>
#include <iterator>
#include <tuple>
#include <utility>

#include "base/parallel.h"

namespace wbary {
namespace {

/// Columns are added this many at a time, so that the partial sums stay in the cache.
constexpr std::size_t kMergedColumns = FloatFormat::kRun;
/// A step's latency takes about as long as sending this many doubles.
constexpr double kLatencyWords = 4000;
/// The share of a rounded total that has come back with each of its parts.
constexpr std::array kPartEnds{0.45, 0.75, 1.0};
/// Of a streamed term, when its last columns have been made.
constexpr double kUnsentShare = 0.1;

/// Only the first call for a size allocates.
double* with_room(Buffer& buffer, std::size_t count) {
  if (count > buffer.size()) buffer = Buffer(count);
  return buffer.data();
}

}  // namespace

ScatteredSum::ScatteredSum(const HostMap& host_map, ConstValues masses, int threads, MessageTag tag,
                           std::size_t radix)
    : host_map_(host_map),
      masses_(masses),
      tag_(tag),
      blocks_(host_map.agents(), radix),
      stacks_(std::min(static_cast<std::size_t>(threads), host_map.local().size()),
              std::bit_width(radix) * kMergedColumns),
      links_(blocks_.top() + 1),
      shares_(blocks_.top() + 1) {
  for (std::vector<Shares>& level : shares_) level.resize(host_map.local().size());
}

bool ScatteredSum::is_local(std::size_t agent) const {
  return host_map_.host(agent) == host_map_.comm().rank();
}

bool ScatteredSum::is_alone(std::size_t level, std::size_t agent) const {
  return blocks_.block(level - 1, agent).size() == 1;
}

std::size_t ScatteredSum::run_words(std::size_t level, std::size_t agent) const {
  return is_alone(level, agent) ? up_.run_words() : up_.run_values();
}

std::size_t ScatteredSum::part_of(std::size_t from, std::size_t to) const {
  if (up_.is_exact()) return 0;
  const std::size_t size = blocks_.block(1, to).size();
  const double place = static_cast<double>((from + size - to) % size) / static_cast<double>(size);
  return static_cast<std::size_t>(std::ranges::lower_bound(kPartEnds, place) - kPartEnds.begin());
}

void ScatteredSum::plan_links() {
  const int ranks = host_map_.comm().size();
  // Each rank begins with the next one, so that they do not all send to the same at once.
  const auto order = [&](const Link& link) {
    const int peer = host_map_.host(is_local(link.lower) ? link.upper : link.lower);
    return std::tuple((peer + ranks - host_map_.comm().rank()) % ranks, link.upper, link.lower);
  };
  for (std::size_t level = 0; level <= blocks_.top(); ++level) {
    std::vector<Link>& links = links_[level];
    links.clear();
    const auto link = [&](std::size_t lower, std::size_t upper) {
      const Range runs =
          overlap(blocks_.share(level - 1, lower, runs_), blocks_.share(level, upper, runs_));
      if (runs.size() > 0) links.push_back({lower, upper, runs});
    };
    for (const std::size_t agent : host_map_.local()) {
      shares(level, agent).runs = blocks_.share(level, agent, runs_);
      const Range block = blocks_.block(level, agent);
      for (std::size_t other = block.first; other < block.last && level > 0; ++other) {
        link(other, agent);
        if (!is_local(other)) link(agent, other);
      }
    }
    std::ranges::sort(links, {}, order);
  }
}

// A step ends at a set share of the other work, and not when its messages are in. On a slower
// network the wait would come anyway, and on a faster one all steps still end before the work does.
void ScatteredSum::plan_steps(double first_share) {
  steps_.clear();
  double time = 0;
  const auto add = [&](std::size_t level, bool is_upward, std::size_t part, double words) {
    time += kLatencyWords +
            words * static_cast<double>(runs_) / static_cast<double>(blocks_.full_size(level - 1));
    steps_.push_back({level, is_upward, part, time});
  };
  for (std::size_t level = 1; level <= blocks_.top(); ++level)
    add(level, true, 0, (level == 1 ? first_share : 1) * static_cast<double>(run_words(level, 0)));
  for (std::size_t level = blocks_.top(); level > 0 && down_; --level) {
    const auto words = static_cast<double>(down_->run_words());
    if (level > 1 || up_.is_exact()) {
      add(level, false, 0, words);
      continue;
    }
    for (std::size_t part = 0; part < kPartEnds.size(); ++part)
      add(level, false, part, (kPartEnds[part] - (part > 0 ? kPartEnds[part - 1] : 0)) * words);
  }
  for (Step& step : steps_) step.due /= time;
}

void ScatteredSum::plan(const Rows& terms, std::size_t width, FloatFormat up,
                        std::optional<FloatFormat> down) {
  terms_ = &terms;
  width_ = width;
  up_ = up;
  down_ = down;
  ended_ = 0;
  if (std::exchange(runs_, up.runs(width)) != up.runs(width)) plan_links();
}

void ScatteredSum::start(const Rows& terms, std::size_t width, FloatFormat up,
                         std::optional<FloatFormat> down) {
  plan(terms, width, up, down);
  plan_steps(1);
  post(steps_[0]);
}

void ScatteredSum::open(const Rows& terms, std::size_t width, FloatFormat up, FloatFormat down) {
  plan(terms, width, up, down);
  plan_steps(kUnsentShare);
  list(steps_[0]);
  host_map_.comm().start({}, receives_, tag_);
  std::ranges::copy_if(links_[1], std::back_inserter(withheld_),
                       [&](const Link& link) { return is_local(link.lower); });
}

void ScatteredSum::release(Range columns, FunctionRef<void(Range runs)> make) {
  std::erase_if(withheld_, [&](const Link& link) {
    const Range own = up_.columns_of(link.runs, width_);
    if (own.first < columns.first || own.last > columns.last) return false;
    make(link.runs);
    const std::size_t words = up_.run_words();
    const Communicator::Message message{
        host_map_.host(link.upper),
        {(*terms_)[0].data() + link.runs.first * words, link.runs.size() * words}};
    if (!is_local(link.upper)) host_map_.comm().start({&message, 1}, {}, tag_);
    return true;
  });
}

void ScatteredSum::pass(std::size_t from, double* source, std::size_t to, double* target,
                        std::size_t words) {
  if (!is_local(to)) return sends_.push_back({host_map_.host(to), {source, words}});
  if (!is_local(from)) return receives_.push_back({host_map_.host(from), {target, words}});
  std::copy_n(source, words, target);
}

void ScatteredSum::list_upward(std::size_t level) {
  const std::size_t lower_size = blocks_.full_size(level - 1);
  for (const auto& [lower, upper, runs] : links_[level]) {
    const std::size_t words = run_words(level, lower);
    double* source = nullptr;
    if (is_local(lower)) {
      const Shares& had = shares(level - 1, lower);
      source = (is_alone(level, lower) ? (*terms_)[host_map_.slot(lower)].data() : had.sum.data()) +
               (runs.first - had.runs.first) * words;
    }
    double* target = nullptr;
    if (is_local(upper)) {
      Shares& next = shares(level, upper);
      const Range block = blocks_.block(level, upper);
      const std::size_t index = (lower - block.first) / lower_size;
      if (source != nullptr && runs.size() == next.runs.size()) {
        next.terms[index] = source;
        continue;
      }
      const std::size_t stride = next.runs.size() * run_words(level, block.first);
      target = with_room(next.inbox, (block.size() + lower_size - 1) / lower_size * stride) +
               index * stride;
      next.terms[index] = target;
      target += (runs.first - next.runs.first) * words;
    }
    pass(lower, source, upper, target, runs.size() * words);
  }
}

// The whole total goes only to each rank's first agent.
void ScatteredSum::list_downward(const Step& step) {
  const std::size_t level = step.level;
  const std::size_t words = down_->run_words();
  for (const auto& [lower, upper, runs] : links_[level]) {
    if (level == 1 && (host_map_.slot(lower) > 0 || part_of(upper, lower) != step.part)) continue;
    const auto place = [&, first = runs.first](std::size_t on, std::size_t agent) -> double* {
      if (!is_local(agent)) return nullptr;
      Shares& own = shares(on, agent);
      Buffer& total = on == 0                                 ? total_
                      : on == blocks_.top() && up_.is_exact() ? own.sum
                                                              : own.total;
      return with_room(total, own.runs.size() * words) + (first - own.runs.first) * words;
    };
    pass(upper, place(level, upper), lower, place(level - 1, lower), runs.size() * words);
  }
}

void ScatteredSum::list(const Step& step) {
  sends_.clear();
  receives_.clear();
  step.is_upward ? list_upward(step.level) : list_downward(step);
}

void ScatteredSum::post(const Step& step) {
  list(step);
  host_map_.comm().start(sends_, receives_, tag_);
}

Term ScatteredSum::add_blocks(std::size_t level, std::size_t slot, std::size_t first,
                              std::size_t count, Range columns, double* out, double* stack) const {
  if (count > 1) {
    const std::size_t half = std::bit_floor(count - 1);
    add_doubles(std::array{add_blocks(level, slot, first, half, columns, out, stack),
                           add_blocks(level, slot, first + half, count - half, columns, stack,
                                      stack + kMergedColumns)},
                {out, columns.size()});
    return {1, out};
  }
  const std::size_t agent =
      blocks_.block(level, host_map_.local()[slot]).first + first * blocks_.full_size(level - 1);
  const double* const term = shares_[level][slot].terms[first];
  // A lone agent's vector has not been multiplied by its mass.
  if (!is_alone(level, agent)) return {1, term + columns.first};
  if (up_.is_exact()) return {masses_[agent], term + columns.first};
  up_.decode(term, columns.first, {out, columns.size()});
  return {masses_[agent], out};
}

void ScatteredSum::merge(std::size_t level, std::size_t slot, std::size_t thread) {
  const std::size_t agents = blocks_.block(level, host_map_.local()[slot]).size();
  if (agents == 1) return;
  Shares& own = shares_[level][slot];
  const std::size_t count = (agents - 1) / blocks_.full_size(level - 1) + 1;
  const std::size_t size = own.runs.size() * up_.run_values();
  double* const sum = with_room(own.sum, size);
  const bool rounds = level == blocks_.top() && down_ && !down_->is_exact();
  double* const total = rounds ? with_room(own.total, down_->words(size)) : nullptr;
  for (std::size_t first = 0; first < size; first += kMergedColumns) {
    const Values out(sum + first, std::min(kMergedColumns, size - first));
    const Term all = add_blocks(level, slot, 0, count, {first, first + out.size()}, out.data(),
                                stacks_[thread].data());
    copy_values({all.values, out.size()}, out);
    if (!rounds) continue;
    down_->encode(out, {}, total + down_->words(first));
    down_->subtract(total, first, out, out);
  }
}

bool ScatteredSum::end_step() {
  if (ended_ == steps_.size()) return false;
  host_map_.comm().finish(tag_);
  if (const Step& step = steps_[ended_]; step.is_upward) {
    const Abandonment never(nullptr);  // Other ranks wait for these sums.
    parallel_for(static_cast<int>(stacks_.size()), host_map_.local().size(),
                 [&](std::size_t slot, std::size_t thread) { merge(step.level, slot, thread); });
  }
  if (++ended_ < steps_.size()) post(steps_[ended_]);
  return true;
}

void ScatteredSum::advance(double share) {
  while (ended_ < steps_.size() && steps_[ended_].due <= share) end_step();
}

bool ScatteredSum::has_arrived(Range columns) const {
  if (ended_ == steps_.size()) return true;
  const Step& step = steps_[ended_];
  if (step.is_upward || step.level > 1) return false;
  const Range wanted{columns.first / up_.run_values(), up_.runs(columns.last)};
  return std::ranges::none_of(links_[1], [&](const Link& link) {
    return overlap(link.runs, wanted).size() > 0 && link.lower == host_map_.local()[0] &&
           part_of(link.upper, link.lower) >= step.part + (is_local(link.upper) ? 1 : 0);
  });
}

ConstValues ScatteredSum::own_share(std::size_t slot) const {
  const Shares& own = shares_.back()[slot];
  return {own.sum.data(), up_.columns_of(own.runs, width_).size()};
}

}  // namespace wbary
