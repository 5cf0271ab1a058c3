#include "transport/exact/flow.h"

#include <cmath>
#include <numeric>

namespace wbary::exact {

Side::Side(ConstValues measure) {
  bins.reserve(measure.size());
  amounts.reserve(measure.size());
  for (Node bin = 0; bin < measure.size(); ++bin) {
    const Amount amount = std::llrint(measure[bin] / kUnit);
    if (amount == 0) continue;
    bins.push_back(bin);
    amounts.push_back(amount);
  }
}

Sides::Sides(ConstValues a, ConstValues b) : from(a), to(b) {
  const auto total = [](const Side& side) {
    return std::accumulate(side.amounts.begin(), side.amounts.end(), Amount{0});
  };
  const Amount surplus = total(from) - total(to);
  // The lighter side is topped up in proportion.
  Side& lighter = surplus > 0 ? to : from;
  const Amount missing = std::abs(surplus);
  const double rate = static_cast<double>(missing) / static_cast<double>(total(lighter));
  Amount passed = 0;
  Amount given = 0;
  for (Amount& amount : lighter.amounts) {
    passed += amount;
    const Amount due = std::llrint(rate * static_cast<double>(passed));
    amount += due - given;
    given = due;
  }
  trace_ = std::llrint(2e-15 / kUnit) + static_cast<Amount>(from.size() + to.size());
}

}  // namespace wbary::exact
