#include "io/byte_stream.h"

#include <sys/mman.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <utility>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

/// Deflate cannot compress by more than this.
constexpr std::uint64_t kBestRatio = 1032;
constexpr std::size_t kPiece = std::size_t{1} << 16;

/// The length modulo 2³² that a gzipped file states in its last four bytes.
std::uint32_t stated_length(const std::string& path) {
  std::array<char, 4> bytes{};
  std::ifstream(path, std::ios::binary).seekg(-4, std::ios::end).read(bytes.data(), 4);
  std::uint32_t length = 0;
  for (std::size_t k = 4; k-- > 0;) length = length << 8 | static_cast<unsigned char>(bytes[k]);
  return length;
}

}  // namespace

void ByteStream::Close::operator()(gzFile_s* file) const { gzclose(file); }

ByteStream::ByteStream(std::string path) : path_(std::move(path)) {
  std::error_code error;
  const auto status = std::filesystem::status(path_, error);
  if (error) refuse("{}: cannot open it: {}", path_, error.message());
  if (std::filesystem::is_directory(status))
    refuse("{}: it is a folder, where a file is needed", path_);
  if (!std::filesystem::is_regular_file(status))
    refuse("{}: it is a pipe or a device, where a file is needed", path_);
  stored_size_ = std::filesystem::file_size(path_, error);
  file_.reset(gzopen(path_.c_str(), "rb"));
  if (!file_) refuse("{}: cannot open it: {}", path_, std::strerror(errno));
  gzbuffer(file_.get(), kPiece);
  gzdirect(file_.get());  // Looks at the header, after which seeks in a plain file are real seeks.
}

ByteStream ByteStream::in_memory(std::string name, FunctionRef<void(int)> fill) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      fdopen(memfd_create("wbary", MFD_CLOEXEC), "w"), std::fclose);
  if (!file) fail("{}: cannot unpack it: {}", name, std::strerror(errno));
  fill(fileno(file.get()));
  ByteStream stream(fmt::format("/proc/self/fd/{}", fileno(file.get())));
  stream.path_ = std::move(name);
  return stream;
}

std::size_t ByteStream::read_some(std::span<char> out) {
  const std::size_t count = gzfread(out.data(), 1, out.size(), file_.get());
  int code = Z_OK;
  gzerror(file_.get(), &code);
  if (code == Z_ERRNO) refuse("{}: cannot read it: {}", path_, std::strerror(errno));
  if (code == Z_BUF_ERROR) refuse("{}: the gzipped data is truncated", path_);
  if (code != Z_OK) refuse("{}: the gzipped data is damaged", path_);
  return count;
}

std::string ByteStream::peek(std::size_t count) {
  std::string bytes(count, '\0');
  seek(0);
  bytes.resize(read_some(bytes));
  seek(0);
  return bytes;
}

void ByteStream::seek(std::uint64_t offset) {
  const auto target = static_cast<z_off_t>(offset);
  if (gztell(file_.get()) != target && gzseek(file_.get(), target, SEEK_SET) < 0)
    refuse("{}: cannot reach byte {}", path_, offset);
}

void ByteStream::read(std::span<char> out) {
  if (read_some(out) < out.size())
    refuse("{}: the file is truncated at byte {}", path_, gztell(file_.get()));
}

std::string ByteStream::read_rest() {
  // As a table, a byte can become a cell and its number.
  const auto require_room = [&](std::uint64_t bytes) {
    require_memory(8 * static_cast<double>(bytes), fmt::format("{}: reading it", path_));
  };
  require_room(stored_size_);
  std::string bytes;
  for (std::size_t wanted = stored_size_ + 1;; wanted = bytes.size()) {
    const std::size_t held = bytes.size();
    require_room(held);
    bytes.resize(held + wanted);
    const std::size_t count = read_some(std::span(bytes).subspan(held));
    bytes.resize(held + count);
    if (count < wanted) return bytes;
  }
}

std::uint64_t ByteStream::skip_to_end() {
  std::string piece(kPiece, '\0');
  while (read_some(piece) == kPiece) {
  }
  return static_cast<std::uint64_t>(gztell(file_.get()));
}

void ByteStream::require_length(std::uint64_t bytes) {
  std::uint64_t length = stored_size_;
  if (gzdirect(file_.get()) == 0) {
    if (bytes > kBestRatio * stored_size_) {
      refuse(
          "{}: the file is truncated or its header is wrong: {} of gzip cannot hold the {} claimed",
          path_, format_bytes(static_cast<double>(stored_size_)),
          format_bytes(static_cast<double>(bytes)));
    }
    // The stated length covers only the last of several members, so a mismatch needs a real count.
    length = stated_length(path_) == static_cast<std::uint32_t>(bytes) ? bytes : skip_to_end();
  }
  if (length < bytes)
    refuse("{}: the file is truncated: its header claims {} bytes, but it has {}", path_, bytes,
           length);
}

void ByteStream::verify() {
  if (gzdirect(file_.get()) == 0) skip_to_end();
}

std::string read_text(const std::string& path) {
  return decode_text(ByteStream(path).read_rest(), path);
}

}  // namespace wbary::io
