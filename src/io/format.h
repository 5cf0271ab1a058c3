// The formats of array files. Each is one file, formats/NAME.cpp, that defines `NAME_format()`; the
// build lists those files in the one table that opening, listing folders and exporting consult.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/byte_stream.h"
#include "io/table/table.h"
#include "problem/domain.h"

namespace wbary::io {

struct ReadOptions {
  bool invert = false;
  TableOptions table;
  bool colour = false;       ///< Pictures keep their channels, as a last axis.
  double absent = 0;         ///< The value of the entries that a sparse matrix lacks.
  std::string usual_part{};  ///< The array to take from a file that has several, if none is named.
};

/// A file whose format is to be found.
struct Candidate {
  ByteStream stream;
  std::string start;  ///< Its first few hundred bytes.
  std::string part;   ///< NAME in FILE:NAME, or empty.
  ReadOptions options;

  const std::string& path() const { return stream.name(); }
};

struct Format {
  /// Formats are tried in this order.
  enum class Evidence {
    kName,       ///< Its bytes could be anything.
    kSignature,  ///< The first bytes tell.
    kSearch,     ///< The file must be looked through.
    kLoose,      ///< A few bytes that another format's data could hold by chance.
    kNone,       ///< It takes whatever no other format does.
  };
  using Suffixes = std::vector<std::string_view>;

  std::string_view name;
  Evidence evidence = Evidence::kSignature;
  std::string_view library;  ///< The optional one that `open` and `encode` need, if any.
  bool (*recognizes)(const Candidate& file) = nullptr;
  ArrayPtr (*open)(Candidate& file) = nullptr;
  bool has_parts = false;  ///< FILE:NAME picks one of its arrays.

  Suffixes binding;  ///< A file so named is data, and is damaged if it is not of this format.
  Suffixes usual;    ///< A file so named is data, of whatever format.
  Suffixes vague;    ///< In a folder, a file so named is data only if no other is.

  Suffixes exports;
  /// Refuses a domain that the format cannot hold. May be null.
  void (*require_fit)(const std::string& path, const Domain& domain) = nullptr;
  /// The content of the file `path`, before any compression.
  std::string (*encode)(const std::string& path, const Field& field) = nullptr;
};

/// All formats, in the order in which they are tried.
std::span<const Format> formats();
/// The format that lists the ending of `path` among its `suffixes`, or null.
const Format* format_named(const std::string& path, Format::Suffixes Format::*suffixes);

/// The one of a file's arrays that `file.part` names, or else its only one.
std::size_t choose_part(const Candidate& file, std::vector<std::string> names);

/// Opens `FILE` or `FILE:NAME`, telling the format from the content. Throws InputError.
ArrayPtr open_array(const std::string& spec, const ReadOptions& options = {});
/// The file of such a spec.
std::string file_of(const std::string& spec);
/// Its NAME, or nothing.
std::string part_of(const std::string& spec);

bool is_data_name(const std::string& path);
bool may_be_data_name(const std::string& path);
/// Whether it is named as a format that is known, but not read.
bool is_unread_name(const std::string& path);

}  // namespace wbary::io
