// The files that a command writes, and its last word.
#include <algorithm>
#include <array>
#include <filesystem>

#include "base/refuse.h"
#include "base/text.h"
#include "io/atomic_file.h"
#include "io/export.h"
#include "io/results/preview.h"
#include "io/results/tones.h"
#include "jobs/job.h"
#include "network/root.h"

namespace wbary::jobs {
namespace {

namespace fs = std::filesystem;

constexpr std::array<std::string_view, 5> kOutputs{"output", "preview", "export", "checkpoint",
                                                   "inputs-to"};

bool same_file(const std::string& a, const std::string& b) {
  std::error_code error;
  return fs::equivalent(a, b, error) || fs::weakly_canonical(fs::absolute(a, error), error) ==
                                            fs::weakly_canonical(fs::absolute(b, error), error);
}

void check_names(const Settings& settings) {
  const std::string output = settings.text("output");
  if (io::format_named(output, &io::Format::exports) != nullptr || has_suffix(output, ".gz") ||
      has_suffix(output, ".png")) {
    settings.reject("output",
                    "the result is an HDF5 file; for other formats add --export or --preview");
  }
  if (settings.has("preview") && !has_suffix(settings.text("preview"), ".png"))
    settings.reject("preview", "its name must end in .png");
}

}  // namespace

void check_outputs(const Job& job, const std::vector<std::string>& input_files) {
  const Settings& settings = job.settings;
  if (settings.command() != kInspect && !settings.has("output") && job.memory == nullptr)
    refuse("no output is named; add -o OUT.h5");
  const auto is_given = [&](std::string_view name) { return settings.has(name); };
  if (settings.has("units")) settings.choice("units", {"mass", "input"});
  if (std::ranges::none_of(kOutputs, is_given)) return;
  check_names(settings);
  on_root(job.comm, [&] {
    std::vector<std::string> inputs = input_files;
    for (const char* name : {"config", "weights", "cost", "support", "graph"}) {
      if (settings.is_path(name)) inputs.push_back(settings.text(name));
    }
    std::ranges::transform(inputs, inputs.begin(), io::file_of);
    std::vector<std::string> outputs;
    std::error_code ignored;
    for (const std::string_view name : kOutputs) {
      for (const std::string& path : settings.texts(name)) {
        const auto is_path = [&](const std::string& other) { return same_file(path, other); };
        const bool resumed =
            name != "checkpoint" && settings.has("resume") && is_path(settings.text("resume"));
        if (resumed || (fs::exists(path, ignored) && std::ranges::any_of(inputs, is_path))) {
          refuse("{}: --{} would overwrite this input", path, name);
        }
        if (std::ranges::any_of(outputs, is_path)) refuse("{}: two outputs have this name", path);
        io::require_writable(path);
        outputs.push_back(path);
      }
    }
  });
}

io::Provenance provenance_of(const Job& job, std::vector<std::string> names, double reg) {
  std::optional<Settings> with_reg;
  if (reg > 0 && job.settings.text("method") != "auto" && !job.settings.has("epsilon") &&
      !job.settings.has("reg"))
    with_reg.emplace(job.settings).set("reg", {{fmt::format("{}", reg)}, "--reg"});
  const Settings& resolved = with_reg ? *with_reg : job.settings;
  return {std::string(info_of(resolved.command()).name),
          resolved.text("method"),
          to_config(resolved),
          seed_of(resolved),
          job.comm.size(),
          std::move(names),
          job.warnings};
}

void write_extras(Job& job, FunctionRef<Field(const io::Store&)> make_field) {
  const Settings& settings = job.settings;
  on_root(job.comm, [&] {
    if (job.memory != nullptr && settings.has("output")) job.memory->save(settings.text("output"));
    if (!settings.has("preview") && !settings.has("export")) return;
    const Field field = job.memory != nullptr ? make_field(*job.memory)
                                              : make_field(io::open_result(settings.text(
                                                    settings.has("output") ? "output" : "inputs")));
    if (settings.has("preview"))
      io::write_atomically(settings.text("preview"), io::preview_png(field));
    const bool in_units = settings.text("units") == "input";
    if (in_units && field.tones.factors.empty())
      settings.reject("units", "the result does not record its inputs' units");
    for (const std::string& path : settings.texts("export"))
      io::export_field(path, in_units ? io::in_input_units(field) : field);
  });
  std::string written;
  for (const char* name : {"output", "preview", "export", "inputs-to"}) {
    for (const std::string& path : settings.texts(name))
      written += (written.empty() ? "wrote " : ", ") + path;
  }
  if (!written.empty()) job.console.say(written);
}

std::string describe_reg(const Settings& settings, double reg, const std::string& origin) {
  if (settings.has("reg")) return fmt::format("reg {:.6g}", reg);
  const bool lowered = settings.has("epsilon") || settings.text("method") == "auto";
  return fmt::format("reg {:.6g} ({})", reg, lowered ? "lowered to narrow the bounds" : origin);
}

void warn_unless_converged(Job& job, Status status, std::string_view detail, double width) {
  if (status == Status::kConverged) return;
  const Settings& settings = job.settings;
  std::string advice;
  const bool has_rounds = settings.text("method") != "auto" && settings.text("method") != "exact";
  if (status == Status::kMaxRounds && has_rounds) advice = "; raise --max-rounds";
  if (status == Status::kEpsilonUnreachable && settings.has("epsilon"))
    advice =
        fmt::format("; rounding errors call for a wider one, such as --epsilon {:.1g}", 4 * width);
  if (status == Status::kDiverged && has_rounds) advice = "; try a larger --reg";
  if (settings.has("checkpoint"))
    advice += "; continue with --resume " + settings.text("checkpoint");
  job.warn(fmt::format("not converged ({}): {}{}", name(status), detail, advice));
}

int conclude(Job& job, Status status) {
  for (const std::string& warning : job.warnings) job.console.warn(warning);
  return status == Status::kConverged ? 0 : 3;
}

}  // namespace wbary::jobs
