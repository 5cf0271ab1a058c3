#include "jobs/outputs.h"

#include <fmt/ranges.h>

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "base/abandon.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/hdf5/coordinates.h"
#include "io/library.h"
#include "io/results/replacing.h"
#include "jobs/config.h"
#include "jobs/views.h"
#include "network/root.h"

namespace wbary::jobs {
namespace {

namespace fs = std::filesystem;
using io::Occupant;

struct OutputFile {
  std::string_view setting;
  std::string path;
};

/// Those that are committed together.
std::vector<OutputFile> output_files(const JobRequest& request) {
  const OutputRequest& output = request.output;
  std::vector<OutputFile> files;
  if (output.result) files.push_back({"output", *output.result});
  if (output.preview) files.push_back({"preview", *output.preview});
  for (const std::string& path : output.exports) files.push_back({"export", path});
  if (output.inputs_to) files.push_back({"inputs-to", *output.inputs_to});
  return files;
}

/// Tells whether a path leads to one of some files, under any of its names.
class InputFiles {
 public:
  explicit InputFiles(std::vector<std::string> specs) : specs_(std::move(specs)) {}

  void require_other(const std::string& path, std::string_view setting) {
    const std::optional<Inode> target = inode_of(path);
    if (!target) return;
    for (const std::string& spec : std::exchange(specs_, {})) {
      if (const std::optional<Inode> input = inode_of(io::file_of(spec))) inodes_.insert(*input);
    }
    if (inodes_.contains(*target)) refuse("{}: ‹{}› would overwrite this input", path, setting);
  }

 private:
  using Inode = std::pair<dev_t, ino_t>;

  static std::optional<Inode> inode_of(const std::string& path) {
    struct stat about {};
    if (::stat(path.c_str(), &about) != 0) return std::nullopt;
    return Inode{about.st_dev, about.st_ino};
  }

  std::vector<std::string> specs_;  ///< Not looked at until some output exists.
  std::set<Inode> inodes_;
};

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
  if (request.output.preview) io::require_library("png", *request.output.preview);
}

/// Each output may replace an earlier one of its own kind.
void require_own_files(const JobRequest& request, const std::vector<OutputFile>& files) {
  std::set<std::string> listed;
  for (const auto& [setting, path] : files) {
    const Occupant old = io::occupant_of(path);
    if (old == Occupant::kNothing) continue;
    if (setting == "output") {
      if (!is_result(old)) io::refuse_to_replace(path, setting, "no earlier result");
      for (std::string& each : io::listed_exports(path)) listed.insert(std::move(each));
    } else if (setting == "checkpoint") {
      if (old != Occupant::kCheckpoint) io::refuse_to_replace(path, setting, "no checkpoint");
    } else if (setting == "inputs-to") {
      if (old != Occupant::kCopiedInputs) io::refuse_to_replace(path, setting, "no earlier copy");
    } else if (request.command() != kInspect && !listed.contains(as_utf8(io::full_path(path)))) {
      io::refuse_to_replace(path, setting,
                            fmt::format("not among the exports of an earlier {}",
                                        request.output.result.value_or("result")));
    }
  }
}

/// The first tag under which an interrupted run's files replace nothing. A run that was resumed may
/// replace the interrupted result that it continues.
std::string tag_beside(const JobRequest& request) {
  const std::vector<OutputFile> files = output_files(request);
  for (int count = 0;; ++count) {
    std::string tag = count == 0   ? ""
                      : count == 1 ? ".interrupted"
                                   : fmt::format(".interrupted-{}", count);
    const auto is_free = [&](const OutputFile& file) {
      const Occupant old = io::occupant_of(io::tagged(file.path, tag));
      return old == Occupant::kNothing ||
             (old == Occupant::kInterruptedResult && request.checkpoint.resume);
    };
    if (std::ranges::all_of(files, is_free)) return tag;
  }
}

/// As `name` in the flags' spelling, and as `patterns` for other front ends.
void store_messages(io::Store& result, const std::string& name, const std::string& patterns,
                    const std::vector<std::string>& lines) {
  const std::string text = fmt::format("{}", fmt::join(lines, "\n"));
  result.set("/", {{name, spelled(text, Spelling::kFlag)}});
  if (!text.empty()) result.set("/", {{patterns, text}});
}

}  // namespace

std::vector<std::string> side_files(const JobRequest& request) {
  const ProblemRequest& problem = request.problem;
  std::vector<std::string> files;
  for (const Path& file : {problem.weights_file, problem.cost_file, problem.support_file,
                           problem.mesh_file, problem.mask_file, request.fit, request.config}) {
    if (file) files.push_back(*file);
  }
  if (request.network.graph_is_file) files.push_back(request.network.graph);
  return files;
}

