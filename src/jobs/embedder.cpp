#include "jobs/embedder.h"

#include "barycenter/line/on_line.h"
#include "maps/embedding.h"

namespace wbary::jobs {

Embedder::Embedder(const Assembly& assembly, const BarycenterOptions& asked,
                   const Communicator& comm)
    : options_(asked),
      wants_duals_(asked.keep_duals),
      // Under the paper's steps each agent may have a regularization of its own.
      uses_duals_(!assembly.domain.free && !is_line_method(asked.method) &&
                  asked.steps != Steps::kLipschitz),
      threads_(comm.fair_threads()),
      agents_(assembly.problem.agents),
      clouds_(assembly.clouds) {
  if (asked.threads > 0) threads_ = asked.threads;
  options_.keep_duals = wants_duals_ || uses_duals_;
  comm.agree([&] {
    if (assembly.metric != Metric::kSquaredEuclidean ||
        (!agents_.empty() && !can_embed(*agents_[0].geometry)))
      refuse("‹save› embedding approximates W₂, so it needs ‹cost› sqeuclidean");
  });
}

void Embedder::finish(Assembly& assembly, BarycenterResult& result) const {
  assembly.embedding.resize(assembly.rank_layout.local().size());
  const auto take = [&](std::size_t slot, std::vector<double> vector) {
    assembly.embedding[slot] = std::move(vector);
  };
  assembly.rank_layout.world().agree([&] {
    if (assembly.embedding.empty()) return;
    if (uses_duals_) return embed_by_duals(agents_, result, threads_, take);
    if (!assembly.domain.free) return embed_exactly(agents_, result.barycenter, threads_, take);
    embed_exactly(clouds_, {divided_by(result.support, assembly.spreads), result.barycenter},
                  threads_, take);
  });
  if (!wants_duals_) result.duals.clear();
}

}  // namespace wbary::jobs
