#include "io/results/sealed.h"

#include <zlib.h>

#include <array>
#include <fstream>
#include <vector>

#include "io/byte_stream.h"
#include "network/root.h"
#include "wbary/options.h"

namespace wbary::io {
namespace {

constexpr std::string_view kMagic = "wbary checkpoint";
/// HDF5 ignores this many leading bytes. They hold the seal, so that damage is found before HDF5
/// parses anything.
constexpr std::size_t kSealBytes = 512;

/// The magic words, then the length and the CRC-32 of the rest of the file.
std::string seal_of(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  file.seekg(kSealBytes);
  std::string piece(std::size_t{1} << 20, '\0');
  uLong crc = crc32(0, nullptr, 0);
  std::streamsize length = 0;
  while (file.read(piece.data(), static_cast<std::streamsize>(piece.size())).gcount() > 0) {
    crc =
        crc32(crc, reinterpret_cast<const Bytef*>(piece.data()), static_cast<uInt>(file.gcount()));
    length += file.gcount();
  }
  std::string seal = fmt::format("{}: {} bytes, crc32 {:08x}\n", kMagic, length, crc);
  seal.resize(kSealBytes);
  return seal;
}

}  // namespace

SealedWriter::SealedWriter(const std::string& path, int layout, const Identity& identity)
    : draft_(files_.add(path)), file_(h5::File::create(draft_.path(), path, kSealBytes)) {
  file_.set("/", {{"checkpoint_version", std::int64_t{layout}},
                  {"wbary_version", std::string(version())}});
  file_.set("/identity", {identity.begin(), identity.end()});
}

void SealedWriter::commit() {
  file_.close();
  draft_.write(seal_of(draft_.path()));
  files_.commit();
}

bool is_checkpoint(const std::string& path) {
  return ByteStream(path).peek(kMagic.size()) == kMagic;
}

h5::File open_sealed(const std::string& path) {
  std::string seal;
  try {
    seal = ByteStream(path).peek(kSealBytes);
  } catch (const InputError& error) {
    refuse_at("checkpoint ", error);
  }
  if (!seal.starts_with(kMagic))
    refuse("{}: it is not a wbary checkpoint, or its start is damaged", path);
  if (seal != seal_of(path))
    refuse("{}: the checkpoint is damaged: its length or checksum is wrong", path);
  return h5::File::open(path);
}

void require_readable(const h5::File& file, int version, const std::string& path) {
  const auto found = attribute<std::int64_t>(file.attributes("/"), "checkpoint_version", path);
  if (found > version)
    refuse("{}: the checkpoint's version is {}, and this wbary reads up to {}", path, found,
           version);
}

void require_same_run(const h5::File& file, const Identity& wanted, const std::string& path) {
  Attributes identity = file.attributes("/identity");
  for (const auto& entry : identity_defaults()) identity.insert(entry);
  identity.insert(kDenseMatrix);
  // Only a barycenter has agents, and only k-means has clusters.
  for (const char* key : {"agents", "clusters"}) {
    if (identity.contains(key) != wanted.contains(key))
      refuse("{}: the checkpoint is from another command", path);
  }
  std::string differences;
  for (const auto& [key, now] : wanted) {
    const auto then = attribute<std::string>(identity, key, path);
    if (then == now) continue;
    const bool digest = key == "measures" || key == "cost" || key == "weights" || key == "graph";
    differences += differences.empty() ? "" : "; ";
    differences += digest ? fmt::format("other {}", key)
                          : fmt::format("{} was {} and is now {}", key, then, now);
  }
  if (!differences.empty())
    refuse("{}: the checkpoint is from a different run: {}", path, differences);
}

EarlierRun earlier_run(const std::string& path, const Communicator& comm) {
  std::vector<std::string> words;
  std::array<double, 2> figures{};
  on_root(comm, [&] {
    const h5::File file = open_sealed(path);
    const Attributes identity = file.attributes("/identity");
    for (const auto& entry : identity)
      words.insert(words.end(), {entry.first, attribute<std::string>(identity, entry.first, path)});
    Attributes state = file.attributes("/state");
    state.try_emplace("stage_level", 0.0);
    figures = {attribute<double>(state, "stage_level", path),
               static_cast<double>(
                   attribute<std::int64_t>(file.attributes("/"), "checkpoint_version", path))};
  });
  broadcast_strings(comm, words);
  comm.max(figures);
  EarlierRun run{{}, static_cast<std::int64_t>(figures[0]), static_cast<std::int64_t>(figures[1])};
  for (std::size_t k = 0; k + 1 < words.size(); k += 2) run.identity[words[k]] = words[k + 1];
  return run;
}

}  // namespace wbary::io
