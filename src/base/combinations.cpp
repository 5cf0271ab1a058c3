#include "base/combinations.h"

#include <array>
#include <optional>

#include "base/refuse.h"

namespace wbary {
namespace {

using enum Feature;

struct Conflict {
  Feature feature;
  Features others;
  std::string_view reason;
};

// clang-format off
constexpr std::array kConflicts{
    Conflict{kDebias, {kUnbalanced}, "the debiased iteration needs every plan to have mass 1"},
    Conflict{kDebias, {kFreeSupport}, "a free support is solved without regularization, so it has no blur to take out"},
    Conflict{kDebias, {kBlock}, "its step on one coordinate needs every agent's estimate of all the others"},
    Conflict{kDebias, {kLipschitz}, "those steps descend a convex function, and the debiased solution is a saddle point"},
    Conflict{kDebias, {kFourBits}, "its signals change by amounts that span more orders of magnitude than 4 bits can tell apart"},
    Conflict{kUnbalanced, {kGossip, kLinkFailure, kCompress}, "its constraint is not linear, so it needs exact sums over all agents"},
    Conflict{kUnbalanced, {kBlock}, "returning to its constraint moves every coordinate"},
    Conflict{kUnbalanced, {kLipschitz}, "a plan's mass is unbounded, so the gradient has no Lipschitz constant"},
    Conflict{kUnbalanced, {kComparedMethod}, "those methods steer toward fixed marginals"},
    Conflict{kFreeSupport, {kEpsilon}, "the problem is not convex, so no iteration can close its bounds"},
    Conflict{kFreeSupport, {kBlock, kLipschitz, kIbp, kStart, kSave}, "it moves points, and has no dual vectors or estimates on a shared support"},
    Conflict{kFreeSupport, {kGossip, kLinkFailure, kCompress}, "all agents must hold the same points, which takes an exact mean"},
    Conflict{kFreeSupport, {kSplit}, "an agent's exact solve is one chain of pivots, each of which needs the last"},
    Conflict{kLineMethod, {kDebias, kUnbalanced}, "it matches the quantiles of measures of mass 1, and has no blur"},
    Conflict{kLineMethod, {kSave, kCheckpoint, kSplit}, "it takes a few short rounds, with no dual vectors or estimates"},
    Conflict{kEmbedding, {kDebias, kUnbalanced, kColour}, "it maps one barycenter onto each measure, by a plan that has just those two as its marginals"},
    Conflict{kEmbedding, {kPeriodic}, "places on a circle have no mean"},
    Conflict{kEmbedding, {kSplit}, "a measure's vector is formed on one rank"},
    Conflict{kPoints, {kPeriodic, kMask, kResize, kInvert, kColour}, "that acts on a grid of bins, and a cloud has none"},
    Conflict{kIbp, {kBlock, kLipschitz}, "a Bregman projection is a whole scaled step on every coordinate"},
    Conflict{kGossip, {kGreedyBlock, kLipschitz, kLinkFailure}, "Chebyshev's polynomial needs one fixed linear map of the log-masses"},
    Conflict{kDirectedGraph, {kGreedyBlock, kLipschitz, kLinkFailure}, "those keep the constraint edge by edge, which takes a link in each direction"},
    Conflict{kCompress, {kBlock, kLinkFailure}, "it sends changes, so each neighbour must get the whole of every message"},
};

constexpr std::array<std::string_view, static_cast<std::size_t>(kCount)> kPhrases{
    "‹debias›", "‹unbalanced›", "‹free-support›", "‹points›", "‹periodic›", "‹mask›", "‹resize›", "‹invert›",
    "‹colour›", "‹epsilon›", "‹block› below 100%", "‹block› below 100% under apdgcd",
    "‹steps› lipschitz", "‹method› ibp", "‹method› apdagd, apdamd or greenkhorn", "‹start›",
    "‹gossip› above 1", "‹link-failure›", "‹compress›", "‹compress› 4", "‹graph› with one-way links", "‹split› always",
    "‹checkpoint›", "‹save›", "‹method› exact or quantiles", "‹save› embedding"};
// clang-format on

std::optional<std::pair<const Conflict*, Feature>> first_conflict(Features features) {
  for (const Conflict& conflict : kConflicts) {
    for (unsigned k = 0; k < kPhrases.size() && features.has(conflict.feature); ++k) {
      const auto other = static_cast<Feature>(k);
      if (conflict.others.has(other) && features.has(other)) return std::pair(&conflict, other);
    }
  }
  return std::nullopt;
}

std::string_view phrase_of(Feature feature) {
  return kPhrases.at(static_cast<std::size_t>(feature));
}

}  // namespace

bool are_compatible(Features features) { return !first_conflict(features); }

void require_compatible(Features features) {
  if (const auto found = first_conflict(features)) {
    refuse("{} and {} exclude each other: {}", phrase_of(found->first->feature),
           phrase_of(found->second), found->first->reason);
  }
}

}  // namespace wbary
