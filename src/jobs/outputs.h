// The files that a command writes: which may be replaced, and how they appear together.
#pragma once

#include "jobs/job.h"

namespace wbary::jobs {

/// The files that a request reads, beside the measures.
std::vector<std::string> side_files(const JobRequest& request);

/// Refuses outputs that are missing, cannot be written, or would replace an input, each other, or a
/// file that wbary did not write. Collective.
void check_outputs(const Job& job, const std::vector<std::string>& input_files);

/// Refuses to write `path` over one of the files that a result was made from. `folder` is where the
/// result lies now.
void require_no_input_of(const io::Store& result, const std::string& folder,
                         const std::string& path, std::string_view setting);

/// Gives the content of the preview or an export, from the result.
using Rendering = FunctionRef<std::string(const io::Store& result, const std::string& path)>;

/// Adds the preview and the exports to the result that has been written, and commits them all. An
/// interrupted run's go beside any finished ones. Returns the exit code. Collective.
int deliver(Job& job, Status status, Rendering render);
/// The same, with each drawn from the result alone.
int deliver(Job& job, Status status);

/// Says which files were written.
void say_written(Job& job, std::string_view tag = "");

}  // namespace wbary::jobs
