#include "io/hdf5/packing.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "base/text.h"

namespace wbary::io::h5 {
namespace {

std::vector<double> numbers(const Attributes& attributes, const std::string& name) {
  const auto found = attributes.find(name);
  if (found == attributes.end()) return {};
  if (const auto* list = std::get_if<std::vector<double>>(&found->second)) return *list;
  if (const auto* real = std::get_if<double>(&found->second)) return {*real};
  if (const auto* integer = std::get_if<std::int64_t>(&found->second))
    return {static_cast<double>(*integer)};
  const std::optional<double> written = parse_real(std::get<std::string>(found->second));
  return written ? std::vector{*written} : std::vector<double>();
}

/// What netCDF leaves in a value that was never written. Bytes have none.
std::optional<double> unwritten(Variables::Type type, bool is_netcdf) {
  if (type.kind == 'f') return 9.9692099683868690e+36;
  if (!is_netcdf || type.bytes == 1) return std::nullopt;
  const int bits = 8 * static_cast<int>(type.bytes);
  return type.kind == 'u' ? std::ldexp(1.0, bits) - 1 : 1 - std::ldexp(1.0, bits - 1);
}

}  // namespace

Packing::Packing(const Variables& file, const std::string& path)
    : lowest_(-INFINITY), highest_(INFINITY) {
  const Attributes attributes = file.attributes(path);
  const Variables::Type type = file.type(path);
  const auto take = [&](const char* name, std::size_t index, double& into) {
    if (const std::vector<double> found = numbers(attributes, name); index < found.size())
      into = found[index];
  };
  take("scale_factor", 0, scale_);
  take("add_offset", 0, offset_);
  gaps_ = numbers(attributes, "_FillValue");
  if (const auto usual = unwritten(type, file.is_netcdf()); usual && gaps_.empty())
    gaps_.push_back(*usual);
  for (const double gap : numbers(attributes, "missing_value")) gaps_.push_back(gap);
  // A mark may have been given more digits than the data has.
  for (double& gap : gaps_)
    gap = type.kind == 'f' && type.bytes == 4 && std::abs(gap) < 3.4e38 ? static_cast<float>(gap)
                                                                        : gap;
  const auto is_unsigned = attributes.find("_Unsigned");
  if (type.kind == 'i' && is_unsigned != attributes.end() && is_unsigned->second == Value("true"))
    wrap_ = std::ldexp(1.0, 8 * static_cast<int>(type.bytes));
  for (const auto& [name, index, bound] : {std::tuple{"valid_min", 0, &lowest_},
                                           {"valid_max", 0, &highest_},
                                           {"valid_range", 0, &lowest_},
                                           {"valid_range", 1, &highest_}}) {
    const std::vector<double> found = numbers(attributes, name);
    if (std::ssize(found) <= index) continue;
    const bool is_packed = type.kind == 'f' || !scales() || file.is_integer_attribute(path, name);
    if (is_packed) {
      *bound = found[index] < 0 ? found[index] + wrap_ : found[index];
    } else {
      // A range of another type than the data's is in unpacked units, to within a packed step.
      const bool is_lower = (bound == &lowest_) == (scale_ > 0);
      (is_lower ? lowest_ : highest_) = (found[index] - offset_) / scale_ + (is_lower ? -1 : 1);
    }
  }
}

void Packing::unpack(Values values) const {
  for (double& value : values) {
    const double packed = value < 0 ? value + wrap_ : value;
    if (packed < lowest_ || packed > highest_ || std::ranges::find(gaps_, value) != gaps_.end()) {
      value = std::nan("");
    } else if (scales() || wrap_ > 0) {
      value = packed * scale_ + offset_;
    }
  }
}

}  // namespace wbary::io::h5
