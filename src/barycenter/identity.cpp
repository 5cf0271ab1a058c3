// What tells one solve from another, when a saved one is to be continued.
#include <array>

#include "barycenter/setup.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/validate.h"

namespace wbary {

Identity Setup::identity() const {
  std::map<const Geometry*, std::uint64_t> fingerprints;
  std::vector<double> measures;
  std::vector<double> costs;
  for (std::size_t slot = 0; slot < agents_.size(); ++slot) {
    const Agent& agent = agents_[slot];
    const auto [entry, fresh] = fingerprints.try_emplace(given_[slot].get());
    if (fresh) entry->second = given_[slot]->fingerprint();
    measures.push_back(
        storable(measure_digest_ ? *measure_digest_ : hash_values(0, agent.measure)));
    costs.push_back(storable(entry->second));
  }
  constexpr std::array kMethods{"apdgcd", "apdrcd", "ibp"};
  const bool fixed = !options_.accuracy.epsilon;
  Identity identity =
      common_identity(graph_, weights_, rank_layout_.gather(measures), model_->identity(totals_));
  identity.insert(
      {{"cost", digest(rank_layout_.gather(costs))},
       {"reg", fixed ? fmt::format("{}", schedule().reg_to_report({})) : "none"},
       {"epsilon", epsilon_text(options_.accuracy)},
       {"method", kMethods[static_cast<std::size_t>(options_.method)]},
       {"steps", std::string(steps().name)},
       {"block", std::to_string(block())},
       {"start", warm_start() ? "warm" : "cold"},
       {"seed", std::to_string(options_.seed)},
       {"gossip", options_.network.gossip == 0 ? "auto" : std::to_string(options_.network.gossip)},
       {"compress",
        options_.network.compress == 0 ? "none" : std::to_string(options_.network.compress)},
       {"link-failure", fmt::format("{}", options_.network.link_failure)}});
  return identity;
}

}  // namespace wbary
