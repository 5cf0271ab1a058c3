// A barycenter in colour is one barycenter for each of red, green and blue, and one of signed
// values is one for each sign.
#pragma once

#include "problem/assembly.h"

namespace wbary {

/// Another source's measures, or one channel of each.
class Channels final : public MeasureSource {
 public:
  /// Without `colour` or `signs` it changes nothing. It refers to `whole`.
  Channels(MeasureSource& whole, bool colour, bool signs)
      : whole_(whole), colour_(colour), signs_(signs), keeps_(colour || signs) {}

  bool colour() const { return colour_; }
  bool signs() const { return signs_; }
  MeasureSource& whole() { return whole_; }
  /// At first, and after 0, it gives the red of colours and the sizes of signed values. Their
  /// positive parts are 1, and the negative ones 2. With `stand_ins`, measure k is that of
  /// `stand_ins[k]`.
  void choose(std::size_t channel, std::vector<std::size_t> stand_ins = {}) {
    channel_ = channel;
    stand_ins_ = std::move(stand_ins);
  }
  /// For each measure, the total of that sign's part if this rank read it last, and else 0.
  std::vector<double> totals_of_sign(std::size_t sign) const;

  /// From now on, reading the same measures again opens no file. With channels that is always so.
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
  bool signs_;
  bool keeps_;
  std::vector<std::size_t> stand_ins_;
  std::size_t channel_ = 0;
  std::vector<std::size_t> kept_numbers_;
  std::vector<Measure> kept_;
};

/// A result without a barycenter, that `add_figures` can add such parts to.
BarycenterResult no_figures(const BarycenterResult& part);
/// A part's costs count by its `share` of the mass.
void add_figures(BarycenterResult& sum, const BarycenterResult& part, double share);

/// With a last axis for the channels.
Domain in_colour(Domain domain);

/// Solves an assembly of the first channel. In colour it goes on to the others, and leaves the
/// assembly describing all three. Of signed values it solves each sign instead. Collective.
BarycenterResult over_channels(Assembly& assembly, const BarycenterSettings& settings,
                               Channels& measures, FunctionRef<BarycenterResult(Assembly&)> solve);

}  // namespace wbary
