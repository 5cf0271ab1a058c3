#include "io/results/checkpoint.h"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <fstream>
#include <optional>

#include "base/refuse.h"
#include "base/text.h"
#include "io/atomic_file.h"
#include "io/byte_stream.h"
#include "io/results/result_file.h"
#include "network/root.h"
#include "network/rows.h"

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

/// Every version has these, and no default could stand in for them.
bool is_essential(const std::string& key) {
  return key == "rounds" || key == "stage_reg" || key == "stage_tol" || key == "iterate";
}

template <class T>
T attribute(const h5::Attributes& attributes, const std::string& key, const std::string& path) {
  const auto found = attributes.find(key);
  const T* value = found == attributes.end() ? nullptr : std::get_if<T>(&found->second);
  if (value == nullptr) refuse("{}: the checkpoint lacks '{}'", path, key);
  return *value;
}

h5::File open_sealed(const std::string& path) {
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
  return h5::File::open(path);
}

std::string dataset_of(const Snapshot::Field& field) { return "/agents/" + field.name; }

/// The settings, scalars and fields of the file that the snapshot has no place for.
std::vector<std::string> unknown_keys(const h5::File& file, const Snapshot& snapshot) {
  std::vector<std::string> unknown;
  for (const auto& entry : file.attributes("/identity")) {
    if (!snapshot.identity.contains(entry.first)) unknown.push_back(excerpt(entry.first));
  }
  for (const auto& entry : file.attributes("/state")) {
    if (!snapshot.scalars.contains(entry.first)) unknown.push_back(excerpt(entry.first));
  }
  for (const std::string& dataset : file.datasets()) {
    if (!dataset.starts_with("/history/") &&
        std::ranges::find(snapshot.fields, dataset, dataset_of) == snapshot.fields.end())
      unknown.push_back(excerpt(dataset));
  }
  return unknown;
}

void require_same_run(const h5::File& file, const Snapshot& snapshot, const std::string& path) {
  h5::Attributes identity = file.attributes("/identity");
  identity.insert(snapshot.defaults.begin(), snapshot.defaults.end());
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
}

/// Other settings have other state, so the unknown keys of an earlier version are named only if the
/// settings agree.
h5::File open_checkpoint(const std::string& path, const Snapshot& snapshot) {
  h5::File file = open_sealed(path);
  const auto found = attribute<std::int64_t>(file.attributes("/"), "checkpoint_version", path);
  if (found <= snapshot.version) require_same_run(file, snapshot, path);
  if (const auto unknown = unknown_keys(file, snapshot); !unknown.empty()) {
    refuse(
        "{}: the checkpoint, of version {}, has {}, which this wbary does not know; it reads up "
        "to version {}",
        path, found, fmt::join(unknown, ", "), snapshot.version);
  }
  if (found > snapshot.version) {
    refuse("{}: the checkpoint's version is {}, and this wbary reads up to {}", path, found,
           snapshot.version);
  }
  return file;
}

}  // namespace

std::map<std::string, std::string> checkpoint_identity(const std::string& path,
                                                       const Communicator& comm) {
  std::vector<std::string> words;
  on_root(comm, [&] {
    const h5::Attributes identity = open_sealed(path).attributes("/identity");
    for (const auto& entry : identity)
      words.insert(words.end(), {entry.first, attribute<std::string>(identity, entry.first, path)});
  });
  broadcast_strings(comm, words);
  std::map<std::string, std::string> identity;
  for (std::size_t k = 0; k + 1 < words.size(); k += 2) identity[words[k]] = words[k + 1];
  return identity;
}

void save_checkpoint(const std::string& path, const Snapshot& snapshot, const Roster& roster) {
  std::optional<AtomicFile> atomic;
  std::optional<h5::File> file;
  on_root(roster.comm(), [&] {
    atomic.emplace(path).sweep();
    file = h5::File::create(atomic->path(), path, kSealBytes);
    file->set("/", {{"checkpoint_version", std::int64_t{snapshot.version}},
                    {"wbary_version", std::string(version())}});
    file->set("/identity", {snapshot.identity.begin(), snapshot.identity.end()});
    file->set("/state", {snapshot.scalars.begin(), snapshot.scalars.end()});
    write_history(*file, snapshot.history);
    for (const Snapshot::Field& field : snapshot.fields)
      file->reserve(dataset_of(field), {roster.agents(), field.width});
  });
  for (const Snapshot::Field& field : snapshot.fields) {
    collect_rows(roster, field.rows, field.width, [&](std::size_t agent, Values row) {
      file->write_row(dataset_of(field), agent, row);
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
  std::vector<std::size_t> stored_fields;
  on_root(roster.comm(), [&] {
    file = open_checkpoint(path, snapshot);
    h5::Attributes state = file->attributes("/state");
    for (const auto& [key, fallback] : snapshot.scalars) {
      if (!is_essential(key)) state.try_emplace(key, fallback);
      scalars.push_back(attribute<double>(state, key, path));
    }
    snapshot.history = read_history(*file);
    for (std::size_t k = 0; k < snapshot.fields.size(); ++k) {
      const Snapshot::Field& field = snapshot.fields[k];
      if (!file->has(dataset_of(field))) {
        if (is_essential(field.name)) refuse("{}: the checkpoint lacks '{}'", path, field.name);
        continue;
      }
      if (file->shape(dataset_of(field)) != Shape{roster.agents(), field.width})
        refuse("{}: the checkpoint's '{}' has the wrong shape", path, field.name);
      stored_fields.push_back(k);
    }
  });
  roster.comm().broadcast(scalars);
  roster.comm().broadcast(stored_fields);
  roster.comm().broadcast(snapshot.history);
  auto next = scalars.begin();
  for (auto& entry : snapshot.scalars) entry.second = *next++;
  for (const std::size_t k : stored_fields) {
    const Snapshot::Field& field = snapshot.fields[k];
    deal_rows(roster, field.rows, field.width,
              [&](std::size_t agent, Values row) { file->read(dataset_of(field), 0, agent, row); });
  }
}

}  // namespace wbary::io
