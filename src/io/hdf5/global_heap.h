// Strings of variable length, laid out as the HDF5 file format stores them in its global heap. The
// library inserts them one by one, which for 60,000 names takes longer than the rest of a result.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace wbary::io::h5 {

/// For a file whose addresses and lengths have eight bytes, as they do by default.
class GlobalHeap {
 public:
  explicit GlobalHeap(std::span<const char* const> strings);

  /// Collections of heap objects, one after another.
  const std::string& bytes() const { return bytes_; }
  /// The elements of the dataset of strings, if the heap's bytes are at `address` in the file.
  std::string references(std::uint64_t address) const;

 private:
  struct Object {
    std::uint64_t collection;  ///< Its offset in the heap's bytes.
    std::uint32_t length;
    std::uint32_t index;
  };

  std::string bytes_;
  std::vector<Object> objects_;
};

}  // namespace wbary::io::h5
