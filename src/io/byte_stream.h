#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "base/function_ref.h"

struct gzFile_s;

namespace wbary::io {

/// The bytes of a file, inflated if it is gzipped. Every failure is an InputError naming it.
class ByteStream {
 public:
  explicit ByteStream(std::string path);
  /// A file that only this stream can reach. `fill` writes it through a descriptor.
  static ByteStream in_memory(std::string name, FunctionRef<void(int)> fill);

  const std::string& name() const { return path_; }
  /// Up to `count` bytes from the start.
  std::string peek(std::size_t count);
  void seek(std::uint64_t offset);
  /// Refuses a file that ends too soon.
  void read(std::span<char> out);
  std::string read_rest();
  /// Refuses a file shorter than its header claims, before anything is allocated for it.
  void require_length(std::uint64_t bytes);
  /// Reads on to the end, where a gzipped file's checksum is compared.
  void verify();

 private:
  std::size_t read_some(std::span<char> out);
  std::uint64_t skip_to_end();

  struct Close {
    void operator()(gzFile_s* file) const;
  };
  std::string path_;
  std::uint64_t stored_size_ = 0;
  std::unique_ptr<gzFile_s, Close> file_;
};

/// A text file, as `decode_text` gives it.
std::string read_text(const std::string& path);

}  // namespace wbary::io
