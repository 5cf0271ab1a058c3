#pragma once

#include <optional>
#include <string>

#include "io/atomic_file.h"
#include "io/results/result_file.h"

namespace wbary::io {

/// A result being written. A file replaces its target only in `commit`.
struct Output {
  Output(const Destination& destination, const Provenance& provenance)
      : file(destination.memory != nullptr
                 ? *destination.memory
                 : on_disk.emplace(h5::File::create(atomic.emplace(destination.path).path(),
                                                    destination.path))) {
    file.set("/", {{"format_version", kFormatVersion},
                   {"wbary_version", std::string(version())},
                   {"command", provenance.command},
                   {"method", provenance.method},
                   {"config", provenance.config},
                   {"seed", static_cast<std::int64_t>(provenance.seed)},
                   {"ranks", std::int64_t{provenance.ranks}}});
    set_warnings(provenance.warnings);
    if (!provenance.labels.empty()) file.write("/measure_labels", provenance.labels);
  }

  void set_warnings(const Warnings& warnings) {
    std::string patterns;
    for (const Warning& warning : warnings)
      patterns += (patterns.empty() ? "" : "\n") + warning.pattern;
    file.set("/", {{"warnings", spelled(patterns, Spelling::kFlag)}});
    if (!patterns.empty()) file.set("/", {{"warning_patterns", patterns}});
  }

  template <class Result>
  void set_outcome(const Result& result) {
    file.set("/", {{"status", std::string(name(result.status))},
                   {"reg", result.reg},
                   {"rounds", result.rounds},
                   {"solve_seconds", result.solve_seconds}});
  }

  /// A barycenter's names are kept beside their own, so that one script can read every result.
  template <class Result>
  void set_pairwise_outcome(const Result& result) {
    set_outcome(result);
    file.set("/", {{"marginal_error", result.marginal_error},
                   {"disagreement", result.marginal_error},
                   {"bytes_sent", std::int64_t{0}}});
  }

  void commit() {
    if (on_disk) {
      on_disk->add_netcdf_dimensions();
      on_disk->close();
    }
    if (atomic) atomic->commit();
  }

  std::optional<AtomicFile> atomic;
  std::optional<h5::File> on_disk;
  Store& file;
};

}  // namespace wbary::io
