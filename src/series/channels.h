// A barycenter in colour is one barycenter for each of red, green and blue.
#pragma once

#include "problem/assembly.h"

namespace wbary {

/// Another source's measures, or one channel of each.
class Channels final : public MeasureSource {
 public:
  /// Without `colour` it changes nothing. It refers to `whole`.
  Channels(MeasureSource& whole, bool colour) : whole_(whole), colour_(colour), keeps_(colour) {}

  bool colour() const { return colour_; }
  MeasureSource& whole() { return whole_; }
  void choose(std::size_t channel) { channel_ = channel; }

  /// From now on, reading the same measures again opens no file. In colour that is always so.
  void keep() { keeps_ = true; }

  std::size_t size() const override { return whole_.size(); }
  std::string name(std::size_t measure) const override { return whole_.name(measure); }
  std::vector<std::string> labels(std::size_t measure) const override {
    return whole_.labels(measure);
  }
  std::optional<int> holder(std::size_t measure) const override { return whole_.holder(measure); }
  std::vector<double> usual_weights() const override { return whole_.usual_weights(); }
  Measure layout(std::size_t measure) override { return whole_.layout(measure); }
  std::vector<Measure> read(std::span<const std::size_t> measures) override;
  MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) override {
    return whole_.read_part(measure, choose);
  }
  const std::vector<std::string>& notes() const override { return whole_.notes(); }

 private:
  MeasureSource& whole_;
  bool colour_;
  bool keeps_;
  std::size_t channel_ = 0;
  std::vector<std::size_t> kept_numbers_;
  std::vector<Measure> kept_;
};

/// With a last axis for the channels.
Domain in_colour(Domain domain);

/// Solves an assembly of the first channel. In colour it goes on to the others, and leaves the
/// assembly describing all three. Collective.
BarycenterResult over_channels(Assembly& assembly, const BarycenterSettings& settings,
                               Channels& measures, FunctionRef<BarycenterResult(Assembly&)> solve);

}  // namespace wbary
