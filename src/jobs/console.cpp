#include "jobs/console.h"

#include <fmt/core.h>

#include <algorithm>

#include "network/root.h"

namespace wbary::jobs {

Console::Console(const Communicator& comm, Detail detail, Printer print)
    : comm_(comm), print_(std::move(print)), detail_(comm.is_root() ? detail : Detail::kWarnings) {}

void Console::note(std::string_view pattern) {
  if (detail_ != Detail::kWarnings) print_(Stream::kNotes, pattern);
}

void Console::say(std::string_view line) {
  if (reports()) print_(Stream::kReport, line);
  since_line_ = {};
}

void Console::warn(std::string_view line) {
  if (comm_.is_root()) print_(Stream::kWarnings, line);
}

void Console::notes(const std::vector<std::string>& mine) {
  constexpr std::size_t kShown = 12;
  std::vector<double> counts(comm_.size());
  counts[comm_.rank()] = static_cast<double>(mine.size());
  comm_.sum(counts);
  std::size_t shown = 0;
  std::size_t total = 0;
  for (int rank = 0; rank < comm_.size(); ++rank) {
    total += static_cast<std::size_t>(counts[rank]);
    if (counts[rank] == 0 || shown == kShown) continue;
    std::vector<std::string> theirs = mine;
    theirs.resize(std::min(theirs.size(), kShown - shown));
    broadcast_strings(comm_, theirs, rank);
    for (const std::string& pattern : theirs) note(pattern);
    shown += theirs.size();
  }
  if (total > shown) note(fmt::format("and {} more notes on the inputs", total - shown));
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
