#pragma once

#include "io/atomic_file.h"
#include "io/hdf5/h5.h"

namespace wbary::io {

/// A result that is in no file yet.
class MemoryStore final : public Store {
 public:
  struct Node {
    enum class Kind { kGroup, kReals, kIntegers, kStrings };
    Kind kind = Kind::kGroup;
    Shape shape;
    std::vector<double> values;
    std::vector<std::string> strings;
    Attributes attributes;
    std::map<std::size_t, std::string> scales;  ///< By axis.
  };
  std::map<std::string, Node> nodes;

  /// All of a result file.
  static MemoryStore load(const std::string& path);
  static MemoryStore of(const h5::File& file);
  void save(const AtomicFile& draft) const;
  void copy_to(Store& other) const;
  /// For another rank of this run.
  std::vector<double> packed() const;
  static MemoryStore unpacked(ConstValues packed);

  bool has(const std::string& path) const override { return nodes.contains(path); }
  Attributes attributes(const std::string& path) const override { return at(path).attributes; }
  Shape shape(const std::string& path) const override { return at(path).shape; }
  std::vector<double> read(const std::string& path) const override { return at(path).values; }
  std::vector<std::string> read_strings(const std::string& path) const override {
    return at(path).strings;
  }
  void read_part(const std::string& path, std::size_t first, Values out) const override;

  void set(const std::string& path, Attributes attributes) override;
  void write(const std::string& path, const Shape& shape, ConstValues values) override;
  void write(const std::string& path, const Shape& shape,
             std::span<const std::int64_t> values) override;
  void write(const std::string& path, const std::vector<std::string>& strings) override;
  using Store::reserve;
  void reserve(const std::string& path, const Shape& shape, Blank blank) override;
  void write_part(const std::string& path, std::size_t first, ConstValues values) override;
  void attach_scale(const std::string& path, std::size_t axis, const std::string& scale) override;

 private:
  const Node& at(const std::string& path) const;
};

}  // namespace wbary::io
