#include "base/buffer.h"

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <new>

namespace wbary {

Buffer::Buffer(std::size_t size) : size_(size) {
  if (size == 0) return;
  const std::size_t bytes = size * sizeof(double);
  void* start = nullptr;
  if (bytes < kHugePage) {
    if (posix_memalign(&start, 64, bytes) != 0) throw std::bad_alloc();
    block_ = {start, {0}};
    data_ = static_cast<double*>(std::memset(start, 0, bytes));
    return;
  }
  // Fresh pages are zero already, and take no memory until they are used.
  const std::size_t whole = (bytes + kHugePage - 1) / kHugePage * kHugePage;
  std::size_t room = bytes + 2 * kHugePage;
  start = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED) throw std::bad_alloc();
  block_ = {start, {room}};
  data_ = static_cast<double*>(std::align(kHugePage, bytes, start, room));
  madvise(data_, whole, MADV_HUGEPAGE);  // Only advice: a refusal is harmless.
}

void Buffer::Free::operator()(void* memory) const {
  if (mapped > 0) {
    munmap(memory, mapped);
  } else {
    std::free(memory);
  }
}

}  // namespace wbary
