// One solve for each slice of the inputs. A thread runs the ordinary job on a slice, alone and in
// memory, and the root stacks the results.
#include <algorithm>
#include <map>

#include "barycenter/common.h"
#include "base/parallel.h"
#include "base/random.h"
#include "io/axis_roles.h"
#include "io/export.h"
#include "io/results/field.h"
#include "io/results/sealed.h"
#include "io/results/slice_stack.h"
#include "io/slicing.h"
#include "iterate/state.h"
#include "jobs/config.h"
#include "jobs/options.h"
#include "jobs/outputs.h"
#include "jobs/unused.h"
#include "network/root.h"

namespace wbary::jobs {
namespace {

/// Beside a slice's result, what it had to say. Each warning begins with the digit of its kind.
constexpr const char* kSliceWarnings = "/messages/warnings";
constexpr const char* kSliceNotes = "/messages/notes";
constexpr const char* kSliceFailure = "/messages/failure";

/// The first of the messages that differ only in their figures, and how many slices gave one.
class SliceMessages {
 public:
  void add(const std::string& slice, const std::string& message) {
    std::string kind = message.substr(1);
    std::erase_if(kind, [](char c) { return c >= '+' && c <= '9'; });
    const auto [found, is_new] = numbers_.try_emplace(kind, all_.size());
    if (is_new) all_.push_back({slice, message, 0});
    ++all_[found->second].count;
  }
  /// Calls `say(where, message)`, where the place is empty if it is all of the `slices`.
  template <class Say>
  void tell(std::size_t slices, const Say& say) const {
    for (const auto& [slice, message, count] :
         std::span(all_).first(std::min<std::size_t>(all_.size(), 20)))
      say(count == 1        ? slice + ": "
          : count == slices ? fmt::format("{}, as in all slices: ", slice)
                            : fmt::format("{} and {} more: ", slice, count - 1),
          message);
  }

 private:
  struct Entry {
    std::string slice, message;
    std::size_t count;
  };
  std::map<std::string, std::size_t> numbers_;
  std::vector<Entry> all_;
};

class ForEach {
 public:
  explicit ForEach(Job& job) : job_(job), comm_(job.comm), model_(job.request) {
    const JobRequest& request = job.request;
    if (job.own_inputs)
      refuse("‹for-each›: all ranks must see the same inputs, so it excludes comm");
    if (request.inputs.empty()) refuse("‹for-each› needs input files");
    io::MeasureOptions options = measure_options_of(request, *job.model);
    options.select.clear();
    options.rules.columns.groups.clear();
    // This set only lists and opens the inputs. It is a slice that holds a stack or groups.
    std::erase_if(options.axes, [](const std::string& axis) {
      return io::role_of(axis) == io::AxisRole::kMeasure;
    });
    io::MeasureSet set(request.inputs, options, comm_, true);
    check_outputs(job, files_ = set.files());
    comm_.agree([&] {
      slicing_ = io::slice_inputs(set, request.for_each, request.problem.space.by_position,
                                  model_.reading);
    });
    job.console.notes(set.notes());
    stack_ = std::make_unique<io::SliceStack>(slicing_->keys());
    model_.for_each.clear();
    model_.output = {};
    model_.checkpoint = {};
    model_.given = GivenSettings(request.command());
    constexpr std::array<std::string_view, 6> kOfTheWhole{"units",  "delimiter", "decimal",
                                                          "header", "labels",    "by-position"};
    for (const Given& given : request.given.all()) {
      if (std::ranges::count(kOfTheWhole, given.flag->name) == 0) model_.given.add(given);
    }
  }

