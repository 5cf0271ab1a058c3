#include "io/hdf5/global_heap.h"

#include <algorithm>
#include <boost/endian/conversion.hpp>
#include <cstring>

namespace wbary::io::h5 {
namespace {

/// The format's sizes: of a collection's or an object's header, and of a reference.
constexpr std::size_t kHeader = 16;
constexpr std::size_t kReference = 16;
constexpr std::size_t kSmallestCollection = 4096;
/// A reader loads a whole collection for one string. This also keeps the indices within 16 bits.
constexpr std::size_t kFullCollection = std::size_t{1} << 16;

std::size_t object_size(std::size_t length) { return kHeader + (length + 7) / 8 * 8; }

template <class Integer>
void put(std::string& bytes, std::size_t at, Integer value) {
  boost::endian::native_to_little_inplace(value);
  std::memcpy(&bytes[at], &value, sizeof value);
}

}  // namespace

GlobalHeap::GlobalHeap(std::span<const char* const> strings) {
  std::vector<std::size_t> ends;  // Of the collections.
  std::size_t size = 0;
  objects_.reserve(strings.size());
  while (objects_.size() < strings.size()) {
    const std::size_t first = size;
    size += kHeader;
    for (std::uint32_t index = 1;
         objects_.size() < strings.size() && size < first + kFullCollection; ++index) {
      const std::size_t length = std::strlen(strings[objects_.size()]);
      objects_.push_back({first, static_cast<std::uint32_t>(length), index});
      size += object_size(length);
    }
    size = std::max(size + kHeader, first + kSmallestCollection);
    ends.push_back(size);
  }

  bytes_.resize(size);
  std::size_t first = 0;
  std::size_t k = 0;
  for (const std::size_t end : ends) {
    bytes_.replace(first, 5, "GCOL\1");
    put<std::uint64_t>(bytes_, first + 8, end - first);
    std::size_t at = first + kHeader;
    for (; k < objects_.size() && objects_[k].collection == first; ++k) {
      const std::size_t length = objects_[k].length;
      put(bytes_, at, static_cast<std::uint16_t>(objects_[k].index));
      put<std::uint64_t>(bytes_, at + 8, length);
      std::copy_n(strings[k], length, &bytes_[at + kHeader]);
      at += object_size(length);
    }
    put<std::uint64_t>(bytes_, at + 8, end - at);  // Object 0 is the free space.
    first = end;
  }
}

std::string GlobalHeap::references(std::uint64_t address) const {
  std::string elements(kReference * objects_.size(), '\0');
  std::size_t at = 0;
  for (const Object& object : objects_) {
    put(elements, at, object.length);
    put(elements, at + 4, address + object.collection);
    put(elements, at + 12, object.index);
    at += kReference;
  }
  return elements;
}

}  // namespace wbary::io::h5
