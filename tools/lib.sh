# shellcheck shell=bash
# Shared by the scripts in this folder: packages, the build, and Open MPI's environment.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Debian's python3-* packages serve this interpreter, which may not be the first on PATH.
python=/usr/bin/python3

# Open MPI refuses root and more ranks than cores unless told, and idle ranks would spin.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1

# need GROUP...: installs whatever is missing from those groups of packages.txt.
need() {
  local group package missing=() sudo=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian: install the equivalents of tools/packages.txt yourself." >&2
    return
  fi
  for group in "$@"; do
    while read -r package; do
      dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null | grep -x installed >/dev/null ||
        missing+=("$package")
    done < <(awk -v group="$group:" '$1 == group { for (k = 2; k <= NF; ++k) print $k }' \
      "$root/tools/packages.txt")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || sudo=(sudo)
  echo "Installing ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# For scripts that launch many short jobs. Open MPI takes half of its start-up to probe for networks
# and devices, which one host does not need.
launch_locally() {
  export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader HWLOC_COMPONENTS=-gl,-opencl,-pci,-linuxio
  export OMPI_MCA_odls_base_sigkill_timeout=0
}

# configure FOLDER [CMAKE OPTION]...
configure() {
  local folder=$1 generator=()
  shift
  [[ -f $folder/CMakeCache.txt ]] || generator=(-G Ninja)
  cmake -S "$root" -B "$folder" "${generator[@]}" --log-level=WARNING "$@" >/dev/null
}

# build FOLDER [TARGET]...
build() {
  cmake --build "$1" --parallel "$(nproc)" --target "${@:2}"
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
  configure "$root/build"
  build "$root/build" wbary_program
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
