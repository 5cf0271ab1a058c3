#include "jobs/inputs.h"
#include "base/refuse.h"
#include "jobs/outputs.h"

#include <array>
#include <filesystem>

namespace wbary::jobs {
namespace {

bool is_empty_folder(const std::string& input) {
  std::error_code ignored;
  const std::string path = io::file_of(input);
  return std::filesystem::is_directory(path, ignored) && std::filesystem::is_empty(path, ignored);
}

}  // namespace

Inputs::Inputs(const Job& job, bool everywhere) {
  const bool is_local = job.request.network.is_local;
  std::vector<std::string> inputs = job.request.inputs;
  if (inputs.empty() && !job.has_own_inputs())
    refuse("{0} needs input files; see wbary {0} --help", info_of(job.request.command()).name);
  if (is_local) std::erase_if(inputs, is_empty_folder);
  const auto open = [&](const Communicator& comm) {
    set_ =
        std::make_unique<io::MeasureSet>(inputs, measure_options_of(job.request, *job.model), comm);
    measures_ = set_.get();
  };
  if (job.has_own_inputs()) {
    // One path may be another file on each host.
    const std::string place = is_local ? fmt::format("rank {}", job.comm.rank()) : "";
    job.comm.agree([&] {
      if (!inputs.empty()) refusing_at(place, [&] { open({}); });
    });
    held_ = std::make_unique<HeldMeasures>(set_.get(), everywhere, job.comm, place);
    measures_ = held_.get();
  } else {
    open(job.comm);
  }
  std::vector<std::string> files = set_ ? set_->files() : std::vector<std::string>();
  if (!job.request.against.empty()) {
    io::MeasureOptions options = measure_options_of(job.request, *job.model);
    options.select.clear();
    against_ = std::make_unique<io::MeasureSet>(job.request.against, std::move(options), job.comm);
    joined_ = std::make_unique<JoinedMeasures>(*measures_, *against_);
    files.insert(files.end(), against_->files().begin(), against_->files().end());
  }
  check_outputs(job, files);
}

std::vector<std::string> Inputs::labels() const {
  return held_ ? std::vector<std::string>() : set_->own_labels();
}

std::vector<std::string> Inputs::labels_of_against() const {
  return against_ ? against_->own_labels() : labels();
}

Quantity Inputs::quantity(const Communicator& comm) const {
  Quantity found = set_ ? set_->quantity() : Quantity();
  const int first =
      comm.size() - static_cast<int>(comm.max(found.name.empty() ? 0 : comm.size() - comm.rank()));
  if (first == comm.size()) return found;
  comm.broadcast(found.name, first);
  comm.broadcast(found.units, first);
  return found;
}

InputKinds Inputs::kinds(const Communicator& comm) const {
  std::string doubt = set_ ? set_->doubt().value_or("") : "";
  std::array<double, 3> any{set_ && set_->has_read_tables() ? 1.0 : 0.0,
                            set_ && set_->is_stacked() ? 1.0 : 0.0,
                            doubt.empty() ? 0.0 : comm.size() - comm.rank()};
  comm.max(any);
  if (any[2] == 0) return {any[0] > 0, any[1] > 0};
  comm.broadcast(doubt, comm.size() - static_cast<int>(any[2]));
  return {any[0] > 0, any[1] > 0, doubt};
}

}  // namespace wbary::jobs
