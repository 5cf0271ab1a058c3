#pragma once

#include <string>
#include <vector>

#include "wbary/network/communicator.h"
#include "wbary/options.h"

namespace wbary {

/// Runs `work` on the root alone; if it throws, all ranks do. Collective.
inline void on_root(const Communicator& comm, const std::function<void()>& work) {
  comm.agree([&] {
    if (comm.is_root()) work();
  });
}

/// Over all ranks. Collective.
inline Status worst_status(Status own, const Communicator& comm) {
  return static_cast<Status>(comm.max(static_cast<double>(own)));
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

/// `Communicator::broadcast` for a long list, which travels as its runs of equal values if those
/// are few.
template <class Value>
void broadcast_runs(const Communicator& comm, std::vector<Value>& values) {
  std::vector<std::size_t> ends;
  for (std::size_t k = 1; k <= values.size() && comm.is_root(); ++k) {
    if (k == values.size() || values[k] != values[k - 1]) ends.push_back(k);
  }
  if (4 * ends.size() > values.size()) ends.clear();
  comm.broadcast(ends);
  if (ends.empty()) return comm.broadcast(values);
  std::vector<Value> runs(ends.size());
  for (std::size_t k = 0; k < ends.size() && comm.is_root(); ++k) runs[k] = values[ends[k] - 1];
  comm.broadcast(runs);
  values.clear();
  for (std::size_t k = 0; k < ends.size(); ++k) values.resize(ends[k], runs[k]);
}

}  // namespace wbary
