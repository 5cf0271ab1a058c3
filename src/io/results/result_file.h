// The layout of result files; docs/output.md describes it.
#pragma once

#include <string>
#include <vector>

#include "io/hdf5/h5.h"
#include "io/results/destination.h"
#include "io/results/field.h"
#include "problem/assembly.h"
#include "wbary/barycenter/barycenter.h"
#include "wbary/transport/transport.h"

namespace wbary::io {

inline constexpr std::int64_t kFormatVersion = 1;

/// How a result came about.
struct Provenance {
  std::string command;
  std::string method;
  std::string config;
  std::uint64_t seed = 0;
  int ranks = 1;
  std::vector<std::string> names;     ///< Of the measures.
  std::vector<std::string> labels{};  ///< The measures' own, if their container gave them any.
};

/// The assembly may have given its agents away. Collective, since the agents' rows stream to the
/// root, which alone writes.
void write_barycenter_result(Destination& destination, const Provenance& provenance,
                             BarycenterResult& result, Assembly& assembly);

void write_transport_result(Destination& destination, const Provenance& provenance,
                            const TransportResult& result, const Measure& source,
                            const Measure& target, bool with_moves);

/// Stores the measure numbered k as /k/mass and, for a cloud, /k/points.
void write_measures(const AtomicFile& draft, const std::vector<std::size_t>& numbers,
                    const std::vector<Measure>& measures);

/// Opens a result, refusing any other file and any later format.
h5::File open_result(const std::string& path);

/// Fills a reserved dataset of the root's `file`, from the parts that split agents have.
/// Collective.
void write_barycenter(Store* file, const std::string& path, Values barycenter,
                      const RankLayout& rank_layout);

void write_history(Store& file, const std::vector<Progress>& history,
                   const std::string& group = "");
std::vector<Progress> read_history(const Store& file, const std::string& group = "");

}  // namespace wbary::io