void check_outputs(const Job& job, const std::vector<std::string>& input_files) {
  const JobRequest& request = job.request;
  if (request.command() != kInspect && !request.output.result && job.memory == nullptr)
    refuse("no output is named; add -o OUT.h5");
  std::vector<OutputFile> files = output_files(request);
  if (request.checkpoint.save) files.push_back({"checkpoint", *request.checkpoint.save});
  if (files.empty()) return;
  check_names(request);

  if (job.has_own_inputs()) {
    job.comm.agree([&] {
      InputFiles own(input_files);
      for (const auto& [setting, path] : files) own.require_other(path, setting);
    });
  }
  on_root(job.comm, [&] {
    std::vector<std::string> specs = side_files(request);
    specs.insert(specs.end(), input_files.begin(), input_files.end());
    InputFiles inputs(std::move(specs));
    InputFiles resumed({request.checkpoint.resume.value_or("")});
    std::set<fs::path> outputs;
    for (const auto& [setting, path] : files) {
      inputs.require_other(path, setting);
      if (setting != "checkpoint") resumed.require_other(path, setting);
      if (!outputs.insert(io::full_path(path)).second)
        refuse("{}: two outputs have this name", path);
      io::require_writable(path);
    }
    if (!request.output.overwrite) require_own_files(request, files);
  });
}

void require_no_input_of(const io::Store& result, const std::string& folder,
                         const std::string& path, std::string_view setting) {
  std::error_code ignored;
  if (!fs::exists(path, ignored)) return;
  const io::Attributes about = result.attributes("/");
  const auto command =
      std::ranges::find(commands(), io::h5::text_in(about, "command"), &CommandInfo::name);
  if (command == commands().end()) return;
  GivenSettings given(command->command);
  apply_config(given, io::h5::text_in(about, "config"), "the result", "");
  const JobRequest request = request_of(std::move(given));

  // The config has the paths of then, and the names are as they were typed. So those also find the
  // files of a folder, and inputs that were moved along with the result.
  std::vector<std::string> specs = side_files(request);
  std::vector<std::string> inputs = request.inputs;
  inputs.insert(inputs.end(), request.against.begin(), request.against.end());
  specs.insert(specs.end(), inputs.begin(), inputs.end());
  std::erase_if(inputs,
                [&](const std::string& input) { return !fs::is_directory(input, ignored); });
  for (const char* list : {"/agents/names", "/names", "/against_names"}) {
    if (!result.has(list)) continue;
    std::set<fs::path> files;
    for (const std::string& name : result.read_strings(list))
      files.insert(name.ends_with(']') ? name.substr(0, name.rfind('[')) : name);
    for (const fs::path& file : files) {
      if (!folder.empty()) specs.push_back(folder / file);
      for (const std::string& input : inputs) specs.push_back(input / file.filename());
    }
  }
  InputFiles(std::move(specs)).require_other(path, setting);
}

int deliver(Job& job, Status status, Rendering render) {
  const JobRequest& request = job.request;
  std::vector<std::string> extras;
  for (const auto& [setting, path] : output_files(request)) {
    if (setting != "output") extras.push_back(path);
  }
  on_root(job.comm, [&] {
    for (const std::string& path : extras)
      job.destination.files().add(path, render(job.destination.open(), path));
  });

  // However late a stop comes, it keeps the earlier files.
  if (job.comm.max(job.stop ? 1 : 0) > 0 && status != Status::kInterrupted) {
    if (job.stop_throws) throw Stopped();
    status = Status::kInterrupted;
    warn_unless_converged(job, status, "the solve had ended, and its result is whole", 0);
  }
  std::string tag;
  on_root(job.comm, [&] {
    io::Store& result = job.destination.open();
    if (status == Status::kInterrupted) {
      result.set("/", {{"status", std::string(name(status))}});
      tag = tag_beside(request);
    }
    if (!tag.empty())
      job.warnings.add(fmt::format("the earlier files were kept, so this run is in {}",
                                   io::tagged(output_files(request)[0].path, tag)),
                       Warning::Kind::kConvergence);
    std::vector<std::string> warnings;
    for (const Warning& warning : job.warnings) warnings.push_back(warning.pattern);
    store_messages(result, "warnings", "warning_patterns", warnings);
    store_messages(result, "notes", "note_patterns", job.console.notes_given());
    for (std::string& path : extras) path = io::tagged(path, tag);
    if (const Path& path = request.output.result) io::list_exports(result, *path, extras);
    job.destination.commit(tag);
  });
  say_written(job, tag);
  return conclude(job, status);
}

int deliver(Job& job, Status status) {
  return deliver(job, status, [&](const io::Store& result, const std::string& path) {
    return view_of(result, path, job.request.output);
  });
}

void say_written(Job& job, std::string_view tag) {
  constexpr std::size_t kShown = 8;
  std::string written;
  std::size_t count = 0;
  for (const OutputFile& file : output_files(job.request)) {
    if (++count <= kShown)
      written += (written.empty() ? "wrote " : ", ") + io::tagged(file.path, tag);
  }
  if (count > kShown) written += fmt::format(" and {} more", count - kShown);
  if (!written.empty()) job.console.say(written);
}

}  // namespace wbary::jobs
