#pragma once

#include <string>

#include "io/results/result_file.h"

namespace wbary::io {

/// What all results have in common.
struct Output {
  Output(Destination& destination, const Provenance& provenance) : file(destination.open()) {
    file.set("/", {{"format_version", kFormatVersion},
                   {"wbary_version", std::string(version())},
                   {"command", provenance.command},
                   {"method", provenance.method},
                   {"config", provenance.config},
                   {"seed", static_cast<std::int64_t>(provenance.seed)},
                   {"ranks", std::int64_t{provenance.ranks}}});
    if (!provenance.labels.empty()) file.write("/measure_labels", provenance.labels);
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

  Store& file;
};

}  // namespace wbary::io
