#include "jobs/console.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "network/root.h"

namespace wbary::jobs {

namespace {

/// What a note says of the file that it begins with.
std::string_view remark_of(std::string_view note) {
  const std::size_t colon = note.find(": ");
  return colon == std::string_view::npos ? note : note.substr(colon);
}

/// The same without its figures and quotations.
std::string kind_of_note(std::string_view note) {
  const std::string_view remark = remark_of(note);
  std::string kind(remark.substr(0, std::min(remark.find(" '"), remark.find("('"))));
  std::erase_if(kind, [](char c) { return (c >= '0' && c <= '9') || c == 's'; });  // And plurals.
  return kind;
}

/// Notes that differ only in their file become one. So do many that differ only in their details.
std::vector<std::string> merged(const std::vector<std::string>& notes) {
  constexpr std::size_t kMostOfAKind = 3;
  std::set<std::string_view> seen;
  std::map<std::string, std::size_t> numbers;
  std::vector<std::vector<std::string_view>> kinds;
  for (const std::string& note : notes) {
    if (!seen.insert(note).second) continue;
    const auto [entry, fresh] = numbers.try_emplace(kind_of_note(note), kinds.size());
    (fresh ? kinds.emplace_back() : kinds[entry->second]).push_back(note);
  }
  std::vector<std::string> lines;
  for (const std::vector<std::string_view>& alike : kinds) {
    const std::string_view first = alike[0];
    const std::string_view remark = remark_of(first);
    if (alike.size() > 1 && std::ranges::count(alike, remark, remark_of) == std::ssize(alike)) {
      lines.push_back(fmt::format("{} and {} more{}", first.substr(0, first.size() - remark.size()),
                                  alike.size() - 1, remark));
    } else if (alike.size() > kMostOfAKind) {
      lines.push_back(fmt::format("{}; {} more notes are like this one", first, alike.size() - 1));
    } else {
      lines.insert(lines.end(), alike.begin(), alike.end());
    }
  }
  return lines;
}

}  // namespace

Console::Console(const Communicator& comm, Detail detail, Printer print)
    : comm_(comm), print_(std::move(print)), detail_(comm.is_root() ? detail : Detail::kWarnings) {}

void Console::note(std::string pattern) {
  std::ranges::replace(pattern, '\n', ' ');
  if (reports()) print_(Stream::kNotes, pattern);
  notes_.push_back(std::move(pattern));
}

void Console::say(std::string_view line) {
  if (reports()) print_(Stream::kReport, line);
  since_line_ = {};
}

void Console::warn(std::string_view line) {
  if (comm_.is_root()) print_(Stream::kWarnings, line);
}

void Console::notes(const std::vector<std::string>& mine) {
  std::vector<double> counts(comm_.size());
  counts[comm_.rank()] = static_cast<double>(mine.size());
  comm_.sum(counts);
  std::vector<std::string> all;
  for (int rank = 0; rank < comm_.size(); ++rank) {
    if (counts[rank] == 0) continue;
    std::vector<std::string> theirs = rank == comm_.rank() ? mine : std::vector<std::string>();
    broadcast_strings(comm_, theirs, rank);
    if (comm_.is_root()) std::ranges::move(theirs, std::back_inserter(all));
  }
  for (std::string& pattern : merged(all)) note(std::move(pattern));
}

void Console::progress(std::int64_t round, double reg, std::string_view error_name, double error) {
  if (!reports()) return;
  if (reg != last_reg_ || error < last_error_ / 10 || has_been_silent()) {
    say(fmt::format("  round {:>6}  {:7.2f} s  reg {:<9.3g} {} {:.1e}", round,
                    since_start_.seconds(), reg, error_name, error));
    last_error_ = error;
    last_reg_ = reg;
  }
}

std::string describe_coordinates(const std::vector<std::string>& names,
                                 const std::vector<double>& means,
                                 const std::vector<double>& spreads) {
  std::size_t width = 10;
  for (const std::string& name : names) width = std::clamp<std::size_t>(name.size(), width, 40);
  std::string table = fmt::format("  {:<{}} {:>13} {:>13}", "coordinate", width, "mean", "spread");
  for (std::size_t k = 0; k < std::min({names.size(), means.size(), spreads.size()}); ++k) {
    std::string name = names[k];
    std::ranges::replace_if(
        name, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
    table += fmt::format("\n  {:<{}} {:>13.6g} {:>13.6g}", name, width, means[k], spreads[k]);
  }
  return table;
}

std::string describe_bounds(double lower, double upper) {
  return fmt::format("the unregularized optimum lies in [{:.9g}, {:.9g}], width {:.3g}", lower,
                     upper, upper - lower);
}

}  // namespace wbary::jobs