  int run() {
    const CheckpointRequest& checkpoint = job_.request.checkpoint;
    const std::size_t slices = slicing_->keys().size();
    job_.console.say(
        fmt::format("read {} of {}", counted(slices, "slice"), counted(files_.size(), "input")));
    if (checkpoint.save || checkpoint.resume) identity_ = identity();
    const std::vector<std::size_t> left = unsolved();
    const int fair = comm_.fair_threads();
    const auto threads =
        static_cast<std::size_t>(job_.request.threads > 0 ? job_.request.threads : fair);
    const std::size_t workers = threads * static_cast<std::size_t>(comm_.size());
    // Threads that would have no slice of their own help with the others'.
    const bool shares_threads = comm_.max(left.size() < workers ? 1 : 0) > 0;
    model_.threads = shares_threads ? static_cast<int>(threads) : 1;
    job_.stopping.must_wait = checkpoint.save.has_value();
    Stopwatch since_start, since_save;
    std::size_t done = 0;
    bool stops = false;
    for (auto batch = static_cast<std::size_t>(comm_.max(static_cast<double>(workers)));
         done < left.size() && !stops;) {
      const Stopwatch watch;
      const std::size_t count = std::min(batch, left.size() - done);
      solve_batch(std::span(left).subspan(done, count),
                  shares_threads ? 1 : static_cast<int>(threads));
      done += count;
      if (job_.console.has_been_silent())
        job_.console.say(fmt::format("  solved {} of {} slices", done, left.size()));
      // The root's clock decides whether a batch may be larger, and whether a save is due.
      std::array<double, 3> wishes{
          job_.watch({static_cast<std::int64_t>(done), since_start.seconds()}) || job_.stop ? 1.0
                                                                                            : 0.0,
          comm_.is_root() && watch.seconds() < 0.5 && batch < 256 * workers ? 1.0 : 0.0,
          comm_.is_root() && since_save.seconds() >= checkpoint.seconds ? 1.0 : 0.0};
      comm_.max(wishes);
      stops = wishes[0] > 0;
      if (wishes[1] > 0) batch *= 2;
      if (wishes[2] > 0 && done < left.size() && !stops) {
        save();
        since_save = {};
      }
    }
    return finish(stops, since_start.seconds());
  }

 private:
  std::optional<io::MemoryStore> solve(std::size_t slice) const {
    io::MemoryStore result;
    Stopping own;
    try {
      JobRequest request = model_;
      std::vector<std::vector<double>> values;
      request.inputs.clear();
      for (std::size_t input = 0; input < files_.size(); ++input) {
        std::optional<io::Slicing::Part> part = slicing_->part(input, slice);
        if (!part) continue;
        request.held.arrays.insert_or_assign(
            request.inputs.emplace_back(files_[input]),
            std::pair{std::move(part->info),
                      ConstValues(values.emplace_back(std::move(part->values)))});
      }
      const Communicator alone;
      Job job{.request = std::move(request),
              .comm = alone,
              .console = {alone, Console::Detail::kWarnings, [](auto /*stream*/, auto /*line*/) {}},
              .stopping = own,
              .stop_throws = true,
              .memory = &result,
              .stop = job_.stop};
      if (job_.stop) return std::nullopt;
      run_job(job, 1);
      std::vector<std::string> warnings;
      for (const Warning& warning : job.warnings)
        warnings.push_back(std::to_string(static_cast<int>(warning.kind)) + warning.pattern);
      result.write(kSliceWarnings, warnings);
      result.write(kSliceNotes, job.console.notes_given());
    } catch (const Stopped&) {
      return std::nullopt;
    } catch (const InputError& error) {
      result = {};
      result.write(kSliceFailure, {error.pattern()});
    }
    return result;
  }

