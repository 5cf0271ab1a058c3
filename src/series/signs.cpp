#include "series/signs.h"

#include <array>
#include <map>

#include "base/refuse.h"
#include "base/vector_ops.h"

namespace wbary {
namespace {

/// A measure that lacks a sign has no say in where that sign's mass goes. Its agent still holds the
/// graph together, so it takes a copy of another's part, and those two share the other's weight.
struct StandIns {
  StandIns(const Numbering& numbering, ConstValues totals, const MeasureSource& measures)
      : weights(totals.size()), numbers(totals.size()) {
    std::map<std::optional<int>, std::vector<std::size_t>> by_holder;
    for (const std::size_t k : numbering.measures) {
      if (totals[k] > 0) by_holder[measures.holder(k)].push_back(k);
    }
    std::vector<double> copies(totals.size());
    for (const std::size_t k : numbering.measures) {
      const std::vector<std::size_t>& others = by_holder[measures.holder(k)];
      if (others.empty())
        refuse(
            "{}: its values all have one sign, so ‹negative› split needs a measure of the other on "
            "its rank",
            measures.name(k));
      numbers[k] = totals[k] > 0 ? k : others[k % others.size()];
      ++copies[numbers[k]];
    }
    for (const std::size_t k : numbering.measures)
      weights[k] = numbering.weights[numbers[k]] / copies[numbers[k]];
  }

  std::vector<double> weights;  ///< They sum to the weight of the measures that have the sign.
  std::vector<std::size_t> numbers;
};

}  // namespace

BarycenterResult over_signs(Assembly& assembly, const BarycenterSettings& settings,
                            Channels& measures, FunctionRef<BarycenterResult(Assembly&)> solve) {
  const Communicator& comm = assembly.rank_layout.world();
  const std::vector<std::size_t>& agents = assembly.numbering.measures;
  assembly.problem.agents.clear();
  std::array totals{measures.totals_of_sign(0), measures.totals_of_sign(1)};
  std::optional<BarycenterResult> sum;
  for (std::size_t sign = 0; sign < totals.size(); ++sign) {
    comm.max(totals[sign]);
    const auto lacking = static_cast<std::size_t>(
        std::ranges::count_if(agents, [&](std::size_t k) { return totals[sign][k] == 0; }));
    if (lacking == agents.size()) continue;
    BarycenterSettings own = settings;
    std::optional<StandIns> stand_ins;
    if (lacking > 0 && !settings.space.keeps_totals) {
      const auto& weights = stand_ins.emplace(assembly.numbering, totals[sign], measures).weights;
      own.weights = {"signs", [&] {
                       return array_in_memory({"signs", {weights.size()}}, weights);
                     }};
      own.space.layout = assembly.layout;
    }
    const double weight = stand_ins ? vec::sum(stand_ins->weights) : 1;
    measures.choose(1 + sign, stand_ins ? stand_ins->numbers : std::vector<std::size_t>());
    Assembly part = assemble_barycenter(own, measures, comm);
    measures.choose(0);
    if (part.domain.shape != assembly.domain.shape || part.domain.axes != assembly.domain.axes)
      refuse("‹negative› split: the inputs must all lie on the same points");
    const double share = settings.space.keeps_totals
                             ? 1
                             : weight * part.tones.factors[0] / assembly.tones.factors[0];
    BarycenterResult result = solve(part);
    for (std::size_t agent = 0; agent < result.agent_costs.size() && stand_ins; ++agent)
      result.agent_costs[agent] *= totals[sign][agents[agent]] > 0 ? 1 / weight : 0;
    if (!sum) sum = no_figures(result);
    add_figures(*sum, result, share);
    sum->barycenter.resize(result.barycenter.size());
    vec::combine(1, sum->barycenter, sign == 0 ? share : -share, result.barycenter,
                 sum->barycenter);
  }
  if (!sum) refuse("‹negative› split: every value is 0");
  return std::move(*sum);
}

}  // namespace wbary
