// MATLAB's files up to version 7, through matio. Version 7.3 is HDF5.
#include <array>

#include "base/function_ref.h"
#include "base/machine.h"
#include "base/refuse.h"
#include "base/text.h"
#include "io/format.h"
#include "io/library.h"
#include "io/raw_array.h"

#if WBARY_HAS_MATIO
#include <matio.h>
#endif

#define MATIO(NAME) WBARY_FROM_MATIO(NAME)

namespace wbary::io {
namespace {

#if WBARY_HAS_MATIO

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
std::vector<double> values_of(const matvar_t& variable, const Shape& shape, const std::string& name,
                              double absent) {
  const RawLayout layout = layout_of(variable);
  std::vector<double> values(size_of(shape), absent);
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

#endif

/// The length of a version 4 matrix with its header, or nothing if `bytes` start with none.
std::optional<double> version_4_length(std::string_view bytes) {
  constexpr std::array<double, 6> kSizes{8, 4, 4, 2, 2, 1};
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    if (bytes.size() < 20) break;
    const auto word = [&](std::size_t k) {
      return read_number<std::uint32_t>(&bytes[4 * k], order);
    };
    const std::uint32_t type = word(0);  // Its digits: byte order, 0, precision and kind.
    if (type / 100 != (order == std::endian::big ? 10U : 0U) || type / 10 % 10 > 5 ||
        type % 10 > 2 || word(3) > 1 || word(4) == 0 || word(4) > 256)
      continue;
    return 20.0 + word(4) + kSizes.at(type / 10 % 10) * word(1) * word(2) * (1 + word(3));
  }
  return std::nullopt;
}

bool is_version_5(const Candidate& file) {
  using namespace std::string_view_literals;
  const std::string_view mark =
      std::string_view(file.start).substr(std::min<std::size_t>(file.start.size(), 124), 4);
  return mark == "\0\1IM"sv || mark == "\1\0MI"sv;
}

#if WBARY_HAS_MATIO

/// matio fills what a file lacks with zeros, so the elements' lengths are checked first.
void require_whole(Candidate& file) {
  const std::string bytes = file.stream.read_rest();
  const bool is_recent = is_version_5(file);
  std::size_t at = is_recent ? 128 : 0;
  while (is_recent && at + 8 <= bytes.size())
    at += 8 + std::size_t{read_number<std::uint32_t>(
                  &bytes[at + 4], file.start[126] == 'I' ? std::endian::little : std::endian::big)};
  while (!is_recent && at < bytes.size()) {
    const std::optional<double> length = version_4_length(std::string_view(bytes).substr(at));
    if (!length) refuse("{}: the MATLAB file is damaged or truncated at byte {}", file.path(), at);
    at += static_cast<std::size_t>(std::min(*length, 1e18));
  }
  if (at > bytes.size())
    refuse("{}: the file is truncated: it claims {} bytes, but has {}", file.path(), at,
           bytes.size());
}

/// Visits the arrays of real numbers within a variable, by the names that MATLAB gives them.
void for_each_array(matvar_t* variable, const std::string& name, int depth,
                    FunctionRef<void(const std::string&, const matvar_t&)> visit) {
  if (variable == nullptr || variable->dims == nullptr || depth > 8) return;
  if (variable->class_type >= MAT_C_SPARSE && variable->class_type <= MAT_C_UINT64) {
    if (variable->isComplex == 0) visit(name, *variable);
    return;
  }
  const bool is_struct = variable->class_type == MAT_C_STRUCT;
  if ((!is_struct && variable->class_type != MAT_C_CELL) || variable->data == nullptr) return;
  const std::size_t fields = is_struct ? MATIO(Mat_VarGetNumberOfFields)(variable) : 1;
  char* const* names = is_struct ? MATIO(Mat_VarGetStructFieldnames)(variable) : nullptr;
  const std::span members(static_cast<matvar_t**>(variable->data),
                          variable->nbytes / sizeof(matvar_t*));
  for (std::size_t k = 0; k < members.size() && fields > 0 && (names != nullptr || !is_struct);
       ++k) {
    const std::string inner =
        !is_struct ? fmt::format("{}{{{}}}", name, k + 1)
        : members.size() == fields
            ? fmt::format("{}.{}", name, names[k])
            : fmt::format("{}({}).{}", name, k / fields + 1, names[k % fields]);
    for_each_array(members[k], inner, depth + 1, visit);
  }
}

struct Listed {
  std::string name, variable;
  Shape shape;
};

/// The one named. Without a name, a lone top-level array, unless a nested one is larger.
Listed choose_array(const Candidate& file, mat_t* mat, std::vector<std::string>& notes) {
  std::vector<Listed> all;
  while (const Variable each{MATIO(Mat_VarReadNextInfo)(mat), MATIO(Mat_VarFree)}) {
    if (each->name == nullptr || each->name[0] == '\0') continue;
    for_each_array(each.get(), each->name, 0, [&](const std::string& name, const matvar_t& array) {
      all.push_back({name, each->name, Shape(array.dims, array.dims + array.rank)});
    });
  }
  const auto is_top = [](const Listed& each) { return each.name == each.variable; };
  if (file.part.empty() && all.size() > 1 && std::ranges::count_if(all, is_top) == 1) {
    const Listed& top = *std::ranges::find_if(all, is_top);
    double nested = 0;  // Many small arrays, as in a cell, may be the data too.
    for (const Listed& each : all)
      nested += is_top(each) ? 0 : static_cast<double>(size_of(each.shape));
    if (nested <= static_cast<double>(size_of(top.shape))) {
      notes.push_back(fmt::format("took {}, and skipped {} in structs or cells", top.name,
                                  counted(all.size() - 1, "array")));
      return top;
    }
  }
  std::vector<std::string> names(all.size());
  std::ranges::transform(all, names.begin(), &Listed::name);
  return all[choose_part(file, names)];
}

ArrayPtr open_matlab(Candidate& file) {
  require_whole(file);
  first_error.clear();
  MATIO(Mat_LogInitFunc)
  ("wbary", [](int /*level*/, auto* message) {
    if (first_error.empty()) first_error = as_utf8(message);
  });
  const std::unique_ptr<mat_t, int (*)(mat_t*)> mat(
      MATIO(Mat_Open)(file.path().c_str(), MAT_ACC_RDONLY), MATIO(Mat_Close));
  if (!mat) refuse("{}: the MATLAB file is damaged, or gzipped", file.path());
  ArrayInfo info;
  const Listed chosen = choose_array(file, mat.get(), info.notes);
  info.name = file.part.empty() ? file.path() : fmt::format("{}:{}", file.path(), chosen.name);
  info.shape = chosen.shape;
  // MATLAB has no vectors, only matrices of one row or column.
  if (info.shape.size() == 2) info.kind = ArrayInfo::Kind::kTable;
  double bytes = 24;
  for (const std::size_t length : info.shape) bytes *= static_cast<double>(length);
  require_memory(bytes, fmt::format("{}: an array of shape {}", info.name, to_text(info.shape)));
  if (bytes == 0) return array_in_memory(std::move(info), {});
  first_error.clear();
  const Variable whole(MATIO(Mat_VarRead)(mat.get(), chosen.variable.c_str()), MATIO(Mat_VarFree));
  const matvar_t* variable = nullptr;
  for_each_array(whole.get(), chosen.variable, 0,
                 [&](const std::string& name, const matvar_t& array) {
                   if (name == chosen.name) variable = &array;
                 });
  if (variable == nullptr || variable->data == nullptr || !first_error.empty())
    refuse("{}: the MATLAB file is damaged or truncated: {}", info.name, first_error);
  if (variable->class_type == MAT_C_UINT8) info.white = variable->isLogical != 0 ? 1 : 255;
  std::vector<double> values =
      to_row_major(values_of(*variable, info.shape, info.name, file.options.absent), info.shape);
  return array_in_memory(std::move(info), std::move(values));
}

#endif

bool is_matlab(const Candidate& file) {
  return is_version_5(file) || (has_suffix(file.path(), ".mat") && version_4_length(file.start));
}

}  // namespace

Format matlab_format() {
  return {.name = "MATLAB",
          .library = "matio",
          .recognizes = is_matlab,
          .open = WBARY_IF_MATIO(open_matlab),
          .has_parts = true,
          .binding = {".mat"}};
}

}  // namespace wbary::io
