// What tells one solve from another, when a saved one is to be continued.
#include <array>

#include "barycenter/setup.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/validate.h"

namespace wbary {
namespace {

std::string digest(ConstValues values) { return fmt::format("{:016x}", hash_values(0, values)); }

}  // namespace

std::map<std::string, std::string> Setup::identity() const {
  const auto storable = [](std::uint64_t hash) { return static_cast<double>(hash >> 11); };
  std::map<const Geometry*, std::uint64_t> fingerprints;
  std::vector<double> measures;
  std::vector<double> costs;
  for (const Agent& agent : agents_) {
    const auto [entry, fresh] = fingerprints.try_emplace(agent.geometry.get());
    if (fresh) entry->second = agent.geometry->fingerprint();
    measures.push_back(
        storable(measure_digest_ ? *measure_digest_ : hash_values(0, agent.measure)));
    costs.push_back(storable(entry->second));
  }
  std::uint64_t links = 0;
  graph_.for_each_edge(
      [&](Edge edge) { links = hash_combine(hash_combine(links, edge.a), edge.b); });
  constexpr std::array kMethods{"apdgcd", "apdrcd", "ibp"};
  const bool fixed = !options_.accuracy.epsilon;
  return {
      {"agents", std::to_string(graph_.size())},
      {"measures", digest(crews_.gather(measures))},
      {"cost", digest(crews_.gather(costs))},
      {"weights", digest(weights_)},
      {"graph", graph_.is_tree()
                    ? "tree"
                    : fmt::format("{}{:016x}", graph_.is_directed() ? "directed " : "", links)},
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
      {"link-failure", fmt::format("{}", options_.network.link_failure)}};
}

std::map<std::string, std::string> Setup::identity_defaults() {
  return {{"epsilon", "none"}, {"method", "apdgcd"}, {"steps", "scaled"},   {"start", "warm"},
          {"seed", "0"},       {"gossip", "auto"},   {"link-failure", "0"}, {"compress", "none"}};
}

}  // namespace wbary
