#include "transport/full_dual.h"

#include "base/vector_ops.h"
#include "geometry/dense/dense_ops.h"

namespace wbary {

FullDual::FullDual(Pair& pair, Output output) : pair_(pair), output_(output), targets_(pair.a) {
  targets_.insert(targets_.end(), pair.b.begin(), pair.b.end());
  log_targets_ = marginals_ = log_marginals_ = spare_ = average_marginals_ =
      std::vector<double>(size());
  vec::log(targets_, 0, log_targets_);
  if (output == Output::kAveragePlan) average_plan_.resize(pair.a.size() * pair.b.size());
}

std::vector<double> FullDual::origin() const {
  // The paper's plan carries a factor 1/e. Its costs start at 0; others are shifted to.
  const double f = pair_.geometry().scale().lowest / pair_.reg() - 1;
  std::vector<double> u(size());
  for (std::size_t k = 0; k < size(); ++k) u[k] = targets_[k] == 0 ? kLogZero : k < atoms() ? f : 0;
  return u;
}

void FullDual::evaluate(ConstValues u) {
  const Values logs = log_marginals_;
  pair_.kernel().log_rows(g(u), logs.first(atoms()), pair_.work());
  pair_.kernel().log_columns(f(u), logs.subspan(atoms()), pair_.work());
  vec::combine(1, logs, 1, u, logs);
  vec::exp(logs, 0, marginals_);
}

double FullDual::error() const { return vec::l1_distance(marginals_, targets_); }

double FullDual::mass(ConstValues u) {
  const Values rows = Values(spare_).first(atoms());
  pair_.kernel().log_rows(g(u), rows, pair_.work());
  vec::combine(1, rows, 1, f(u), rows);
  vec::exp(rows, 0, rows);
  return vec::sum(rows);
}

ConstValues FullDual::costs_of(std::size_t coordinate) {
  const bool is_row = coordinate < atoms();
  const Values costs = Values(spare_).first(is_row ? pair_.b.size() : atoms());
  is_row ? pair_.geometry().entries().row(coordinate, costs)
         : pair_.geometry().entries().column(coordinate - atoms(), costs);
  return costs;
}

double FullDual::log_marginal(ConstValues u, std::size_t coordinate) {
  return u[coordinate] +
         dense::log_sum({costs_of(coordinate), 0, 1 / pair_.reg()}, opposite(u, coordinate));
}

ConstValues FullDual::line(ConstValues u, std::size_t coordinate) {
  const ConstValues costs = costs_of(coordinate);
  const Values out = Values(spare_).first(costs.size());
  dense::plan_row({costs, 0, 1 / pair_.reg()}, u[coordinate], opposite(u, coordinate), out);
  return out;
}

void FullDual::add_to_average(ConstValues u, double share) {
  vec::combine(1 - share, average_marginals_, share, marginals_, average_marginals_);
  if (output_ != Output::kAveragePlan) return;
  for (std::size_t i = 0; i < atoms(); ++i) {
    const Values row = Values(average_plan_).subspan(i * pair_.b.size(), pair_.b.size());
    vec::combine(1 - share, row, share, line(u, i), row);
  }
}

double FullDual::average_error() const { return vec::l1_distance(average_marginals_, targets_); }

}  // namespace wbary
