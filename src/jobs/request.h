// What a command is asked to do, typed. Every front end makes one, and the jobs read nothing else.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/measure_set.h"
#include "io/store.h"
#include "jobs/given.h"
#include "models/table.h"
#include "problem/settings.h"
#include "series/series.h"

namespace wbary::jobs {

/// Arrays and texts in memory. Their labels stand wherever a file could be named.
struct HeldData {
  std::map<std::string, std::pair<ArrayInfo, ConstValues>> arrays;
  std::map<std::string, std::string> texts;
  std::map<std::string, const io::Store*> results{};

  bool has(const std::string& label) const {
    return arrays.contains(label) || texts.contains(label) || results.contains(label);
  }
  /// Null if it is not held.
  ArrayPtr array(const std::string& label, const io::TableOptions& options) const;
};

using Path = std::optional<std::string>;

struct OutputRequest {
  Path result, preview, inputs_to;
  std::vector<std::string> exports;
  bool in_input_units = false;
  bool overwrite = false;
  bool json = false;
  bool quiet = false;
};

/// What a result holds beyond the usual.
struct DetailRequest {
  bool estimates = false;
  bool duals = false;
  bool plan = false;
  bool sparse_plan = false;
  bool map = false;
  bool embedding = false;
  bool blur = false;
  std::int64_t check_every = 0;

  /// An embedding is taken about the regularized barycenter.
  bool keeps_blur() const { return blur || embedding; }
};

struct MethodRequest {
  std::string name;
  BarycenterMethod barycenter = BarycenterMethod::kApdgcd;
  TransportMethod pair = TransportMethod::kAuto;
  Block block;
  Steps steps = Steps::kAuto;
  std::optional<bool> warm_start;
};

struct NetworkRequest {
  std::string graph;  ///< A topology or a file.
  bool graph_is_file = false;
  std::optional<int> gossip;  ///< 0 stands for auto.
  double link_failure = 0;
  int compress = 0;
  Split split = Split::kAuto;
  bool is_local = false;  ///< No measure may leave the rank that names it.
};

/// `space` lacks the files, which are named here.
struct ProblemRequest {
  SpaceSettings space;
  Path cost_file, support_file, weights_file, mesh_file, mask_file;
  std::vector<double> weights;
};

struct CheckpointRequest {
  Path save, resume;
  double seconds = 0;
};

struct SampleRequest {
  std::string kind;
  std::size_t size = 0;
  double foreground = 0;
};

struct JobRequest {
  Command command() const { return given.command(); }
  /// As if it had been given at `place`.
  void set(std::string_view name, Given::Value value, std::string place = "");

  GivenSettings given;
  HeldData held;
  std::vector<std::string> inputs, against;
  std::vector<std::string> for_each;
  Path config;  ///< Its settings are among the given ones already.
  Path fit;     ///< An earlier result, to be applied to the inputs.
  std::optional<double> amount;
  std::optional<double> unlike_shares;  ///< The penalty on those, for `align`.
  std::size_t clusters = 0;
  io::MeasureOptions reading;
  ProblemRequest problem;
  ModelChoice model;
  Accuracy accuracy;
  MethodRequest method;
  NetworkRequest network;
  SeriesSettings series;
  DetailRequest detail;
  OutputRequest output;
  CheckpointRequest checkpoint;
  SampleRequest sample;
  std::optional<std::size_t> count;  ///< Of the measures to generate or copy.
  std::uint64_t seed = 0;
  int threads = 0;
};

/// Refuses a bad value, and settings that contradict each other whatever the inputs.
JobRequest request_of(GivenSettings given, HeldData held = {});

}  // namespace wbary::jobs
