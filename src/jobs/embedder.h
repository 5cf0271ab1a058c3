#pragma once

#include "problem/assembly.h"

namespace wbary::jobs {

/// Keeps what a barycenter's embedding needs through the solve. All calls are collective.
class Embedder {
 public:
  /// Refuses costs that give no maps.
  Embedder(const Assembly& assembly, const BarycenterOptions& asked, const Communicator& comm);

  /// For the solve.
  const BarycenterOptions& options() const { return options_; }
  /// Sets the assembly's `embedding`.
  void finish(Assembly& assembly, BarycenterResult& result) const;

 private:
  BarycenterOptions options_;
  bool wants_duals_, uses_duals_;
  int threads_;
  std::vector<Agent> agents_;
  std::vector<PointCloud> clouds_;
};

}  // namespace wbary::jobs
