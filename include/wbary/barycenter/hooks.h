// Watching, stopping, saving and resuming a barycenter solve.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace wbary {

/// The state of a solve after some rounds.
struct Progress {
  std::int64_t round = 0;
  double seconds = 0;
  double reg = 0;           ///< Of the current stage.
  double disagreement = 0;  ///< Measured in a history; estimated in `Hooks::on_round`.
  double bytes_sent = 0;
};

/// If any rank makes a request, all ranks act on it after the same round.
struct Request {
  bool stop = false;
  bool save = false;
};

/// Everything that a solve needs in order to continue, on any number of ranks.
struct Snapshot {
  /// One vector for each agent of this rank, pointing into the solver.
  struct Field {
    std::string name;
    std::size_t width = 0;
    std::vector<std::span<double>> rows;
    std::size_t offset =
        0;  ///< Of the rows within the width. It is 0 unless the program splits agents.
  };

  /// The inputs and settings, by name. A saved snapshot continues only a solve with the same.
  std::map<std::string, std::string> identity;
  std::map<std::string, double> scalars;
  std::vector<Progress> history;
  std::vector<Field> fields;
  /// Of the names in `scalars` and `fields`. Later versions add names, and never change one.
  int version = 1;
  /// What a saved snapshot that lacks a key of `identity` is taken to have had.
  std::map<std::string, std::string> defaults;
};

/// Set each hook on all ranks or on none. If one throws, the solve throws on every rank: that
/// exception where it arose, and elsewhere an InputError or a RunError with its message. `save` and
/// `restore` are called on all ranks at once and may communicate, but must then finish doing so
/// before they throw.
struct Hooks {
  std::function<Request(const Progress&)> on_round;
  /// Called on request, and whenever the solve stops without converging.
  std::function<void(const Snapshot&)> save;
  /// Called before the first round. It compares `identity`, and overwrites the rest. A scalar or
  /// a field that it leaves alone keeps its default, and a scalar of an unknown name is refused.
  std::function<void(Snapshot&)> restore;
  /// A signal handler or another thread may set it, to stop the solve. A long round is then given
  /// up halfway, so that `save` is called soon.
  const std::atomic<bool>* stop = nullptr;
  /// After such a stop and its `save`, throw RunError at once, instead of forming a result.
  bool stop_throws = false;
};

}  // namespace wbary
