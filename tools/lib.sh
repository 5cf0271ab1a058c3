# shellcheck shell=bash
# Shared by the scripts in this folder: the build, and Open MPI's environment.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

export WBARY_BUILD=${WBARY_BUILD:-$root/build}
build_folder=$WBARY_BUILD
# shellcheck source=tools/toolchain.sh
source "$root/tools/toolchain.sh"

# Open MPI refuses root and more ranks than cores unless told, and idle ranks would spin.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# For scripts that launch many short jobs. Open MPI takes half of its start-up to probe for networks
# and devices, which one host does not need.
launch_locally() {
  export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader HWLOC_COMPONENTS=-gl,-opencl,-pci,-linuxio
  export OMPI_MCA_odls_base_sigkill_timeout=0 UCX_MEM_MMAP_HOOK_MODE=reloc
}

# configure FOLDER [CMAKE OPTION]...
configure() {
  local folder=$1 fresh=()
  shift
  # What another toolchain found is of no use to this one.
  grep -qsx "WBARY_PYTHON:FILEPATH=$python" "$folder/CMakeCache.txt" ||
    fresh=(--fresh -G Ninja "-DWBARY_PYTHON:FILEPATH=$python")
  cmake -S "$root" -B "$folder" "${fresh[@]}" "$@" | sed -n 's/^-- \(wbary lacks\)/\1/p'
}

# build FOLDER [TARGET]...
build() {
  cmake --build "$1" --target "${@:2}"
}

# Configures build-sanitize, where the tests and the fuzzer share their objects.
configure_sanitized() {
  local flags="-O1 -gline-tables-only -fsanitize=address,undefined -fno-sanitize-recover=all"
  configure "$root/build-sanitize" -DCMAKE_BUILD_TYPE=None -DWBARY_TESTS=ON -DWBARY_FUZZ=ON \
    -DCMAKE_C_COMPILER=clang-16 -DCMAKE_CXX_COMPILER=clang++-16 \
    -DCMAKE_CXX_FLAGS="$flags -D_GLIBCXX_ASSERTIONS"
}

# Brings build/wbary up to date.
build_program() {
  need build
  configure "$build_folder"
  build "$build_folder" wbary_program
}

# require_agreement A.npy B.npy: fails unless two barycenters agree to ten times the tolerance.
require_agreement() {
  "$python" -c 'import sys, numpy
first, second = map(numpy.load, sys.argv[1:])
sys.exit(int(not abs(first - second).sum() < 1e-5))' "$@"
}

# run_tool MODULE [ARGUMENT]...: runs a module of tools/wbary_tools.
run_tool() {
  PYTHONPATH="$root/tools" exec "$python" -B -m "wbary_tools.$1" "${@:2}"
}
