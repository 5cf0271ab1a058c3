// Include before any Highway header. The kernels keep vectors in arrays, which scalable vectors
// do not allow, and SSSE3 would add build time for machines that the plain target serves.
#pragma once

#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace wbary {

/// Treats subnormal numbers as zero within a scope. Gaussian kernels are full of them, and they
/// can slow a product a hundredfold; kSafeRatio accounts for what is dropped.
class FlushSubnormals {
 public:
#if defined(__x86_64__)
  FlushSubnormals() : saved_(_mm_getcsr()) { _mm_setcsr(saved_ | 0x8040U); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
#else
  FlushSubnormals() {}
#endif
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  [[maybe_unused]] unsigned saved_ = 0;
};

}  // namespace wbary
