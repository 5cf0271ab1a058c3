// Elementwise operations and reductions, with the instruction set chosen at run time. An output
// may be one of the inputs. Each reduction runs in a fixed order.
#pragma once

#include <string_view>

#include "base/buffer.h"

namespace wbary::vec {

/// The instruction set in use, such as "AVX2".
std::string_view instruction_set();

struct Extremes {
  double lowest;
  double highest;
};
/// Of the values that are not log 0. NaN anywhere makes both NaN.
Extremes extremes(ConstValues x);
/// The least x[i] with gate[i] > threshold.
double min_where(ConstValues x, ConstValues gate, double threshold);
double sum(ConstValues x);
double dot(ConstValues x, ConstValues y);
double l1_distance(ConstValues x, ConstValues y);

/// out = exp(x + shift)
void exp(ConstValues x, double shift, Values out);
/// out = log(x) + shift, or kLogZero
void log(ConstValues x, double shift, Values out);
/// out = log(x) + y + shift. Returns the least x[i] whose y[i] is not log 0.
double log_plus(ConstValues x, ConstValues y, double shift, Values out);
/// out = exp(x) - 1, and out = log(1 + x), to full accuracy near 0.
void exp_less_one(ConstValues x, Values out);
void log_one_plus(ConstValues x, Values out);
/// out = a x + b y
void combine(double a, ConstValues x, double b, ConstValues y, Values out);
/// out = a x
void scale(double a, ConstValues x, Values out);
/// out += x y, over the length of x.
void add_product(ConstValues x, ConstValues y, Values out);
/// out = exp(x) - y
void exp_minus(ConstValues x, ConstValues y, Values out);
/// x = a x for logarithms: log 0 stays as it is.
void scale_logs(double a, Values x);
/// x = x^power, for non-negative x and a positive power.
void raise(double power, Values x);

struct Quotient {
  double least_divisor;  ///< Among those that divide a positive number.
  double greatest;
};
/// out = x / y, and 0 where x is 0.
Quotient divide(ConstValues x, ConstValues y, Values out);

}  // namespace wbary::vec

namespace wbary {

/// Σ mass × logs, where a logarithm need not be finite unless its mass is positive.
inline double dot_where_positive(ConstValues mass, ConstValues logs) {
  long double sum = 0;
  for (std::size_t k = 0; k < mass.size(); ++k) sum += mass[k] > 0 ? mass[k] * logs[k] : 0;
  return static_cast<double>(sum);
}

}  // namespace wbary
