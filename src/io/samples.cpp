#include "io/samples.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <numbers>

#include "base/machine.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/atomic_file.h"
#include "io/byte_stream.h"
#include "io/export.h"
#include "io/formats/png.h"
#include "io/hdf5/h5.h"
#include "io/library.h"
#include "io/results/replacing.h"

namespace wbary::io {
namespace {

using std::numbers::pi;

double normal(Random& random) {
  const double radius = std::sqrt(-2 * std::log(1 - random.uniform()));
  return radius * std::cos(2 * pi * random.uniform());
}

/// The centre of a cell on [-1, 1].
double centre(std::size_t cell, std::size_t size) {
  return (2 * static_cast<double>(cell) + 1) / static_cast<double>(size) - 1;
}

/// A ring, a star, a triangle and a cross; later ones are the same, turned.
void add_shape(std::size_t index, std::size_t size, std::vector<double>& values) {
  const std::size_t turns = index / 4;
  for (std::size_t cell = 0; cell < size * size; ++cell) {
    const double radius = std::hypot(centre(cell / size, size), centre(cell % size, size));
    const double angle = std::atan2(centre(cell % size, size), -centre(cell / size, size)) +
                         0.4 * static_cast<double>(turns);
    const double x = radius * std::sin(angle);
    const double y = radius * std::cos(angle);
    const std::array inside{
        radius > 0.5 && radius < 0.8,
        radius<0.58 + 0.27 * std::cos(5 * angle), y> - 0.6 && y < 0.85 - 1.8 * std::abs(x),
        std::min(std::abs(x), std::abs(y)) < 0.22 && std::max(std::abs(x), std::abs(y)) < 0.8};
    values.push_back(inside[index % 4] || size < 5 ? 1 : 0);
  }
}

void add_gaussian(std::size_t size, Random& random, std::vector<double>& values) {
  const double mean = 1.2 * random.uniform() - 0.6;
  const double deviation = 0.06 + 0.1 * random.uniform();
  for (std::size_t cell = 0; cell < size; ++cell)
    values.push_back(std::exp(-std::pow((centre(cell, size) - mean) / deviation, 2) / 2));
}

/// Section 4.1 of the paper: a square of U[0, 50] at a random place on a ground of U[0, 1].
void add_synthetic(std::size_t size, double foreground, Random& random,
                   std::vector<double>& values) {
  const auto side = std::max<std::size_t>(
      1, static_cast<std::size_t>(std::lround(static_cast<double>(size) * std::sqrt(foreground))));
  const std::size_t top = random.below(size - side + 1);
  const std::size_t left = random.below(size - side + 1);
  for (std::size_t cell = 0; cell < size * size; ++cell) {
    const bool inside = cell / size >= top && cell / size < top + side && cell % size >= left &&
                        cell % size < left + side;
    values.push_back(random.uniform() * (inside ? 50 : 1));
  }
}

/// A ball, a box, a torus and an octahedron, each at a random place.
void add_solid(std::size_t index, std::size_t size, Random& random, std::vector<double>& values) {
  std::array<double, 3> shift{};
  for (double& offset : shift) offset = 0.4 * random.uniform() - 0.2;
  for (std::size_t cell = 0; cell < size * size * size; ++cell) {
    const double x = std::abs(centre(cell / size / size, size) - shift[0]);
    const double y = std::abs(centre(cell / size % size, size) - shift[1]);
    const double z = std::abs(centre(cell % size, size) - shift[2]);
    const std::array inside{std::hypot(x, y, z) < 0.6, std::max({x, y, z}) < 0.5,
                            std::hypot(std::hypot(x, y) - 0.5, z) < 0.22, x + y + z < 0.75};
    values.push_back(inside[index % 4] || size < 5 ? 1 : 0);
  }
}

/// Draws of (intercept, slope) for y = 1 + 2 x + noise, given one subset of 50 observations with a
/// flat prior and the likelihood raised to the number of subsets, as in Srivastava's WASP.
void add_posterior(std::size_t subsets, std::size_t draws, Random& random,
                   std::vector<double>& values) {
  constexpr int kObservations = 50;
  double sx = 0, sy = 0, sxx = 0, sxy = 0;
  for (int k = 0; k < kObservations; ++k) {
    const double x = 0.5 + normal(random);
    const double y = 1 + 2 * x + normal(random);
    sx += x, sy += y, sxx += x * x, sxy += x * y;
  }
  const double spread = sxx - sx * sx / kObservations;
  const auto power = static_cast<double>(subsets);
  for (std::size_t draw = 0; draw < draws; ++draw) {
    const double slope =
        (sxy - sx * sy / kObservations) / spread + normal(random) / std::sqrt(power * spread);
    values.push_back((sy - slope * sx) / kObservations +
                     normal(random) / std::sqrt(power * kObservations));
    values.push_back(slope);
  }
}

/// A name's ending, and the content.
std::pair<std::string, std::string> one_sample(const Shape& shape, ConstValues values,
                                               bool points) {
  if (points) {
    std::string text = "intercept,slope\n";
    for (std::size_t k = 0; k < values.size(); k += 2)
      text += fmt::format("{:.5f},{:.5f}\n", values[k], values[k + 1]);
    return {".csv", text};
  }
  const bool binary =
      std::ranges::all_of(values, [](double value) { return value == 0 || value == 1; });
  if (shape.size() != 2 || !binary || !WBARY_HAS_PNG)
    return {".npy", exported_field("a.npy", {{shape}, {values.begin(), values.end()}})};
  std::vector<std::uint8_t> pixels(values.size());
  std::ranges::transform(values, pixels.begin(), [](double value) { return value > 0 ? 255 : 0; });
  return {".png", png_bytes(shape[0], shape[1], pixels)};
}

}  // namespace

Samples make_samples(const std::string& kind, const SampleOptions& options) {
  struct SampleKind {
    std::string_view name;
    std::size_t count, size, axes;
  };
  constexpr std::array<SampleKind, 5> kKinds{{{"shapes", 4, 128, 2},
                                              {"gaussians", 4, 200, 1},
                                              {"synthetic", 20, 20, 2},
                                              {"volumes", 4, 32, 3},
                                              {"posteriors", 4, 300, 1}}};
  const auto* found = std::ranges::find(kKinds, kind, &SampleKind::name);
  if (found == kKinds.end())
    refuse("generate {}: the kinds are shapes, gaussians, synthetic, volumes and posteriors",
           excerpt(kind));
  if (!(options.foreground > 0 && options.foreground <= 1))
    refuse("‹foreground› is {}; it must be a share above 0 and at most 1", options.foreground);
  const std::size_t count = options.count > 0 ? options.count : found->count;
  const std::size_t size = options.size > 0 ? options.size : found->size;
  require_memory(32 * static_cast<double>(count) *
                     std::pow(static_cast<double>(size), static_cast<double>(found->axes)),
                 "the stack", "lower ‹size› or ‹count›");

  Samples samples{Shape(1 + found->axes, size), {}, kind == "posteriors"};
  samples.shape[0] = count;
  if (samples.points) samples.shape.push_back(2);
  for (std::size_t index = 0; index < count; ++index) {
    Random random(options.seed, Stream::kImages, index);
    if (kind == "shapes") add_shape(index, size, samples.values);
    if (kind == "gaussians") add_gaussian(size, random, samples.values);
    if (kind == "synthetic") add_synthetic(size, options.foreground, random, samples.values);
    if (kind == "volumes") add_solid(index, size, random, samples.values);
    if (samples.points) add_posterior(count, size, random, samples.values);
  }
  return samples;
}

void write_samples(const std::string& path, const std::string& kind, const Samples& samples,
                   bool overwrite) {
  FileSet files;
  const auto add = [&](const std::string& name, const std::string& bytes) {
    require_writable(name);
    if (!overwrite && occupant_of(name) != Occupant::kNothing &&
        ByteStream(name).peek(bytes.size() + 1) != bytes)
      refuse_to_replace(name, "output", "not what this command makes");
    files.add(name, bytes);
  };
  if (path.ends_with('/')) {
    std::error_code error;
    std::filesystem::create_directories(path, error);
    if (error) refuse("{}: cannot make the folder: {}", path, error.message());
    const Shape shape(samples.shape.begin() + 1, samples.shape.end());
    for (std::size_t k = 0; k < samples.shape[0]; ++k) {
      const auto [ending, bytes] =
          one_sample(shape, ConstValues(samples.values).subspan(k * size_of(shape), size_of(shape)),
                     samples.points);
      add(fmt::format("{}{}-{}{}", path, kind, k, ending), bytes);
    }
  } else if (has_suffix(path, ".npy")) {
    add(path, exported_field(path, {{samples.shape}, samples.values}));
  } else {
    require_writable(path);
    if (const Occupant old = occupant_of(path);
        !overwrite && old != Occupant::kNothing && old != Occupant::kSamples)
      refuse_to_replace(path, "output", "not from generate");
    h5::File file = h5::File::create(files.add(path).path(), path);
    file.write("/measures", samples.shape, samples.values);
    file.set("/measures", {{"kind", kind}});
    file.close();
  }
  files.commit();
}

}  // namespace wbary::io
