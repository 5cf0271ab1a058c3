#pragma once

#include <string>
#include <vector>

#include "base/status.h"
#include "wbary/network/communicator.h"

namespace wbary {

/// As `from_mpi`, from the integer that Fortran and mpi4py know a communicator by.
Communicator from_fortran(int handle);

/// Runs `work` on the root alone; if it throws, all ranks do. Collective.
inline void on_root(const Communicator& comm, const std::function<void()>& work) {
  comm.agree([&] {
    if (comm.is_root()) work();
  });
}

/// Over all ranks. Collective.
inline Status worst_status(Status own, const Communicator& comm) {
  return kStatusBySeverity.at(
      static_cast<std::size_t>(comm.max(static_cast<double>(severity(own)))));
}

inline void broadcast_strings(const Communicator& comm, std::vector<std::string>& strings,
                              int root = 0) {
  std::string joined;
  for (const std::string& text : strings) joined.append(text) += '\0';
  comm.broadcast(joined, root);
  strings.clear();
  for (std::size_t first = 0; first < joined.size(); first += strings.back().size() + 1) {
    strings.emplace_back(joined.c_str() + first);
  }
}

}  // namespace wbary
