#pragma once

#include <fmt/format.h>

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/message.h"
#include "base/stopwatch.h"
#include "base/text.h"
#include "wbary/network/communicator.h"

namespace wbary::jobs {

/// All that a job has to say. Only the root speaks.
class Console {
 public:
  enum class Stream { kReport, kNotes, kWarnings };
  /// Notes and warnings come as patterns, for the front end to spell.
  using Printer = std::function<void(Stream, std::string_view line)>;

  enum class Detail { kWarnings, kAll };

  Console(const Communicator& comm, Detail detail, Printer print);

  /// Whether `say` prints anything.
  bool reports() const { return detail_ == Detail::kAll; }

  void say(std::string_view line);
  /// It is kept for the result, even when quiet.
  void note(std::string pattern);
  const std::vector<std::string>& notes_given() const { return notes_; }
  void silence() { detail_ = Detail::kWarnings; }
  /// Printed even when quiet.
  void warn(std::string_view line);
  /// Every rank's notes, with repeats merged. Collective.
  void notes(const std::vector<std::string>& mine);
  /// A line at each tenfold fall of the error, and at least every few seconds.
  void progress(std::int64_t round, double reg, std::string_view error_name, double error);
  bool has_been_silent(double seconds = 5) const { return since_line_.seconds() > seconds; }

 private:
  const Communicator& comm_;
  Printer print_;
  Detail detail_;
  std::vector<std::string> notes_;
  Stopwatch since_line_;
  Stopwatch since_start_;
  double last_error_ = 1;
  double last_reg_ = 0;
};

/// A table of the barycenter's mean and spread along each coordinate.
std::string describe_coordinates(const std::vector<std::string>& names,
                                 const std::vector<double>& means,
                                 const std::vector<double>& spreads);
/// The certificate, as a sentence.
std::string describe_bounds(double lower, double upper);

}  // namespace wbary::jobs
