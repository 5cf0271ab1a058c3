#include "jobs/inputs.h"

#include <array>

namespace wbary::jobs {

Inputs::Inputs(const Job& job, bool everywhere) {
  const auto open = [&](const Communicator& comm) {
    set_ = std::make_unique<io::MeasureSet>(job.request.inputs,
                                            measure_options_of(job.request, *job.model), comm);
    measures_ = set_.get();
  };
  if (job.own_inputs) {
    job.comm.agree([&] {
      if (!job.request.inputs.empty()) open({});
    });
    held_ = std::make_unique<HeldMeasures>(set_.get(), everywhere, job.comm);
    measures_ = held_.get();
  } else {
    open(job.comm);
  }
  check_outputs(job, set_ ? set_->files() : std::vector<std::string>());
}

std::vector<std::string> Inputs::labels() const {
  std::vector<std::string> all;
  for (std::size_t k = 0; k < measures_->size() && !held_ && set_->is_labelled(); ++k)
    all.push_back(set_->labels(k).at(0));
  return all;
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
