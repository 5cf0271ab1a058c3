#include "io/raw_array.h"

#include <cmath>
#include <limits>
#include <utility>

#include "base/buffer.h"
#include "base/refuse.h"
#include "base/text.h"

namespace wbary::io {
namespace {

using Decoder = void (*)(const char*, std::endian, Values);

template <class T>
void decode(const char* bytes, std::endian order, Values out) {
  for (std::size_t k = 0; k < out.size(); ++k)
    out[k] = static_cast<double>(read_number<T>(bytes + k * sizeof(T), order));
}

void decode_half(const char* bytes, std::endian order, Values out) {
  for (std::size_t k = 0; k < out.size(); ++k) {
    const auto bits = read_number<std::uint16_t>(bytes + 2 * k, order);
    const int exponent = bits >> 10 & 31;
    const int fraction = bits & 1023;
    double size =
        exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
    if (exponent == 31)
      size = fraction == 0 ? std::numeric_limits<double>::infinity() : std::nan("");
    out[k] = bits >> 15 != 0 ? -size : size;
  }
}

Decoder decoder_for(const RawLayout& layout) {
  const auto by_size = [&](Decoder one, Decoder two, Decoder four, Decoder eight) {
    return layout.bytes == 1   ? one
           : layout.bytes == 2 ? two
           : layout.bytes == 4 ? four
           : layout.bytes == 8 ? eight
                               : nullptr;
  };
  switch (layout.kind) {
    case 'f':
      if (layout.bytes == sizeof(long double)) return decode<long double>;
      return by_size(nullptr, decode_half, decode<float>, decode<double>);
    case 'i':
      return by_size(decode<std::int8_t>, decode<std::int16_t>, decode<std::int32_t>,
                     decode<std::int64_t>);
    case 'u':
    case 'b':
      return by_size(decode<std::uint8_t>, decode<std::uint16_t>, decode<std::uint32_t>,
                     decode<std::uint64_t>);
    default:
      return nullptr;
  }
}

/// The row-major positions of cells that are visited in column-major order.
class Odometer {
 public:
  explicit Odometer(Shape shape)
      : shape_(std::move(shape)), strides_(shape_.size(), 1), place_(shape_.size()) {
    for (std::size_t axis = shape_.size(); axis-- > 1;)
      strides_[axis - 1] = strides_[axis] * shape_[axis];
  }

  std::size_t next() {
    const std::size_t now = position_;
    for (std::size_t axis = 0; axis < shape_.size(); ++axis) {
      position_ += strides_[axis];
      if (++place_[axis] < shape_[axis]) break;
      position_ -= strides_[axis] * std::exchange(place_[axis], 0);
    }
    return now;
  }

 private:
  Shape shape_, strides_, place_;
  std::size_t position_ = 0;
};

class RawArray final : public Array {
 public:
  RawArray(ByteStream stream, ArrayInfo described, const RawLayout& layout)
      : Array(std::move(described)),
        stream_(std::move(stream)),
        layout_(layout),
        decode_(decoder_for(layout)) {
    if (decode_ == nullptr)
      refuse("{}: numbers of type {}{} are not supported", info().name, layout.kind, layout.bytes);
    stream_.require_length(layout.offset + size_of(info().shape) * layout.bytes);
  }

  bool seeks() const override {
    return !layout_.column_major && !has_suffix(stream_.name(), ".gz");
  }
  void read_part(std::optional<SliceAt> slice, std::size_t first, Values out) override {
    const Shape shape = slice ? slice_shape(slice->axis) : info().shape;
    const std::size_t size = size_of(shape);
    const bool interleaved = slice && (slice->axis == Axis::kLast) != layout_.column_major;
    const std::size_t start = !slice || interleaved ? 0 : slice->index * size;
    if (!interleaved && !layout_.column_major) {
      read_run(start + first, out);
    } else {
      const std::size_t stride = interleaved ? size_of(info().shape) / size : 1;
      const std::size_t batch = std::max<std::size_t>(1, kPiece / stride);
      Odometer cell(layout_.column_major ? shape : Shape{size});
      std::vector<double> run;
      for (std::size_t done = 0; done < size; done += batch) {
        run.resize(std::min(batch, size - done) * stride);
        read_run(start + done * stride, run);
        for (std::size_t k = interleaved ? slice->index : 0; k < run.size(); k += stride) {
          const std::size_t target = cell.next();
          if (target >= first && target < first + out.size()) out[target - first] = run[k];
        }
      }
    }
    stream_.verify();
  }

 private:
  static constexpr std::size_t kPiece = std::size_t{1} << 15;

  std::vector<double> whole() override {
    std::vector<double> values(size_of(info().shape));
    read_run(0, values);
    stream_.verify();
    return layout_.column_major ? to_row_major(values, info().shape) : std::move(values);
  }

  Slices slices(Axis axis, std::span<const std::size_t> indices) override {
    const Shape shape = slice_shape(axis);
    const std::size_t size = size_of(shape);
    const std::size_t count = size_of(info().shape) / size;
    Slices out(indices.size());
    for (std::vector<double>& slice : out) slice.resize(size);
    if ((axis == Axis::kLast) == layout_.column_major) {
      for (std::size_t k = 0; k < indices.size(); ++k) read_run(indices[k] * size, out[k]);
    } else {
      // The slices are interleaved: go through the file once, keeping only their values.
      std::vector<double> run(count);
      for (std::size_t place = 0; place < size; ++place) {
        read_run(place * count, run);
        for (std::size_t k = 0; k < indices.size(); ++k) out[k][place] = run[indices[k]];
      }
    }
    stream_.verify();
    if (layout_.column_major) {
      for (std::vector<double>& slice : out) slice = to_row_major(slice, shape);
    }
    return out;
  }

  /// Reads the numbers from position `first` on, in the file's order.
  void read_run(std::size_t first, Values out) {
    stream_.seek(layout_.offset + first * layout_.bytes);
    for (std::size_t done = 0; done < out.size(); done += kPiece) {
      const Values piece = out.subspan(done, std::min(kPiece, out.size() - done));
      bytes_.resize(piece.size() * layout_.bytes);
      stream_.read(bytes_);
      decode_(bytes_.data(), layout_.order, piece);
      if (layout_.slope == 1 && layout_.intercept == 0) continue;
      for (double& value : piece) value = value * layout_.slope + layout_.intercept;
    }
  }

  ByteStream stream_;
  RawLayout layout_;
  Decoder decode_;
  std::string bytes_;
};

}  // namespace

void decode_numbers(const RawLayout& layout, const char* bytes, Values out,
                    const std::string& name) {
  const Decoder decoder = decoder_for(layout);
  if (decoder == nullptr)
    refuse("{}: numbers of type {}{} are not supported", name, layout.kind, layout.bytes);
  decoder(bytes, layout.order, out);
}

ArrayPtr open_raw(ByteStream stream, ArrayInfo info, const RawLayout& layout) {
  if (layout.kind == 'b') info.white = 1;
  if (layout.kind == 'u' && layout.bytes == 1 && layout.slope == 1 && layout.intercept == 0)
    info.white = 255;
  return std::make_unique<RawArray>(std::move(stream), std::move(info), layout);
}

}  // namespace wbary::io
