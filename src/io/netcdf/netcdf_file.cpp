#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>
#include <filesystem>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/hdf5/coordinates.h"
#include "io/library.h"
#include "io/netcdf/netcdf.h"

namespace wbary::io::netcdf {
namespace {

constexpr std::size_t kLongestHeader = 1 << 20;

double in_words(double bytes) { return 4 * std::ceil(bytes / 4); }

/// It looks as its copy in netCDF-4 would: a dimension is a scale, with coordinates or bare.
class ClassicFile final : public h5::Variables {
 public:
  explicit ClassicFile(Candidate& file)
      : path_(file.path()), name_(file.stream.peek(kLongestHeader)) {
    const Lock lock;
    // The library copies out a name of any length that a header claims. In memory it cannot read
    // past the end, so once the header opens there, that memory holds any of its names.
    name_.append(8192, '\0');
    check(NETCDF(nc_open_mem)("header", NC_NOWRITE, name_.size(), name_.data(), &id_));
    NETCDF(nc_close)(id_);
    // The library would take some relative names for addresses on a network.
    check(NETCDF(nc_open)(std::filesystem::canonical(path_).c_str(), NC_NOWRITE, &id_));
  }
  ClassicFile(const ClassicFile&) = delete;
  ClassicFile& operator=(const ClassicFile&) = delete;
  ~ClassicFile() override {
    const Lock lock;
    NETCDF(nc_close)(id_);
  }

  /// Reads the header. Returns the least size of a file that has it, since the library reads zeros
  /// beyond the end of a short one.
  double survey(int version) {
    const Lock lock;
    const double count = version == 5 ? 8 : 4;
    const auto size_of_name = [&](const std::string& path) {
      return count + in_words(static_cast<double>(path.size() - 1));
    };
    int dimensions = 0, variables = 0, attributes = 0, records = -1;
    check(NETCDF(nc_inq)(id_, &dimensions, &variables, &attributes, &records));
    double bytes =
        4 + count + 3 * (4 + count) + take_attributes(NC_GLOBAL, attributes, count, all_["/"]);
    for (int k = 0; k < dimensions; ++k) {
      check(NETCDF(nc_inq_dim)(id_, k, name_.data(), &lengths_.emplace_back()));
      bytes += size_of_name(scales_.emplace_back(fmt::format("/{}", name_.data()))) + count;
    }
    for (int k = 0; k < variables; ++k) {
      Variable each{k};
      int rank = 0;
      check(NETCDF(nc_inq_var)(id_, k, name_.data(), &each.type, &rank, nullptr, &attributes));
      each.dimensions.resize(static_cast<std::size_t>(rank));
      check(NETCDF(nc_inq_vardimid)(id_, k, each.dimensions.data()));
      double data = bytes_of(each.type);
      for (const int dimension : each.dimensions) {
        each.shape.push_back(lengths_.at(static_cast<std::size_t>(dimension)));
        data *= static_cast<double>(each.shape.back());
      }
      const std::string path = fmt::format("/{}", name_.data());
      bytes += size_of_name(path) + (3 + rank) * count + (version == 1 ? 12 : 16) + data +
               take_attributes(k, attributes, count, each);
      all_[path] = std::move(each);
    }
    for (const std::string& scale : scales_)
      all_.try_emplace(scale, Variable{.attributes = {{"NAME", std::string(h5::kBareDimension)}}});
    std::string().swap(name_);
    return bytes;
  }

  std::vector<std::string> datasets(bool with_scales) const override {
    std::vector<std::string> paths;
    for (const auto& [path, each] : all_) {
      if (each.id != NC_GLOBAL && (with_scales || std::ranges::count(scales_, path) == 0))
        paths.push_back(path);
    }
    return paths;
  }
  bool is_dataset(const std::string& path) const override {
    return all_.contains(path) && all_.at(path).id != NC_GLOBAL;
  }
  bool is_netcdf() const override { return true; }
  std::string scale_of(const std::string& path, std::size_t axis) const override {
    return scales_.at(static_cast<std::size_t>(all_.at(path).dimensions.at(axis)));
  }
  std::string label_of(const std::string& /*path*/, std::size_t /*axis*/) const override {
    return "";
  }
  /// The last axis of text counts its characters.
  Shape lengths(const std::string& path) const override {
    Shape shape = all_.at(path).shape;
    if (!holds_numbers(path) && !shape.empty()) shape.pop_back();
    return shape;
  }
  bool holds_numbers(const std::string& path) const override {
    return all_.at(path).type != NC_CHAR;
  }
  Type type(const std::string& path) const override {
    const nc_type type = all_.at(path).type;
    const bool is_signed =
        type == NC_BYTE || type == NC_SHORT || type == NC_INT || type == NC_INT64;
    return {type == NC_CHAR ? 'S'
            : is_real(type) ? 'f'
            : is_signed     ? 'i'
                            : 'u',
            static_cast<std::size_t>(bytes_of(type))};
  }
  bool is_integer_attribute(const std::string& path, const std::string& name) const override {
    const Lock lock;
    nc_type type = NC_NAT;
    check(NETCDF(nc_inq_atttype)(id_, all_.at(path).id, name.c_str(), &type));
    return type != NC_CHAR && !is_real(type);
  }
  Attributes attributes(const std::string& path) const override { return all_.at(path).attributes; }