  /// The ranks take the slices in turn. Collective.
  void solve_batch(std::span<const std::size_t> slices, int threads) {
    const auto ranks = static_cast<std::size_t>(comm_.size());
    const auto rank = static_cast<std::size_t>(comm_.rank());
    std::vector<std::optional<io::MemoryStore>> results(slices.size());
    std::vector<std::vector<double>> packed(slices.size());
    std::vector<double> sizes(slices.size());
    comm_.agree([&] {
      parallel_for(threads, (slices.size() + ranks - 1 - rank) / ranks,
                   [&](std::size_t turn, std::size_t /*thread*/) {
                     const std::size_t k = rank + turn * ranks;
                     std::optional<io::MemoryStore> result = solve(slices[k]);
                     if (rank == 0) {
                       results[k] = std::move(result);
                     } else if (result) {
                       packed[k] = result->packed();
                       sizes[k] = static_cast<double>(packed[k].size());
                     }
                   });
    });
    comm_.max(sizes);
    for (std::size_t k = 0; k < slices.size(); ++k) {
      if (sizes[k] == 0 || (rank > 0 && k % ranks != rank)) continue;
      packed[k].resize(static_cast<std::size_t>(sizes[k]));
      rank == 0 ? comm_.receive({static_cast<int>(k % ranks), packed[k]})
                : comm_.send({0, packed[k]});
    }
    on_root(comm_, [&] {
      for (std::size_t k = 0; k < slices.size(); ++k) {
        std::optional<io::MemoryStore>& result = results[k];
        if (sizes[k] > 0) result = io::MemoryStore::unpacked(std::exchange(packed[k], {}));
        if (result) take(slices[k], *result);
        result.reset();
      }
    });
  }

  void take(std::size_t slice, const io::MemoryStore& result) {
    const std::string name = slicing_->keys().name(slice);
    if (result.has(kSliceFailure)) {
      const std::string cause = result.read_strings(kSliceFailure)[0];
      if (failures_++ == 0) first_failure_ = fmt::format("{}: {}", name, cause);
      return warnings_.add(name, fmt::format("{}it has no answer: {}",
                                             static_cast<int>(Warning::Kind::kConvergence), cause));
    }
    if (stack_->is_empty() && result.has("/barycenter")) {
      for (const std::string& path : job_.request.output.exports)
        io::require_exportable(path, io::read_domain(result));
    }
    refusing_at(name, [&] { stack_->put(slice, result); });
    for (const std::string& warning : result.read_strings(kSliceWarnings))
      warnings_.add(name, warning);
    for (const std::string& note : result.read_strings(kSliceNotes)) notes_.add(name, note);
  }

  /// Collective.
  Identity identity() const {
    const std::size_t slices = slicing_->keys().size();
    std::vector<double> digests(slices);
    comm_.agree([&] {
      for (auto slice = static_cast<std::size_t>(comm_.rank()); slice < slices;
           slice += static_cast<std::size_t>(comm_.size())) {
        std::uint64_t hash = hash_text(slicing_->keys().name(slice));
        for (std::size_t input = 0; input < files_.size(); ++input) {
          if (const auto part = slicing_->part(input, slice))
            hash = hash_values(hash, part->values);
        }
        digests[slice] = storable(hash);
      }
    });
    comm_.max(digests);
    on_root(comm_, [&] {
      const HeldData& held = job_.request.held;
      for (const std::string& file : side_files(job_.request)) {
        if (file == job_.request.config) continue;
        digests.push_back(storable(held.arrays.contains(file)
                                       ? hash_values(0, held.arrays.at(file).second)
                                   : held.texts.contains(file)
                                       ? hash_text(held.texts.at(file))
                                       : hash_text(io::ByteStream(io::file_of(file)).read_rest())));
      }
    });
    // Only what was chosen counts, so that a later release may have more settings.
    std::map<std::string_view, std::string> chosen;
    for (const Given& given : job_.request.given.all()) {
      const std::string_view name = given.flag->name;
      if (!given.flag->incidental() && job_.request.given.is_chosen(name) && name != "inputs" &&
          name != "max-rounds")
        chosen[name] = given.flag->type == Type::kSwitch || given.is_path()
                           ? std::string(name)
                           : fmt::format("{} {}", name, given.text());
    }
    std::string settings(info_of(job_.request.command()).name);
    for (const auto& [name, text] : chosen) settings += ", " + text;
    return {{"job", settings}, {"measures", digest(digests)}};
  }

