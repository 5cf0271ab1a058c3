// A request as what the floors below take. What these return may refer to the request.
#pragma once

#include "barycenter/migrations.h"
#include "jobs/request.h"

namespace wbary::jobs {

BarycenterOptions barycenter_options_of(const JobRequest& request);
TransportOptions transport_options_of(const JobRequest& request);
/// Refuses a request without inputs.
io::MeasureOptions measure_options_of(const JobRequest& request, const Model& model);
SpaceSettings space_settings_of(const JobRequest& request, const Model& model);
/// Those of its defaults that have changed since stay as they were.
void keep_earlier_costs(const EarlierRun& earlier, SpaceSettings& space);
/// The same, but a matrix is still searched for a grid.
void keep_earlier_places(const EarlierRun& earlier, SpaceSettings& space);
BarycenterSettings barycenter_settings_of(const JobRequest& request, const Model& model,
                                          std::size_t measures);

}  // namespace wbary::jobs
