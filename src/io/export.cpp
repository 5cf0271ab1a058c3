#include "io/export.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <zlib.h>

#include <algorithm>

#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"
#include "io/library.h"

namespace wbary::io {
namespace {

std::string gzipped(std::string_view bytes) {
  z_stream stream{};
  constexpr int kGzipWindow = 15 + 16;
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kGzipWindow, 8, Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  std::string packed;
  std::string piece(1 << 16, '\0');
  for (int status = Z_OK; status != Z_STREAM_END;) {
    const std::size_t offered = std::min(bytes.size(), piece.size());
    stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream.avail_in = static_cast<uInt>(offered);
    stream.next_out = reinterpret_cast<Bytef*>(piece.data());
    stream.avail_out = static_cast<uInt>(piece.size());
    status = deflate(&stream, offered == bytes.size() ? Z_FINISH : Z_NO_FLUSH);
    bytes.remove_prefix(offered - stream.avail_in);
    packed.append(piece, 0, piece.size() - stream.avail_out);
  }
  deflateEnd(&stream);
  return packed;
}

const Format& writer_of(const std::string& path, const Domain& domain) {
  const Format* format = format_named(path, &Format::exports);
  if (format == nullptr) refuse("{}: ‹export› writes {}", path, exportable_suffixes());
  require_library(format->library, path);
  if (format->require_fit != nullptr) format->require_fit(path, domain);
  return *format;
}

}  // namespace

std::string exportable_suffixes() {
  Format::Suffixes all;
  for (const Format& format : formats())
    all.insert(all.end(), format.exports.begin(), format.exports.end());
  std::ranges::sort(all);
  return fmt::format("{}", fmt::join(all, ", "));
}

void require_exportable(const std::string& path, const Domain& domain) { writer_of(path, domain); }

std::string exported_field(const std::string& path, const Field& field) {
  std::string bytes = writer_of(path, field.domain).encode(path, field);
  return has_suffix(path, ".gz") ? gzipped(bytes) : std::move(bytes);
}

}  // namespace wbary::io
