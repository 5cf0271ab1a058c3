// The one table of what cannot be asked for together. Whatever it does not list combines.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

namespace wbary {

enum class Feature {
  kDebias,
  kUnbalanced,
  kFreeSupport,
  kPoints,
  kPeriodic,
  kMask,
  kResize,
  kInvert,
  kColour,
  kEpsilon,
  kBlock,
  kGreedyBlock,  ///< It comes with kBlock.
  kLipschitz,
  kIbp,
  kComparedMethod,
  kStart,
  kGossip,
  kLinkFailure,
  kCompress,
  kFourBits,  ///< It comes with kCompress.
  kDirectedGraph,
  kSplit,
  kCheckpoint,
  kSave,
  kLineMethod,
  kEmbedding,
  kCount
};

class Features {
 public:
  constexpr Features() = default;
  constexpr Features(std::initializer_list<Feature> features) {
    for (const Feature feature : features) add(feature);
  }

  constexpr Features& add(Feature feature, bool wanted = true) {
    bits_ |= wanted ? bit(feature) : 0;
    return *this;
  }
  constexpr Features operator|(Features other) const {
    other.bits_ |= bits_;
    return other;
  }
  constexpr bool has(Feature feature) const { return (bits_ & bit(feature)) != 0; }

 private:
  static constexpr std::uint32_t bit(Feature feature) {
    return 1U << static_cast<unsigned>(feature);
  }

  std::uint32_t bits_ = 0;
};

bool are_compatible(Features features);
/// Refuses the first two that conflict, with the reason.
void require_compatible(Features features);

}  // namespace wbary
