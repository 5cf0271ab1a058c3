#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/results/picture.h"
#include "jobs/config.h"
#include "jobs/job.h"
#include "jobs/outputs.h"
#include "jobs/unused.h"
#include "jobs/views.h"
#include "problem/match.h"

namespace wbary::jobs {
namespace {

using nlohmann::json;

/// The root attributes, and under "datasets" the shape of each numeric one.
json describe(const io::h5::File& file) {
  json object = json::object();
  for (const auto& entry : file.attributes("/"))
    std::visit([&](const auto& value) { object[entry.first] = value; }, entry.second);
  object["datasets"] = json::object();
  for (const std::string& path : file.datasets(false)) {
    if (file.holds_numbers(path)) object["datasets"][path] = file.shape(path);
  }
  return object;
}

void print_report(Console& console, const std::string& path, const json& about) {
  const auto text = [&](const char* key) { return about.value(key, std::string("?")); };
  const auto number = [&](const char* key) { return about.value(key, 0.0); };
  const auto shape = [&](const char* dataset) {
    return about["datasets"].value(dataset, Shape{0});
  };
  const auto line = [&](std::string_view label, const std::string& value) {
    console.say(fmt::format("  {:<9}{}", label, value));
  };

  const std::string command = text("command");
  const bool has_slices = about.contains("for_each");
  console.say(fmt::format(
      "{}: {}, from wbary {}", path,
      has_slices
          ? fmt::format("{} for each of {} slices", command, to_text(shape("/each/converged")))
      : command == "barycenter" ? fmt::format("the barycenter of {} on {} points",
                                              counted(size_of(shape("/weights")), "measure"),
                                              to_text(shape("/barycenter")))
      : command == "align"      ? fmt::format("{} aligned values", to_text(shape("/aligned")))
      : command == "kmeans"
          ? fmt::format("the clusters of {}", counted(size_of(shape("/labels")), "measure"))
      : command == "transport"
          ? fmt::format("transport from {} to {}", to_text(shape("/potentials/source")),
                        to_text(shape("/potentials/target")))
          : fmt::format("{} distances", to_text(shape("/distances"))),
      text("wbary_version")));
  line("status", text("status") == "converged" ? "converged"
                                               : fmt::format("NOT CONVERGED ({})", text("status")));
  line("solve", fmt::format("{} at reg {:.6g}: {} rounds in {:.3g} s on {}", text("method"),
                            number("reg"), number("rounds"), number("solve_seconds"),
                            counted(static_cast<std::size_t>(number("ranks")), "rank")));
  if (about.contains("reg_reached") && number("reg_reached") != number("reg"))
    line("", fmt::format("it stopped early, at reg {:.6g}", number("reg_reached")));
  if (about.contains("disagreement"))
    line("error", command == "barycenter"
                      ? fmt::format("disagreement {:.2e}", number("disagreement"))
                      : fmt::format("marginal error {:.2e}", number("marginal_error")));
  if (about.contains("cost_lower_bound"))
    line("bounds", describe_bounds(number("cost_lower_bound"), number("cost")));
  if (about.contains("sinkhorn_divergence") && about["sinkhorn_divergence"].is_number())
    line("", fmt::format("the Sinkhorn divergence at reg {:.6g} is {:.9g}",
                         number("divergence_reg"), number("sinkhorn_divergence")));
  for (const std::string kind : {"note", "warning"}) {
    const std::string lines = about.value(kind + 's', std::string());
    for (const std::string_view each : split(lines, '\n')) {
      if (!each.empty()) line(kind, std::string(each));
    }
  }
  if (command == "barycenter" && !has_slices) {
    line("traffic",
         fmt::format("{} over {}, spectral gap {:.3g}", format_bytes(number("bytes_sent")),
                     counted(size_of(shape("/graph/edges")) / 2, "edge"), number("spectral_gap")));
    line("time", fmt::format("{:.3g} s in gradients, {:.3g} s in exchange, {:.3g} s waiting",
                             number("gradient_seconds"), number("exchange_seconds"),
                             number("waiting_seconds")));
  }
  const std::string config = text("config");
  line("inputs", config.starts_with("inputs = ")
                     ? config.substr(9, std::min<std::size_t>(config.find('\n'), 209) - 9)
                     : "?");
}

/// Brings them to the first one's layout, as the solve did.
void match_as_solved(std::vector<Measure>& measures, const JobRequest& stored) {
  for (Measure& measure : measures) {
    if (stored.problem.space.by_position) take_labels_of(measures[0], measure);
  }
  const Measure reference =
      measures[0].shape.size() > 1 ? in_order_of_ticks(measures[0]) : measures[0].layout();
  std::vector<std::string> notes;
  Matcher matcher(reference, !stored.reading.rules.resize.empty(), notes);
  for (Measure& measure : measures) {
    const std::optional<Positions> columns = positions_of(reference.headings, measure.headings);
    if (columns && !columns->empty() && std::ranges::count(*columns, kAbsent) == 0)
      measure.points = with_columns(measure.points, *columns);
    // A cost's names may have matched lists of unlike bins.
    if (!stored.problem.cost_file && (measure.ticks().empty() || measure.shape == reference.shape))
      matcher.match(measure);
  }
}

/// Reads the job's inputs again, but for those of weight 0, and stores them.
void copy_inputs(Job& job, const std::string& path, const json& about) {
  if (about.value("command", json()) != "barycenter" || about.contains("for_each") ||
      !about.value("config", json()).is_string()) {
    refuse("{}: ‹inputs-to› needs the result of a single barycenter", path);
  }
  GivenSettings settings(kBarycenter);
  apply_config(settings, about["config"], path, "");
  const JobRequest stored = request_of(std::move(settings));
  if (stored.inputs.empty())
    refuse("{}: its inputs were no files, so ‹inputs-to› has none to read", path);
  io::MeasureSet set(stored.inputs, measure_options_of(stored, *make_model(stored.model)),
                     job.comm);
  check_outputs(job, set.files());
  std::vector<std::size_t> numbers(std::min(set.size(), job.request.count.value_or(SIZE_MAX)));
  std::iota(numbers.begin(), numbers.end(), std::size_t{0});
  const std::vector<double> weights = io::open_result(path).read("/weights");
  std::erase_if(numbers, [&](std::size_t k) { return k >= weights.size() || weights[k] == 0; });
  std::vector<Measure> measures = set.read(numbers);
  if (!measures.empty()) match_as_solved(measures, stored);
  io::write_measures(job.destination.files().add(job.request.output.inputs_to.value_or("")),
                     numbers, measures);
}

}  // namespace

int run_inspect(Job& job) {
  const OutputRequest& output = job.request.output;
  if (job.request.inputs.size() != 1) refuse("inspect takes one result file");
  const std::string& path = job.request.inputs[0];
  check_outputs(job, {path});
  const io::h5::File file = io::open_result(path);
  const json about = describe(file);
  std::vector<std::string> views = output.exports;
  if (output.preview) views.push_back(*output.preview);
  for (const std::string& view : views)
    require_no_input_of(file, io::full_path(path).parent_path(), view,
                        view == output.preview ? "preview" : "export");
  const std::optional<Field> field =
      output.json || has_summary(file) ? std::nullopt : main_field(file, 50'000'000);
  for (const std::string& view : views)
    job.destination.files().add(view, view_of(file, view, output));

  if (output.json) {
    job.console.say(about.dump(2, ' ', false, json::error_handler_t::replace));
    job.console.silence();
  } else {
    try {
      print_report(job.console, path, about);
    } catch (const json::exception&) {
      refuse("{}: an attribute of the result has the wrong type", path);
    }
    const bool has_slices = about.contains("for_each");
    if (file.has("/coordinates/spread") && !has_slices) {
      job.console.say("");
      job.console.say(describe_coordinates(file.read_strings("/coordinates/names"),
                                           file.read("/coordinates/mean"),
                                           file.read("/coordinates/spread")));
    }
    if (has_summary(file)) job.console.say('\n' + summary_of(file));
    if (field && !has_slices)
      job.console.say(
          fmt::format("\n{}", io::sketch(field->frames > 0 ? io::read_barycenter(file) : *field)));
  }
  if (output.inputs_to) copy_inputs(job, path, about);
  job.destination.commit();
  say_written(job);
  warn_of_unused_in_outputs(job);
  return conclude(job, Status::kConverged);
}

}  // namespace wbary::jobs
