// MATLAB's files up to version 7, through matio. Version 7.3 is HDF5.
#include <matio.h>

#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"
#include "io/library.h"
#include "io/raw_array.h"

#define MATIO(NAME) WBARY_FROM(WBARY_LIBMATIO, NAME)

namespace wbary::io {
namespace {

thread_local std::string first_error;

using Variable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

RawLayout layout_of(const matvar_t& variable) {
  const matio_types type = variable.data_type;
  const bool is_signed =
      type == MAT_T_INT8 || type == MAT_T_INT16 || type == MAT_T_INT32 || type == MAT_T_INT64;
  return {type == MAT_T_SINGLE || type == MAT_T_DOUBLE ? 'f'
          : is_signed                                  ? 'i'
                                                       : 'u',
          MATIO(Mat_SizeOf)(type), std::endian::native};
}

/// In column-major order.
std::vector<double> values_of(const matvar_t& variable, const Shape& shape,
                              const std::string& name) {
  const RawLayout layout = layout_of(variable);
  std::vector<double> values(size_of(shape));
  const auto require = [&](bool sound) {
    if (!sound) refuse("{}: the MATLAB file is damaged or truncated", name);
  };
  if (variable.class_type != MAT_C_SPARSE) {
    require(variable.nbytes == values.size() * layout.bytes);
    decode_numbers(layout, static_cast<const char*>(variable.data), values, name);
    return values;
  }
  const auto& sparse = *static_cast<const mat_sparse_t*>(variable.data);
  require(shape.size() == 2 && sparse.njc == shape[1] + 1);
  std::vector<double> entries(sparse.ndata);
  decode_numbers(layout, static_cast<const char*>(sparse.data), entries, name);
  for (std::size_t column = 0; column < shape[1]; ++column) {
    for (std::size_t k = sparse.jc[column]; k < sparse.jc[column + 1]; ++k) {
      require(k < entries.size() && k < sparse.nir && sparse.ir[k] < shape[0]);
      values[column * shape[0] + sparse.ir[k]] = entries[k];
    }
  }
  return values;
}

/// matio fills what a file lacks with zeros, so the elements' lengths are checked first.
void require_whole(Candidate& file) {
  const std::endian order = file.start[126] == 'I' ? std::endian::little : std::endian::big;
  const std::string bytes = file.stream.read_rest();
  std::size_t at = 128;
  while (at + 8 <= bytes.size())
    at += 8 + std::size_t{read_number<std::uint32_t>(&bytes[at + 4], order)};
  if (at > bytes.size())
    refuse("{}: the file is truncated: it claims {} bytes, but has {}", file.path(), at,
           bytes.size());
}

ArrayPtr open_matlab(Candidate& file) {
  require_whole(file);
  first_error.clear();
  MATIO(Mat_LogInitFunc)
  ("wbary", [](int /*level*/, char* message) {
    if (first_error.empty()) first_error = as_utf8(message);
  });
  const std::unique_ptr<mat_t, int (*)(mat_t*)> mat(
      MATIO(Mat_Open)(file.path().c_str(), MAT_ACC_RDONLY), MATIO(Mat_Close));
  if (!mat) refuse("{}: the MATLAB file is damaged, or gzipped", file.path());
  std::vector<std::string> names;
  std::vector<Shape> shapes;
  while (const Variable each{MATIO(Mat_VarReadNextInfo)(mat.get()), MATIO(Mat_VarFree)}) {
    const bool numeric = each->class_type >= MAT_C_SPARSE && each->class_type <= MAT_C_UINT64;
    if (!numeric || each->isComplex != 0 || each->name == nullptr || each->name[0] == '\0' ||
        each->dims == nullptr)
      continue;
    names.emplace_back(each->name);
    shapes.emplace_back(each->dims, each->dims + each->rank);
  }
  const std::size_t chosen = choose_part(file, names);
  ArrayInfo info{file.part.empty() ? file.path() : fmt::format("{}:{}", file.path(), names[chosen]),
                 shapes[chosen]};
  // MATLAB has no vectors, only matrices of one row or column.
  if (info.shape.size() == 2) info.kind = ArrayInfo::Kind::kTable;
  double bytes = 24;
  for (const std::size_t length : info.shape) bytes *= static_cast<double>(length);
  require_memory(bytes, fmt::format("{}: an array of shape {}", info.name, to_text(info.shape)));
  if (bytes == 0) return array_in_memory(std::move(info), {});
  first_error.clear();
  const Variable variable(MATIO(Mat_VarRead)(mat.get(), names[chosen].c_str()), MATIO(Mat_VarFree));
  if (!variable || variable->data == nullptr || !first_error.empty())
    refuse("{}: the MATLAB file is damaged or truncated: {}", info.name, first_error);
  if (variable->class_type == MAT_C_UINT8) info.white = variable->isLogical != 0 ? 1 : 255;
  std::vector<double> values =
      to_row_major(values_of(*variable, info.shape, info.name), info.shape);
  return array_in_memory(std::move(info), std::move(values));
}

bool is_matlab(const Candidate& file) {
  using namespace std::string_view_literals;
  const std::string_view mark =
      std::string_view(file.start).substr(std::min<std::size_t>(file.start.size(), 124), 4);
  return mark == "\0\1IM"sv || mark == "\1\0MI"sv;
}

}  // namespace

Format matlab_format() {
  return {.name = "MATLAB 5 or later",
          .recognizes = is_matlab,
          .open = open_matlab,
          .has_parts = true,
          .binding = {".mat"}};
}

}  // namespace wbary::io
