#pragma once

#include <algorithm>

#include "problem/measure.h"

namespace wbary {

/// The measures of one source, and then those of another. It refers to both.
class JoinedMeasures final : public MeasureSource {
 public:
  JoinedMeasures(MeasureSource& first, MeasureSource& second) : first_(first), second_(second) {}

  std::size_t size() const override { return first_.size() + second_.size(); }
  std::string name(std::size_t measure) const override {
    return source_of(measure).name(within(measure));
  }
  Measure layout(std::size_t measure) override {
    return source_of(measure).layout(within(measure));
  }
  MeasurePart read_part(std::size_t measure, FunctionRef<Range(std::size_t)> choose) override {
    return source_of(measure).read_part(within(measure), choose);
  }
  const std::vector<std::string>& notes() const override { return notes_; }

  std::vector<Measure> read(std::span<const std::size_t> measures) override {
    std::vector<Measure> found(measures.size());
    notes_.clear();
    for (MeasureSource* source : {&first_, &second_}) {
      std::vector<std::size_t> places;
      std::vector<std::size_t> numbers;
      for (std::size_t k = 0; k < measures.size(); ++k) {
        if (&source_of(measures[k]) != source) continue;
        places.push_back(k);
        numbers.push_back(within(measures[k]));
      }
      std::vector<Measure> own = source->read(numbers);
      for (std::size_t k = 0; k < own.size(); ++k) found[places[k]] = std::move(own[k]);
      notes_.insert(notes_.end(), source->notes().begin(), source->notes().end());
    }
    return found;
  }

 private:
  MeasureSource& source_of(std::size_t measure) const {
    return measure < first_.size() ? first_ : second_;
  }
  std::size_t within(std::size_t measure) const {
    return measure < first_.size() ? measure : measure - first_.size();
  }

  MeasureSource& first_;
  MeasureSource& second_;
  std::vector<std::string> notes_;
};

}  // namespace wbary
