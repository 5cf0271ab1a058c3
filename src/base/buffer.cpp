#include "base/buffer.h"

#include <sys/mman.h>

#include <new>

namespace wbary {

Buffer::Buffer(std::size_t size) : size_(size) {
  if (size == 0) return;
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  const std::size_t bytes = size * sizeof(double);
  const bool huge = bytes >= kHugePage;
  void* memory = nullptr;
  if (posix_memalign(&memory, huge ? kHugePage : 64, bytes) != 0) throw std::bad_alloc();
  data_.reset(static_cast<double*>(memory));
  if (huge) madvise(memory, bytes, MADV_HUGEPAGE);  // Only advice: a refusal is harmless.
}

}  // namespace wbary
