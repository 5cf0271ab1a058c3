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

InputKinds Inputs::kinds(const Communicator& comm) const {
  std::array<double, 2> any{set_ && set_->has_read_tables() ? 1.0 : 0.0,
                            set_ && set_->is_stacked() ? 1.0 : 0.0};
  comm.max(any);
  return {any[0] > 0, any[1] > 0};
}

}  // namespace wbary::jobs
