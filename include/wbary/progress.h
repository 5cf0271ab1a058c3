// How far a solve has come.
#pragma once

#include <cstddef>
#include <cstdint>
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

}  // namespace wbary