  void read(const std::string& path, std::size_t axis, std::size_t first,
            Values out) const override {
    const Lock lock;
    const Variable& each = all_.at(path);
    Shape start(each.shape.size()), counts = each.shape;
    start.at(axis) = first;
    counts[axis] = 1;
    counts[axis] = out.size() / size_of(counts);
    check(NETCDF(nc_get_vara_double)(id_, each.id, start.data(), counts.data(), out.data()));
  }
  std::vector<double> read(const std::string& path) const override {
    const Variable& each = all_.at(path);
    require_memory(8 * static_cast<double>(size_of(each.shape)),
                   fmt::format("{}: {}", path_, path));
    std::vector<double> values(size_of(each.shape));
    const Lock lock;
    check(NETCDF(nc_get_var_double)(id_, each.id, values.data()));
    return values;
  }
  std::vector<std::string> read_strings(const std::string& path) const override {
    const Variable& each = all_.at(path);
    std::string text(size_of(each.shape), '\0');
    const Lock lock;
    check(NETCDF(nc_get_var_text)(id_, each.id, text.data()));
    std::vector<std::string> strings;
    for (std::size_t at = 0; at < text.size(); at += each.shape.back())
      strings.push_back(unpadded(text.substr(at, each.shape.back())));
    return strings;
  }
  void read_part(const std::string& path, std::size_t first, Values out) const override {
    if (out.empty()) return;
    const Shape& shape = all_.at(path).shape;
    const std::size_t row = size_of(shape) / shape.at(0);
    std::vector<double> rows((first % row + out.size() + row - 1) / row * row);
    read(path, 0, first / row, rows);
    copy_values(ConstValues(rows).subspan(first % row, out.size()), out);
  }

 private:
  struct Variable {
    int id = NC_GLOBAL;  ///< That also marks a bare dimension.
    nc_type type = NC_NAT;
    std::vector<int> dimensions{};
    Shape shape{};
    Attributes attributes{};
  };

  static bool is_real(nc_type type) { return type == NC_FLOAT || type == NC_DOUBLE; }
  static std::string unpadded(const std::string& text) {
    return as_utf8(text.substr(0, text.find('\0')));
  }

  void check(int status) const {
    if (status != NC_NOERR)
      refuse("{}: it is damaged or packed; {}", path_, NETCDF(nc_strerror)(status));
  }

  double bytes_of(nc_type type) const {
    const Lock lock;
    std::size_t bytes = 0;
    check(NETCDF(nc_inq_type)(id_, type, nullptr, &bytes));
    return static_cast<double>(bytes);
  }

  /// Returns their size in a header whose counts take `count` bytes.
  double take_attributes(int variable, int attributes, double count, Variable& into) {
    double bytes = 0;
    for (int k = 0; k < attributes; ++k) {
      nc_type type = NC_NAT;
      std::size_t length = 0;
      check(NETCDF(nc_inq_attname)(id_, variable, k, name_.data()));
      check(NETCDF(nc_inq_att)(id_, variable, name_.data(), &type, &length));
      if (type == NC_CHAR) {
        std::string text(length, '\0');
        check(NETCDF(nc_get_att_text)(id_, variable, name_.data(), text.data()));
        into.attributes[name_.data()] = unpadded(text);
      } else {
        std::vector<double> numbers(length);
        check(NETCDF(nc_get_att_double)(id_, variable, name_.data(), numbers.data()));
        into.attributes[name_.data()] = numbers;
      }
      bytes += 4 + 2 * count +
               in_words(static_cast<double>(std::string_view(name_.data()).size())) +
               in_words(static_cast<double>(length) * bytes_of(type));
    }
    return bytes;
  }

  std::string path_;
  std::string name_;  ///< Room for one, while the header is surveyed.
  int id_ = 0;
  std::vector<std::string> scales_;  ///< Each dimension's path.
  Shape lengths_;
  std::map<std::string, Variable> all_;
};

}  // namespace

ArrayPtr open(Candidate& candidate) {
  const std::string& part = candidate.part;
  auto file = std::make_unique<ClassicFile>(candidate);
  candidate.stream.require_length(
      static_cast<std::uint64_t>(std::min(file->survey(candidate.start[3]), 1e18)));
  ArrayInfo info;
  const std::string chosen = part.empty() ? h5::only_dataset(*file, candidate, info.notes)
                             : part.starts_with('/') ? part
                                                     : "/" + part;
  if (!file->is_dataset(chosen)) h5::refuse_missing(*file, candidate, chosen);
  info.name = part.empty() ? candidate.path() : fmt::format("{}:{}", candidate.path(), chosen);
  if (!file->holds_numbers(chosen))
    refuse("{}: {} is text, and no array of numbers", candidate.path(), chosen);
  info.shape = file->lengths(chosen);
  h5::describe_values(*file, chosen, info);
  info.dimensions = h5::dimensions_of(*file, chosen);
  return h5::dataset_array(std::move(info), std::move(file), chosen);
}

}  // namespace wbary::io::netcdf
