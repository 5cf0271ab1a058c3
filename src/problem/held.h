#pragma once

#include "problem/measure.h"
#include "wbary/network/communicator.h"

namespace wbary {

/// Measures of which each rank brings its own. They are numbered in the order of the ranks.
class HeldMeasures final : public MeasureSource {
 public:
  /// It refers to `own`, which is null on a rank that has none. With `everywhere`, every rank gets
  /// a copy of all. A refusal of its measures begins with `place`. Collective.
  HeldMeasures(MeasureSource* own, bool everywhere, const Communicator& comm, std::string place);

  std::size_t size() const override { return holders_.size(); }
  std::string name(std::size_t measure) const override { return names_[measure]; }
  std::vector<std::string> labels(std::size_t measure) const override;
  std::optional<int> holder(std::size_t measure) const override;
  std::vector<double> usual_weights() const override { return usual_weights_; }
  Measure layout(std::size_t measure) override { return read({&measure, 1})[0].layout(); }
  std::vector<Measure> read(std::span<const std::size_t> measures) override;
  /// Only if they are `everywhere`.
  MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) override;
  const std::vector<std::string>& notes() const override {
    return own_ != nullptr ? own_->notes() : none_;
  }

 private:
  MeasureSource* own_;
  std::string place_;
  std::size_t first_ = 0;  ///< The number of this rank's first measure.
  std::vector<int> holders_;
  std::vector<std::string> names_;
  std::vector<std::string> labels_;  ///< Each measure's, on lines of their own.
  std::vector<double> usual_weights_;
  std::vector<Measure> copies_;
  std::vector<std::string> none_;
};

}  // namespace wbary
