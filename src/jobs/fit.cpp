#include "jobs/fit.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <numeric>

#include "io/hdf5/coordinates.h"
#include "jobs/config.h"
#include "jobs/views.h"
#include "network/root.h"

namespace wbary::jobs {
Fit::Fit(Job& job)
    : name_(job.request.fit.value_or("")), by_position_(job.request.problem.space.by_position) {
  JobRequest& request = job.request;
  GivenSettings then(request.command());
  job.comm.agree([&] {
    if (request.held.results.contains(name_)) {
      held_ = request.held.results.at(name_);
    } else {
      file_ = io::open_result(name_);
    }
    const io::Attributes about = store().attributes("/");
    const std::string_view command = info_of(request.command()).name;
    if (io::h5::text_in(about, "command") != command)
      refuse("{}: ‹using› needs a result of {}, but this is of {}", name_, command,
             excerpt(io::h5::text_in(about, "command")));
    apply_config(then, io::h5::text_in(about, "config"), name_, "");
    if (const std::string status = io::h5::text_in(about, "status"); status != "converged")
      job.warnings.add(fmt::format("{}: the fit had not converged ({})", name_, status));
  });
  const bool names_none = request.given.find("group-by") == nullptr &&
                          request.given.find("points") == nullptr && request.inputs.size() == 1;
  for (const std::string_view name :
       {"group-by", "columns", "points", "cost", "spacing", "periodic", "invert", "resize"}) {
    if (then.is_chosen(name) && request.given.find(name) == nullptr &&
        (name != "group-by" || names_none))
      request.set(name, then.or_default(name).value, fmt::format("{}: {}", name_, name));
  }
  MassRules& rules = request.reading.rules;
  rules.points = rules.points || store().has("/supports");
  for (const char* name : {"weights", "free-support", "standardize", "clusters", "reg", "seed",
                           "max-rounds", "checkpoint", "resume", "method", "unbalanced"}) {
    if (request.given.find(name) != nullptr && request.given.is_chosen(name))
      job.warnings.add(fmt::format("‹{}› has no effect: ‹using› fits nothing", name),
                       Warning::Kind::kUnused);
  }
  request.problem.space.standardize = false;
}

std::vector<double> Fit::spreads() const { return io::read_spreads(store()); }

std::vector<std::size_t> Fit::match_columns(const std::vector<std::string>& names) const {
  const std::vector<std::string> wanted = store().read_strings("/coordinates/names");
  std::vector<std::size_t> columns(wanted.size());
  const bool has_names = !by_position_ && !are_unnamed(names) && !are_unnamed(wanted);
  std::iota(columns.begin(), columns.end(), std::size_t{0});
  for (std::size_t k = 0; k < wanted.size() && has_names; ++k) {
    if (k >= names.size() || names[k] != wanted[k])
      columns[k] = std::ranges::find(names, lower_case(wanted[k]), lower_case) - names.begin();
  }
  if (names.size() != wanted.size() || std::ranges::count(columns, names.size()) > 0)
    refuse("{}: it was fitted to the columns {}, but the inputs have {}; choose with ‹columns›{}",
           name_, fmt::join(wanted, ", "), fmt::join(names, ", "),
           names.size() == wanted.size() ? ", or add ‹by-position›" : "");
  return columns;
}

void say_summary(Job& job) {
  on_root(job.comm, [&] {
    if (job.console.reports()) job.console.say(summary_of(job.destination.open()));
  });
}

}  // namespace wbary::jobs