  static std::uint64_t hash_text(std::string_view text) {
    std::uint64_t hash = 0;
    for (const double letter : text) hash = hash_values(hash, {&letter, 1});
    return hash;
  }

  /// Takes up any checkpoint. Collective.
  std::vector<std::size_t> unsolved() {
    std::vector<std::size_t> left;
    on_root(comm_, [&] {
      if (const Path& path = job_.request.checkpoint.resume) {
        const io::h5::File file = io::open_sealed(*path);
        io::require_readable(file, State::kVersion, *path);
        if (!file.attributes("/").contains("for_each"))
          refuse("{}: the checkpoint is from a run without ‹for-each›", *path);
        io::require_same_run(file, identity_, *path);
        stack_->restore(io::MemoryStore::of(file));
      }
      for (std::size_t slice = 0, count = slicing_->keys().size(); slice < count; ++slice) {
        if (!stack_->has_converged(slice)) left.push_back(slice);
      }
      if (const Path& path = job_.request.checkpoint.resume)
        job_.console.say(
            fmt::format("resuming from {}, with {} left", *path, counted(left.size(), "slice")));
    });
    comm_.broadcast(left);
    return left;
  }

  /// Collective.
  void save() {
    on_root(comm_, [&] {
      const Path& path = job_.request.checkpoint.save;
      if (!path) return;
      io::SealedWriter writer(*path, State::kVersion, identity_);
      stack_->write(writer.file());
      writer.commit();
    });
  }

  /// Collective.
  int finish(bool was_stopped, double seconds) {
    const std::size_t slices = slicing_->keys().size();
    const auto converged =
        static_cast<std::size_t>(comm_.max(stack_->is_empty() ? 0 : stack_->total("converged")));
    const Status status = converged == slices                             ? Status::kConverged
                          : was_stopped                                   ? Status::kInterrupted
                          : comm_.max(static_cast<double>(failures_)) > 0 ? Status::kFailed
                                                                          : Status::kMaxRounds;
    if (status != Status::kConverged) save();
    on_root(comm_, [&] {
      if (was_stopped && (stack_->is_empty() || job_.stop_throws)) throw Stopped();
      if (stack_->is_empty()) throw_input_error(first_failure_);
    });
    job_.stopping.must_wait = true;
    notes_.tell(slices, [&](const std::string& where, const std::string& note) {
      job_.console.note(where + note);
    });
    warnings_.tell(slices, [&](const std::string& where, const std::string& warning) {
      job_.warnings.add(where + warning.substr(1), static_cast<Warning::Kind>(warning[0] - '0'));
    });
    warn_of_unused_in_outputs(job_);
    warn_unless_converged(
        job_, status, fmt::format("{} of {} converged", converged, counted(slices, "slice")), 0);
    on_root(comm_, [&] {
      io::Store& result = job_.destination.open();
      stack_->write(result);
      result.set("/", {{"status", std::string(name(status))},
                       {"config", to_config(job_.request, std::nullopt)},
                       {"ranks", std::int64_t{comm_.size()}}});
      job_.console.say(
          fmt::format("{} of {} converged in {:.3g} s; their solves add up to {:.3g} s", converged,
                      counted(slices, "slice"), seconds, stack_->total("solve_seconds")));
    });
    stack_.reset();
    return deliver(job_, status);
  }

  Job& job_;
  const Communicator& comm_;
  JobRequest model_;  ///< Of a slice's job, but for its inputs.
  std::vector<std::string> files_;
  std::unique_ptr<io::Slicing> slicing_;
  Identity identity_;
  /// These are filled on the root.
  std::unique_ptr<io::SliceStack> stack_;
  SliceMessages warnings_, notes_;
  std::size_t failures_ = 0;
  std::string first_failure_;
};

}  // namespace

int run_for_each(Job& job) { return ForEach(job).run(); }

}  // namespace wbary::jobs
