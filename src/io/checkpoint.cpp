#include "io/checkpoint.h"

#include <zlib.h>

#include <fstream>
#include <optional>

#include "base/refuse.h"
#include "io/atomic_file.h"
#include "io/byte_stream.h"
#include "io/result_file.h"
#include "network/root.h"
#include "network/rows.h"

namespace wbary::io {
namespace {

constexpr std::int64_t kCheckpointVersion = 1;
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

template <class T>
T attribute(const h5::Attributes& attributes, const std::string& key, const std::string& path) {
  const auto found = attributes.find(key);
  const T* value = found == attributes.end() ? nullptr : std::get_if<T>(&found->second);
  if (value == nullptr) refuse("{}: the checkpoint lacks '{}'", path, key);
  return *value;
}

h5::File open_checkpoint(const std::string& path, const Snapshot& snapshot) {
  std::string seal;
  try {
    seal = ByteStream(path).peek(kSealBytes);
  } catch (const InputError& error) {
    refuse("checkpoint {}", error.what());
  }
  if (!seal.starts_with(kMagic))
    refuse("{}: it is not a wbary checkpoint, or its start is damaged", path);
  if (seal != seal_of(path))
    refuse("{}: the checkpoint is damaged: its length or checksum is wrong", path);
  h5::File file = h5::File::open(path);
  if (const auto found = attribute<std::int64_t>(file.attributes("/"), "checkpoint_version", path);
      found > kCheckpointVersion) {
    refuse("{}: the checkpoint's version is {}, and this wbary reads up to {}", path, found,
           kCheckpointVersion);
  }
  const h5::Attributes identity = file.attributes("/identity");
  std::string differences;
  for (const auto& [key, now] : snapshot.identity) {
    const auto then = attribute<std::string>(identity, key, path);
    if (then == now) continue;
    const bool digest = key == "measures" || key == "cost" || key == "weights" || key == "graph";
    differences += differences.empty() ? "" : "; ";
    differences += digest ? fmt::format("other {}", key)
                          : fmt::format("{} was {} and is now {}", key, then, now);
  }
  if (!differences.empty())
    refuse("{}: the checkpoint is from a different run: {}", path, differences);
  return file;
}

}  // namespace

void save_checkpoint(const std::string& path, const Snapshot& snapshot, const Roster& roster) {
  std::optional<AtomicFile> atomic;
  std::optional<h5::File> file;
  on_root(roster.comm(), [&] {
    atomic.emplace(path).sweep();
    file = h5::File::create(atomic->path(), path, kSealBytes);
    file->set("/", {{"checkpoint_version", kCheckpointVersion},
                    {"wbary_version", std::string(version())}});
    file->set("/identity", {snapshot.identity.begin(), snapshot.identity.end()});
    file->set("/state", {snapshot.scalars.begin(), snapshot.scalars.end()});
    write_history(*file, snapshot.history);
    for (const Snapshot::Field& field : snapshot.fields)
      file->reserve("/agents/" + field.name, {roster.agents(), field.width});
  });
  for (const Snapshot::Field& field : snapshot.fields) {
    collect_rows(roster, field.rows, field.width, [&](std::size_t agent, Values row) {
      file->write_row("/agents/" + field.name, agent, row);
    });
  }
  on_root(roster.comm(), [&] {
    file->close();
    atomic->write(seal_of(atomic->path()));
    atomic->commit();
  });
}

void load_checkpoint(const std::string& path, Snapshot& snapshot, const Roster& roster) {
  std::optional<h5::File> file;
  std::vector<double> scalars;
  on_root(roster.comm(), [&] {
    file = open_checkpoint(path, snapshot);
    const h5::Attributes state = file->attributes("/state");
    for (const auto& entry : snapshot.scalars)
      scalars.push_back(attribute<double>(state, entry.first, path));
    snapshot.history = read_history(*file);
    for (const Snapshot::Field& field : snapshot.fields) {
      if (file->shape("/agents/" + field.name) != Shape{roster.agents(), field.width})
        refuse("{}: the checkpoint's '{}' has the wrong shape", path, field.name);
    }
  });
  roster.comm().broadcast(scalars);
  roster.comm().broadcast(snapshot.history);
  auto next = scalars.begin();
  for (auto& entry : snapshot.scalars) entry.second = *next++;
  for (const Snapshot::Field& field : snapshot.fields) {
    deal_rows(roster, field.rows, field.width, [&](std::size_t agent, Values row) {
      file->read("/agents/" + field.name, 0, agent, row);
    });
  }
}

}  // namespace wbary::io
