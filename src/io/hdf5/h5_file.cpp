#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "base/refuse.h"
#include "io/hdf5/h5_state.h"

namespace wbary::io::h5 {
namespace {

std::string innermost_cause() {
  std::string cause;
  const auto visit = [](unsigned depth, const H5E_error2_t* error, void* out) -> herr_t {
    auto& text = *static_cast<std::string*>(out);
    if (error->desc != nullptr &&
        (depth == 0 || std::strstr(error->desc, "required filter") != nullptr))
      text = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, visit, &cause);
  const bool locking = cause.find("lock file") != std::string::npos;
  // A failed system call comes wrapped in a page of detail.
  constexpr std::string_view kSystem = "error message = '";
  if (const std::size_t at = cause.find(kSystem); at != std::string::npos) {
    cause = cause.substr(at + kSystem.size());
    cause = cause.substr(0, cause.find('\''));
  }
  if (!locking) return cause;
  return fmt::format(
      "cannot lock it ({}); if no other program has it open, set HDF5_USE_FILE_LOCKING=FALSE",
      cause);
}

/// Whether the file system refuses all locks, as opposed to another program holding one.
bool lacks_locks(const std::string& path) {
  const int file = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  const bool lacks = ::flock(file, LOCK_SH | LOCK_NB) != 0 && errno != EWOULDBLOCK;
  ::close(file);
  return lacks;
}

}  // namespace

void prepare_library() {
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

bool is_hdf5(const std::string& path) {
  const Lock lock;
  prepare_library();
  return H5Fis_hdf5(path.c_str()) > 0;
}

void File::State::raise(const std::string& path) const {
  if (writing) fail("{}: cannot write it: {}", name, innermost_cause());
  refuse("{}: cannot read {}: {}", name, path.empty() ? "it as HDF5" : path, innermost_cause());
}

hid_t File::State::dataset(const std::string& path) {
  if (path != open_path) {
    const Id access = own(H5Pcreate(H5P_DATASET_ACCESS), path);
    check(H5Pset_chunk_cache(access, 10007, std::size_t{64} << 20, 1), path);
    if (open_dataset >= 0) check(H5Dclose(open_dataset.release()), path);
    open_path.clear();
    open_dataset = own(H5Dopen2(file, path.c_str(), access), path);
    open_path = path;
  }
  return open_dataset;
}

std::pair<Id, Id> File::State::select(const std::string& path, std::size_t axis, std::size_t first,
                                      std::size_t values) {
  Id space = own(H5Dget_space(dataset(path)), path);
  const int rank = check(H5Sget_simple_extent_ndims(space), path);
  std::vector<hsize_t> count(static_cast<std::size_t>(rank));
  std::vector<hsize_t> start(count.size());
  check(H5Sget_simple_extent_dims(space, count.data(), nullptr), path);
  start.at(axis) = first;
  count[axis] = 1;
  count[axis] = values / size_of(Shape(count.begin(), count.end()));
  check(H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr),
        path);
  return {std::move(space), own(H5Screate_simple(rank, count.data(), nullptr), path)};
}

void File::State::for_boxes(const std::string& path, Range run,
                            FunctionRef<void(hid_t, hid_t, std::size_t)> visit) {
  const Id space = own(H5Dget_space(dataset(path)), path);
  const int rank = check(H5Sget_simple_extent_ndims(space), path);
  std::vector<hsize_t> lengths(static_cast<std::size_t>(rank));
  check(H5Sget_simple_extent_dims(space, lengths.data(), nullptr), path);
  if (rank == 0 && run.size() > 0) return visit(H5S_ALL, H5S_ALL, 0);
  for (std::size_t at = run.first; at < run.last;) {
    std::vector<hsize_t> start(lengths.size());
    std::vector<hsize_t> count(lengths.size(), 1);
    std::size_t values = 1;
    // The box grows from the last axis outwards, for as long as it spans whole axes.
    for (std::size_t axis = lengths.size(), stride = 1; axis-- > 0; stride *= lengths[axis]) {
      start[axis] = at / stride % lengths[axis];
      if (values < stride) continue;
      count[axis] = std::min<hsize_t>(lengths[axis] - start[axis], (run.last - at) / stride);
      values *= count[axis];
    }
    check(H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr),
          path);
    visit(space, own(H5Screate_simple(rank, count.data(), nullptr), path), at - run.first);
    at += values;
  }
}

Id File::State::text_type() const {
  Id type = own(H5Tcopy(H5T_C_S1), "");
  check(H5Tset_size(type, H5T_VARIABLE), "");
  check(H5Tset_cset(type, H5T_CSET_UTF8), "");
  return type;
}

Id File::State::without_locks() const {
  Id access = own(H5Pcreate(H5P_FILE_ACCESS), "");
  check(H5Pset_file_locking(access, false, true), "");
  return access;
}

File::File(std::unique_ptr<State> state) : state_(std::move(state)) {}
File::File(File&& other) noexcept = default;
File& File::operator=(File&& other) noexcept {
  state_.swap(other.state_);
  return *this;
}

File::~File() {
  const Lock lock;
  state_.reset();
}

File File::open(const std::string& path) {
  const Lock lock;
  prepare_library();
  add_filters();
  auto state = std::make_unique<State>(State{path});
  hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  if (file < 0 && lacks_locks(path))
    file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, state->without_locks());
  state->file = state->own(file, "");
  return File(std::move(state));
}

File File::create(const std::string& path, const std::string& name, std::size_t user_block) {
  const Lock lock;
  prepare_library();
  auto state = std::make_unique<State>(State{name, true});
  // No other program knows of the file until it is whole, and some file systems have no locks.
  const Id creation = state->own(H5Pcreate(H5P_FILE_CREATE), "");
  if (user_block > 0) state->check(H5Pset_userblock(creation, user_block), "");
  state->file =
      state->own(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, creation, state->without_locks()), "");
  return File(std::move(state));
}

void File::close() {
  const Lock lock;
  if (state_->open_dataset >= 0) state_->check(H5Dclose(state_->open_dataset.release()), "");
  state_->check(H5Fclose(state_->file.release()), "");
}

bool File::has(const std::string& path) const {
  const Lock lock;
  return H5Oexists_by_name(state_->file, path.c_str(), H5P_DEFAULT) > 0;
}

}  // namespace wbary::io::h5
