// The files that a command writes, and its last word.
#include <algorithm>
#include <filesystem>
#include <set>

#include "base/refuse.h"
#include "base/text.h"
#include "io/atomic_file.h"
#include "io/export.h"
#include "io/results/preview.h"
#include "io/results/tones.h"
#include "jobs/config.h"
#include "jobs/job.h"
#include "network/root.h"

namespace wbary::jobs {
namespace {

namespace fs = std::filesystem;

struct OutputFile {
  std::string_view setting;
  std::string path;
  bool is_checkpoint = false;
};

std::vector<OutputFile> output_files(const JobRequest& request) {
  const OutputRequest& output = request.output;
  std::vector<OutputFile> files;
  if (output.result) files.push_back({"output", *output.result});
  if (output.preview) files.push_back({"preview", *output.preview});
  for (const std::string& path : output.exports) files.push_back({"export", path});
  if (request.checkpoint.save) files.push_back({"checkpoint", *request.checkpoint.save, true});
  if (output.inputs_to) files.push_back({"inputs-to", *output.inputs_to});
  return files;
}

bool same_file(const std::string& a, const std::string& b) {
  std::error_code error;
  return fs::equivalent(a, b, error) || fs::weakly_canonical(fs::absolute(a, error), error) ==
                                            fs::weakly_canonical(fs::absolute(b, error), error);
}

void check_names(const JobRequest& request) {
  const GivenSettings& settings = request.given;
  const std::string output = request.output.result.value_or("");
  if (io::format_named(output, &io::Format::exports) != nullptr || has_suffix(output, ".gz") ||
      has_suffix(output, ".png")) {
    settings.reject("output",
                    "the result is an HDF5 file; for other formats add ‹export› or ‹preview›");
  }
  if (request.output.preview && !has_suffix(*request.output.preview, ".png"))
    settings.reject("preview", "its name must end in .png");
}

}  // namespace

void check_outputs(const Job& job, const std::vector<std::string>& input_files) {
  const JobRequest& request = job.request;
  if (request.command() != kInspect && !request.output.result && job.memory == nullptr)
    refuse("no output is named; add -o OUT.h5");
  const std::vector<OutputFile> files = output_files(request);
  if (files.empty()) return;
  check_names(request);
  on_root(job.comm, [&] {
    std::vector<std::string> inputs = input_files;
    const ProblemRequest& problem = request.problem;
    for (const Path& file : {problem.weights_file, problem.cost_file, problem.support_file}) {
      if (file) inputs.push_back(*file);
    }
    if (request.network.graph_is_file) inputs.push_back(request.network.graph);
    if (request.fit) inputs.push_back(*request.fit);
    if (request.config) inputs.push_back(*request.config);
    std::ranges::transform(inputs, inputs.begin(), io::file_of);
    std::set<fs::path> outputs;
    std::error_code ignored;
    for (const OutputFile& file : files) {
      const Path& resume = request.checkpoint.resume;
      if ((!file.is_checkpoint && resume && same_file(file.path, *resume)) ||
          (fs::exists(file.path, ignored) &&
           std::ranges::any_of(inputs, [&](const std::string& input) {
             return fs::equivalent(file.path, input, ignored);
           })))
        refuse("{}: ‹{}› would overwrite this input", file.path, file.setting);
      const fs::path whole = fs::weakly_canonical(fs::absolute(file.path, ignored), ignored);
      if (!whole.empty() && !outputs.insert(whole).second)
        refuse("{}: two outputs have this name", file.path);
      io::require_writable(file.path);
    }
  });
}

io::Provenance provenance_of(const Job& job, std::vector<std::string> names, double reg,
                             std::vector<std::string> labels) {
  const JobRequest& request = job.request;
  return {
      std::string(info_of(request.command()).name),
      request.method.name,
      to_config(request, reg > 0 && !request.accuracy.epsilon ? std::optional(reg) : std::nullopt),
      request.seed,
      job.comm.size(),
      std::move(names),
      job.warnings,
      std::move(labels)};
}

void write_extras(Job& job, FunctionRef<Field(const io::Store&)> make_field) {
  const OutputRequest& output = job.request.output;
  write_extras_with(job, [&](const io::Store& stored) {
    const Field field = make_field(stored);
    if (output.preview) io::write_atomically(*output.preview, io::preview_png(field));
    if (output.in_input_units && field.tones.factors.empty())
      job.request.given.reject("units", "the result does not record its inputs' units");
    for (const std::string& path : output.exports)
      io::export_field(path, output.in_input_units ? io::in_input_units(field) : field);
  });
}

void write_extras_with(Job& job, FunctionRef<void(const io::Store&)> write) {
  const OutputRequest& output = job.request.output;
  on_root(job.comm, [&] {
    if (job.memory != nullptr && output.result) job.memory->save(*output.result);
    if (!output.preview && output.exports.empty()) return;
    if (job.memory != nullptr) return write(*job.memory);
    write(io::open_result(output.result ? *output.result : job.request.inputs[0]));
  });
  constexpr std::size_t kShown = 8;
  std::string written;
  std::size_t count = 0;
  for (const OutputFile& file : output_files(job.request)) {
    if (!file.is_checkpoint && ++count <= kShown)
      written += (written.empty() ? "wrote " : ", ") + file.path;
  }
  if (count > kShown) written += fmt::format(" and {} more", count - kShown);
  if (!written.empty()) job.console.say(written);
}

std::string describe_reg(const JobRequest& request, double reg, const std::string& origin) {
  if (request.accuracy.reg) return fmt::format("reg {:.6g}", reg);
  const bool lowered = request.accuracy.epsilon || request.method.name == "auto";
  return fmt::format("reg {:.6g} ({})", reg, lowered ? "lowered to narrow the bounds" : origin);
}

void warn_unless_converged(Job& job, Status status, std::string_view detail, double width) {
  if (status == Status::kConverged) return;
  const JobRequest& request = job.request;
  std::string advice;
  const bool has_rounds = request.method.name != "auto" && request.method.name != "exact";
  if (status == Status::kMaxRounds && has_rounds) advice = "; raise ‹max-rounds›";
  if (status == Status::kEpsilonUnreachable && request.accuracy.epsilon)
    advice =
        fmt::format("; rounding errors call for a wider one, such as ‹epsilon› {:.1g}", 4 * width);
  if (status == Status::kDiverged && has_rounds) advice = "; try a larger ‹reg›";
  if (request.checkpoint.save) advice += "; continue with ‹resume› " + *request.checkpoint.save;
  job.warnings.add(fmt::format("not converged ({}): {}{}", name(status), detail, advice),
                   Warning::Kind::kConvergence);
}

int conclude(Job& job, Status status) {
  for (const Warning& warning : job.warnings) job.console.warn(warning.pattern);
  return status == Status::kConverged ? 0 : 3;
}

}  // namespace wbary::jobs
