#include "base/vector_ops.h"

#include "base/simd_targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "base/vector_ops.cpp"
#include <hwy/foreach_target.h>

#include "base/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace wbary::HWY_NAMESPACE {

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

vec::Extremes extremes(ConstValues x) {
  Vec lowest = splat(kInfinity);
  Vec highest = splat(kLogZero);
  auto invalid = hn::FirstN(kTag, 0);
  for_lanes(x.size(), [&](auto at) WBARY_LANES {
    const Vec value = at.load(x.data(), kLogZero);
    invalid = hn::Or(invalid, hn::IsNaN(value));
    highest = hn::Max(highest, value);
    lowest =
        hn::Min(lowest, hn::IfThenElse(hn::Gt(value, splat(kLogFloor)), value, splat(kInfinity)));
  });
  constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  if (any(invalid)) return {kNan, kNan};
  return {lane_min(lowest), lane_max(highest)};
}

double min_where(ConstValues x, ConstValues gate, double threshold) {
  Vec lowest = splat(kInfinity);
  for_lanes(x.size(), [&](auto at) WBARY_LANES {
    const auto open = hn::Gt(at.load(gate.data(), threshold), splat(threshold));
    lowest = hn::Min(lowest, hn::IfThenElse(open, at.load(x.data()), splat(kInfinity)));
  });
  return lane_min(lowest);
}

double sum(ConstValues x) {
  Vec total = splat(0);
  for_lanes(x.size(), [&](auto at) WBARY_LANES { total += at.load(x.data()); });
  return lane_sum(total);
}

double dot(ConstValues x, ConstValues y) {
  Vec total = splat(0);
  Vec other = splat(0);  // Taking turns halves the chain of dependent additions.
  for_lanes(x.size(), [&](auto at) WBARY_LANES {
    const Vec next = hn::MulAdd(at.load(x.data()), at.load(y.data()), other);
    other = total;
    total = next;
  });
  return lane_sum(total + other);
}

double l1_distance(ConstValues x, ConstValues y) {
  Vec total = splat(0);
  for_lanes(x.size(),
            [&](auto at) WBARY_LANES { total += apart(at.load(x.data()), at.load(y.data())); });
  return lane_sum(total);
}

void exp_shifted(ConstValues x, double shift, Values out) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(exp_of(at.load(x.data()) + splat(shift)), out.data());
  });
}

void log_shifted(ConstValues x, double shift, Values out) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(log_of(at.load(x.data())) + splat(shift), out.data());
  });
}

double log_plus(ConstValues x, ConstValues y, double shift, Values out) {
  Vec least = splat(kInfinity);
  for_lanes(x.size(), [&](auto at) WBARY_LANES {
    const Vec value = at.load(x.data());
    const Vec other = at.load(y.data(), kLogZero);
    least =
        hn::Min(least, hn::IfThenElse(hn::Gt(other, splat(kLogFloor)), value, splat(kInfinity)));
    at.store(log_of(value) + (other + splat(shift)), out.data());
  });
  return lane_min(least);
}

void exp_less_one(ConstValues x, Values out) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(hn::Expm1(kTag, hn::Max(at.load(x.data()), splat(-100))), out.data());
  });
}

void log_one_plus(ConstValues x, Values out) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(hn::Log1p(kTag, hn::Max(at.load(x.data()), splat(0x1p-52 - 1))), out.data());
  });
}

void combine(double a, ConstValues x, double b, ConstValues y, Values out) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(hn::MulAdd(splat(b), at.load(y.data()), splat(a) * at.load(x.data())), out.data());
  });
}

void scale(double a, ConstValues x, Values out) {
  for_lanes(x.size(),
            [=](auto at) WBARY_LANES { at.store(splat(a) * at.load(x.data()), out.data()); });
}

void add_product(ConstValues x, ConstValues y, Values out) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(hn::MulAdd(at.load(x.data()), at.load(y.data()), at.load(out.data())), out.data());
  });
}

void exp_minus(ConstValues x, ConstValues y, Values out) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    at.store(exp_of(at.load(x.data())) - at.load(y.data()), out.data());
  });
}

void scale_logs(double a, Values x) {
  for_lanes(x.size(), [=](auto at) WBARY_LANES {
    const Vec value = at.load(x.data());
    at.store(hn::IfThenElse(hn::Lt(value, splat(kLogFloor)), splat(kLogZero), splat(a) * value),
             x.data());
  });
}

