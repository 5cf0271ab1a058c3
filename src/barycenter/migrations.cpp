#include "barycenter/migrations.h"

#include <algorithm>
#include <array>

#include "base/text.h"
#include "network/topology.h"

namespace wbary {
namespace {

constexpr std::string_view kFreeModel = "free support of ";

}  // namespace

Identity identity_defaults() {
  return {{"epsilon", "none"},         {"method", "apdgcd"}, {"steps", "scaled"},
          {"start", "warm"},           {"seed", "0"},        {"gossip", "auto"},
          {"link-failure", "0"},       {"compress", "none"}, {"model", "balanced"},
          {"series", "one barycenter"}};
}

bool is_dispensable(std::string_view name) {
  constexpr std::array kNames{
      // Up to version 4, each step rule also stored a scalar that only another one used.
      "average_weight", "progress",
      // Version 4 sent long signals as their difference from this vector. It is no part of the
      // iterate.
      "signal_origin", "origin_quality",
      // Agents that ranks share have no sparse kernels.
      "anchor"};
  return std::ranges::find(kNames, name) != kNames.end();
}

// It was stored even where quantiles were matched. A run of rounds also stores its reg or epsilon.
bool is_former_default(std::string_view setting, std::string_view value) {
  return setting == "method" && value == "apdgcd";
}

bool EarlierRun::had_free_support() const {
  const auto model = identity.find("model");
  return model != identity.end() && model->second.starts_with(kFreeModel);
}

std::vector<std::pair<std::string_view, std::string>> EarlierRun::choices() const {
  Identity then = identity;
  then.merge(identity_defaults());
  std::vector<std::pair<std::string_view, std::string>> found;
  // In version 1, the automatic graph of many agents was a random one under every method.
  if (parse_integer(then["agents"]) > static_cast<std::int64_t>(kMostAgentsForComplete) &&
      then["graph"] != "tree")
    found.emplace_back("graph", kSparseTopology);
  if (had_free_support() && parse_integer(then["model"].substr(kFreeModel.size())))
    found.emplace_back("free-support", then["model"].substr(kFreeModel.size()));
  if (parse_real(then["reg"])) found.emplace_back("reg", then["reg"]);
  if (then["steps"] == "scaled") found.emplace_back("steps", "scaled");
  return found;
}

}  // namespace wbary
