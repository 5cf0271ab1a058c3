#include "base/refuse.h"
#include "io/samples.h"
#include "jobs/job.h"
#include "jobs/unused.h"

namespace wbary::jobs {

int run_generate(Job& job) {
  const Settings& settings = job.settings;
  if (!settings.has("output")) refuse("no output is named; add -o OUT.h5");
  const auto count = [&](const char* name) {
    return static_cast<std::size_t>(settings.integer(name, 1).value_or(0));
  };
  const io::Samples samples = io::make_samples(
      settings.text("kind"),
      {count("count"), count("size"), settings.real("foreground").value_or(0), seed_of(settings)});
  io::write_samples(settings.text("output"), settings.text("kind"), samples);
  job.console.say(fmt::format("wrote {}: {} of shape {}", settings.text("output"),
                              settings.text("kind"), to_text(samples.shape)));
  warn_of_unused_in_outputs(job);
  return conclude(job, Status::kConverged);
}

}  // namespace wbary::jobs