void raise(double power, Values x) {
  for_lanes(x.size(),
            [=](auto at) WBARY_LANES { at.store(power_of(at.load(x.data()), power), x.data()); });
}

vec::Quotient divide(ConstValues x, ConstValues y, Values out) {
  Vec least = splat(kInfinity);
  Vec greatest = splat(0);
  for_lanes(x.size(), [&](auto at) WBARY_LANES {
    const Vec top = at.load(x.data());
    const Vec bottom = hn::IfThenElse(hn::Gt(top, splat(0)), at.load(y.data()), splat(kInfinity));
    const Vec quotient = top / bottom;
    least = hn::Min(least, bottom);
    greatest = hn::Max(greatest, quotient);
    at.store(quotient, out.data());
  });
  return {lane_min(least), lane_max(greatest)};
}

}  // namespace wbary::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace wbary {

HWY_EXPORT(target_name);
HWY_EXPORT(extremes);
HWY_EXPORT(min_where);
HWY_EXPORT(sum);
HWY_EXPORT(dot);
HWY_EXPORT(l1_distance);
HWY_EXPORT(exp_shifted);
HWY_EXPORT(log_shifted);
HWY_EXPORT(log_plus);
HWY_EXPORT(exp_less_one);
HWY_EXPORT(log_one_plus);
HWY_EXPORT(combine);
HWY_EXPORT(scale);
HWY_EXPORT(add_product);
HWY_EXPORT(exp_minus);
HWY_EXPORT(scale_logs);
HWY_EXPORT(raise);
HWY_EXPORT(divide);

std::string_view vec::instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }
vec::Extremes vec::extremes(ConstValues x) { return HWY_DYNAMIC_DISPATCH(extremes)(x); }
double vec::min_where(ConstValues x, ConstValues gate, double threshold) {
  return HWY_DYNAMIC_DISPATCH(min_where)(x, gate, threshold);
}
double vec::sum(ConstValues x) { return HWY_DYNAMIC_DISPATCH(sum)(x); }
double vec::dot(ConstValues x, ConstValues y) { return HWY_DYNAMIC_DISPATCH(dot)(x, y); }
double vec::l1_distance(ConstValues x, ConstValues y) {
  return HWY_DYNAMIC_DISPATCH(l1_distance)(x, y);
}
void vec::exp(ConstValues x, double shift, Values out) {
  HWY_DYNAMIC_DISPATCH(exp_shifted)(x, shift, out);
}
void vec::log(ConstValues x, double shift, Values out) {
  HWY_DYNAMIC_DISPATCH(log_shifted)(x, shift, out);
}
double vec::log_plus(ConstValues x, ConstValues y, double shift, Values out) {
  return HWY_DYNAMIC_DISPATCH(log_plus)(x, y, shift, out);
}
void vec::exp_less_one(ConstValues x, Values out) { HWY_DYNAMIC_DISPATCH(exp_less_one)(x, out); }
void vec::log_one_plus(ConstValues x, Values out) { HWY_DYNAMIC_DISPATCH(log_one_plus)(x, out); }
void vec::combine(double a, ConstValues x, double b, ConstValues y, Values out) {
  HWY_DYNAMIC_DISPATCH(combine)(a, x, b, y, out);
}
void vec::scale(double a, ConstValues x, Values out) { HWY_DYNAMIC_DISPATCH(scale)(a, x, out); }
void vec::add_product(ConstValues x, ConstValues y, Values out) {
  HWY_DYNAMIC_DISPATCH(add_product)(x, y, out);
}
void vec::exp_minus(ConstValues x, ConstValues y, Values out) {
  HWY_DYNAMIC_DISPATCH(exp_minus)(x, y, out);
}
void vec::scale_logs(double a, Values x) { HWY_DYNAMIC_DISPATCH(scale_logs)(a, x); }
void vec::raise(double power, Values x) {
  if (power != 1) HWY_DYNAMIC_DISPATCH(raise)(power, x);
}
vec::Quotient vec::divide(ConstValues x, ConstValues y, Values out) {
  return HWY_DYNAMIC_DISPATCH(divide)(x, y, out);
}

}  // namespace wbary
#endif
