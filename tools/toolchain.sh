# shellcheck shell=bash
# Where the compiler, the libraries and Python come from: an active conda environment, Debian's
# packages, or an environment of this checkout's own.

own_environment=${root:?}/build-env
# The groups of packages.txt that environment.yml covers.
environment_groups=(build module python test-build test crosscheck package)
toolchain=

# lacking GROUP...: prints the packages in those groups of packages.txt that are not installed.
lacking() {
  comm -23 <(for group; do sed -n "s/^$group: //p" "$root/tools/packages.txt"; done | xargs -rn 1 | sort -u) \
    <(dpkg-query -W -f='${db:Status-Status} ${Package}\n' 2>/dev/null | sed -n 's/^installed //p' | sort -u)
}

may_install() {
  command -v apt-get >/dev/null &&
    { ((EUID == 0)) || sudo -n true 2>/dev/null || [[ -t 0 && " $(id -nG) " == *" sudo "* ]]; }
}

conda_program() {
  command -v micromamba || command -v mamba || command -v conda
}

# create_environment FOLDER FILE: makes the environment that a YAML file describes.
create_environment() {
  local program
  program=$(conda_program) || { echo "This needs conda, mamba or micromamba." >&2 && exit 1; }
  echo "Creating the environment $1"
  CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true "$program" env create -q -p "$1" -f "$2" >/dev/null
}

# environment_of FOLDER PACKAGE...: makes an environment of those packages.
environment_of() {
  { echo 'channels: [conda-forge, nodefaults]' && echo dependencies: && printf -- '  - %s\n' "${@:2}"; } >"$1.yml"
  create_environment "$1" "$1.yml"
}

# The version of $python, such as python=3.11.
python_package() {
  "$python" -c 'import sys; print("python=%d.%d" % sys.version_info[:2])'
}

# activate FOLDER: as `conda activate`, which a script cannot count on.
activate() {
  local script
  export CONDA_PREFIX=$1 PATH=$1/bin:$PATH
  set +u
  for script in "$1"/etc/conda/activate.d/*.sh; do
    # shellcheck source=/dev/null
    [[ ! -f $script ]] || source "$script" >/dev/null
  done
  set -u
}

enter_own_environment() {
  # The copy comes last, so an environment that is unfinished or out of date is made again.
  if ! cmp -s "$root/tools/environment.yml" "$own_environment/environment.yml"; then
    rm -rf "$own_environment"
    create_environment "$own_environment" "$root/tools/environment.yml"
    cp "$root/tools/environment.yml" "$own_environment"
  fi
  activate "$own_environment"
}

# It asks for the tests' packages too, so that tools/demo and tools/test share one build.
wants_own_environment() {
  [[ -f $own_environment/environment.yml ]] ||
    { [[ -n $(lacking build module python test-build test) ]] && conda_program >/dev/null; }
}

choose_toolchain() {
  toolchain=conda
  if [[ -n ${CONDA_PREFIX:-} && -f $CONDA_PREFIX/include/hdf5.h && -x $CONDA_PREFIX/bin/mpirun ]]; then
    :
  elif ! may_install && wants_own_environment; then
    enter_own_environment
  else
    toolchain=debian
  fi
  # Debian's python3-* packages serve this interpreter, which may not be the first on PATH.
  # shellcheck disable=SC2034
  if [[ $toolchain == debian ]]; then python=/usr/bin/python3; else python=$CONDA_PREFIX/bin/python3; fi
}

# need GROUP...: provides those groups of packages.txt, and sets $python.
need() {
  local group groups=() missing sudo=()
  [[ -n $toolchain ]] || choose_toolchain
  for group in "$@"; do
    [[ $toolchain == conda && " ${environment_groups[*]} " == *" $group "* ]] || groups+=("$group")
  done
  mapfile -t missing < <(lacking "${groups[@]}")
  ((${#missing[@]} > 0)) || return 0
  if ! may_install; then
    echo "These Debian packages are missing, and only root can install them: ${missing[*]}" >&2
    [[ $toolchain == conda ]] ||
      echo "Without root, put conda, mamba or micromamba on PATH, and run this again." >&2
    exit 1
  fi
  ((EUID == 0)) || sudo=(sudo)
  echo "Installing ${missing[*]}"
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}
