// Settings as TOML.
#pragma once

#include "jobs/request.h"

namespace wbary::jobs {

/// Adds a TOML text's settings where none is given yet. Its paths are relative to `folder`.
void apply_config(GivenSettings& settings, const std::string& text, const std::string& name,
                  const std::string& folder);
/// The same for the file that the setting `config` names, if there is one. Collective.
void read_config(GivenSettings& settings, const Communicator& comm);
/// The job's settings, defaults included and paths absolute, as TOML that `apply_config` accepts.
/// What is held in memory is left out. A `chosen_reg` is written as if it had been given.
std::string to_config(const JobRequest& request, std::optional<double> chosen_reg = std::nullopt);

}  // namespace wbary::jobs
