# shellcheck shell=bash
# What the run scripts share. They only save typing: plain CMake does the same.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_root=${MODCOMB_BUILD_DIR:-$root/build}
jobs=${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}

has() { command -v "$1" >/dev/null; }

# Installs Debian packages where that is possible, and otherwise says which are missing.
install_packages() {
  [ $# -gt 0 ] || return 0
  local as_root=()
  [ "$(id -u)" -eq 0 ] || as_root=(sudo)
  if has apt-get && has "${as_root[0]:-env}"; then
    echo "Installing the Debian packages: $*" >&2
    local apt=("${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    "${apt[@]}" update >&2 || true
    "${apt[@]}" install -y --no-install-recommends "$@" >/dev/null && return 0
  fi
  echo "Could not install: $*" >&2
  return 1
}

# Installs those of the Debian packages that are not there yet.
need_packages() {
  local package missing=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
      missing+=("$package")
  done
  install_packages "${missing[@]}"
}

# unfound_packages [CMAKE_PACKAGE]... prints those that CMake does not find, one on each line.
unfound_packages() {
  local package probe
  probe=$(mktemp -d)
  {
    printf 'cmake_minimum_required(VERSION 3.21)\nproject(probe CXX)\n'
    for package in "$@"; do echo "find_package($package QUIET NO_MODULE)"; done
  } >"$probe/CMakeLists.txt"
  cmake -S "$probe" -B "$probe/build" >/dev/null 2>&1 || true
  for package in "$@"; do
    grep -qs "^${package}_DIR:PATH=.*/" "$probe/build/CMakeCache.txt" || echo "$package"
  done
  rm -rf "$probe"
}

# need_toolchain [CMAKE_PACKAGE:DEBIAN_PACKAGE]...
need_toolchain() {
  local pair unfound missing=()
  has "${CXX:-c++}" || missing+=(g++)
  has cmake || missing+=(cmake)
  has make || missing+=(make)
  install_packages "${missing[@]}"
  missing=()
  unfound=$(unfound_packages "${@%:*}")
  for pair in "$@"; do
    if grep -qxF "${pair%:*}" <<<"$unfound"; then missing+=("${pair#*:}"); fi
  done
  install_packages "${missing[@]}" || echo "CMake will download pinned copies instead." >&2
}

need_program_toolchain() {
  need_toolchain Eigen3:libeigen3-dev nlohmann_json:nlohmann-json3-dev CLI11:libcli11-dev
}

# configure NAME [CMAKE_OPTION]... sets up $build_root/NAME.
configure() {
  local folder=$build_root/$1 cache=()
  shift
  if has ccache; then cache=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache); fi
  cmake -S "$root" -B "$folder" --log-level=WARNING "${cache[@]}" "$@" >/dev/null
}

# build NAME [TARGET]...
build() {
  local folder=$build_root/$1
  shift
  cmake --build "$folder" --parallel "$jobs" --target "${@:-all}" >&2
}

# build_quietly NAME TARGET says if it has to compile, and shows the build's output only if it fails.
build_quietly() {
  local log=$build_root/$1/$2.log
  build "$@" 2>&1 | tee "$log" | {
    if grep -q Building; then echo "Compiling $2, which can take a few minutes. Later runs start at once."; fi
    cat >/dev/null
  } >&2 || { cat "$log" >&2 && return 1; }
}

# python_environment NAME REQUIREMENTS prints the folder of a virtual environment that has them.
python_environment() {
  local folder=${XDG_CACHE_HOME:-$HOME/.cache}/modcomb/$1
  if ! cmp -s "$2" "$folder/requirements.txt"; then
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3 python3-venv || return 1
    echo "Installing $(grep -v '^#' "$2" | xargs) into $folder" >&2
    { python3 -m venv "$folder" &&
      "$folder/bin/pip" install -q --disable-pip-version-check -r "$2" &&
      cp "$2" "$folder/requirements.txt"; } >&2 || return 1
  fi
  echo "$folder"
}

# Gets matio, which reads MATLAB files.
need_matio() {
  printf '#include <%s.h>\n' matio zlib | "${CXX:-c++}" -E -x c++ - >/dev/null 2>&1 ||
    need_packages libmatio-dev zlib1g-dev
}

# Gets ICU, which converts text that is not UTF-8.
need_icu() {
  echo '#include <unicode/ucsdet.h>' | "${CXX:-c++}" -E -x c++ - >/dev/null 2>&1 ||
    need_packages libicu-dev
}

# Names in MODCOMB_FMPY a Python that has FMPy, which runs FMUs.
need_fmpy() {
  local folder
  if [ -z "${MODCOMB_FMPY:-}" ]; then
    folder=$(python_environment fmpy "$root/tests/io/requirements.txt") || return 1
    export MODCOMB_FMPY=$folder/bin/python
  fi
}

# Gets XGBoost, and names in MODCOMB_PYTHON a Python that has NumPy and scikit-learn.
need_foreign_learners() {
  local folder status=0
  echo '#include <xgboost/c_api.h>' | "${CXX:-c++}" -E -x c++ - >/dev/null 2>&1 ||
    need_packages libxgboost-dev || status=1
  if [ -z "${MODCOMB_PYTHON:-}" ]; then
    folder=$(python_environment examples "$root/examples/scripts/requirements.txt") || return 1
    export MODCOMB_PYTHON=$folder/bin/python
  fi
  return $status
}
