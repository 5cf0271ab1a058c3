#pragma once

#include <optional>

#include "jobs/job.h"
#include "jobs/unused.h"
#include "problem/held.h"
#include "problem/joined.h"

namespace wbary::jobs {

/// A job's measures: those that every rank can open, or each rank's own.
class Inputs {
 public:
  /// With `everywhere`, any rank may read any of them. It checks the outputs too. Collective.
  Inputs(const Job& job, bool everywhere);

  /// With those of ‹against› behind them.
  MeasureSource& measures() { return joined_ ? *joined_ : *measures_; }
  /// Without those.
  std::size_t size() const { return measures_->size(); }
  std::vector<std::string> labels_of_against() const;
  /// The measures' own, if their container gave them any.
  std::vector<std::string> labels() const;

  /// This rank's own, or null if it has none.
  const io::MeasureSet* set() const { return set_.get(); }

  /// Once they have been read. Collective.
  InputKinds kinds(const Communicator& comm) const;
  /// The same.
  Quantity quantity(const Communicator& comm) const;

 private:
  std::unique_ptr<io::MeasureSet> set_, against_;
  std::unique_ptr<JoinedMeasures> joined_;
  std::unique_ptr<HeldMeasures> held_;
  MeasureSource* measures_ = nullptr;
};

}  // namespace wbary::jobs
