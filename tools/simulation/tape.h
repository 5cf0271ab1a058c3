// Lets one rank of a recorded job run again by itself, with the core and its caches to itself.
#pragma once

#include <array>
#include <cstddef>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "trace.h"

namespace wbary::simulation {

/// All that MPI has told one rank. It is written if the file `tape.RANK` exists. If WBARY_TAPE
/// names such a file, it is read instead, and stands in for the other ranks.
class Tape {
 public:
  explicit Tape(int rank) {
    const std::string own = "tape." + std::to_string(rank);
    if (const char* path = std::getenv("WBARY_TAPE")) {
      in_.open(path, std::ios::binary);
    } else if (std::filesystem::exists(own)) {
      out_.open(own, std::ios::binary);
    }
  }

  bool is_playing() const { return in_.is_open(); }
  /// Memory that a call has filled, or else that the tape must fill.
  void pass(void* data, std::size_t bytes) {
    const auto count = static_cast<std::streamsize>(bytes);
    if (out_.is_open()) out_.write(static_cast<const char*>(data), count);
    if (is_playing() && !in_.read(static_cast<char*>(data), count))
      throw std::runtime_error("the rank did not repeat its recorded run");
  }
  /// The same for messages, which are there only after a wait.
  void expect(int tag, void* data, std::size_t bytes) { expected_[tag].emplace_back(data, bytes); }
  void pass_expected(int tag) {
    for (const auto& [data, bytes] : expected_[tag]) pass(data, bytes);
    expected_[tag].clear();
  }
  void close() { out_.close(); }

 private:
  std::ifstream in_;
  std::ofstream out_;
  std::array<std::vector<std::pair<void*, std::size_t>>, kTags> expected_;
};

}  // namespace wbary::simulation
