#!/usr/bin/env bash
# try.sh WAY EIGEN_INCLUDE_DIR: builds and runs a program outside the checkout, getting modcomb that way.
set -euo pipefail
way=$1 eigen=$2
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp -r "$root/tests/packaging/consumer" .
# A whole fit is slow to compile, so the other ways only use a dictionary.
if [ "$way" != find_package ]; then cp "$root/tests/packaging/features.cpp" consumer/main.cpp; fi

skip() { echo "SKIPPED: $*"; exit 77; }

copy_sources() {
  mkdir "$1"
  cp -r "$root"/{CMakeLists.txt,LICENSE,cmake,include,tests,examples} "$1"
}

# The sources are removed afterwards, so that nothing installed can lean on them.
package() {
  copy_sources sources
  cmake -S sources -B packaged -DMODCOMB_BUILD_TESTS=OFF -DMODCOMB_BUILD_EXAMPLES=OFF \
    "-DFETCHCONTENT_SOURCE_DIR_EIGEN=$eigen"
  grep -q 'Eigen3_DIR.*NOTFOUND' packaged/CMakeCache.txt && skip "Eigen is not installed"
  cmake --install packaged --prefix installed
  cpack --config packaged/CPackConfig.cmake -B archives
  mv installed moved
  rm -rf sources packaged
}

consume() {
  cmake -S consumer -B built "-DWAY=$way" "-DFETCHCONTENT_SOURCE_DIR_EIGEN=$eigen" "$@"
  cmake --build built
  built/consumer
}

case $way in
  find_package)
    package
    consume "-DCMAKE_PREFIX_PATH=$scratch/moved"
    ;;
  archive)
    package
    tar -xzf archives/modcomb-*.tar.gz
    consume "-DCMAKE_PREFIX_PATH=$(echo "$scratch"/modcomb-*)"
    ;;
  pkg_config)
    pkg-config --exists eigen3 || skip "pkg-config does not know Eigen"
    package
    read -ra flags <<<"$(PKG_CONFIG_PATH=$scratch/moved/share/pkgconfig:${PKG_CONFIG_PATH:-} \
      pkg-config --cflags modcomb)"
    "${CXX:-c++}" -std=c++20 "${flags[@]}" consumer/main.cpp -o program
    ./program
    ;;
  add_subdirectory) # also as on a machine without Eigen, with the download stood in for
    copy_sources consumer/modcomb
    consume -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON
    ;;
  fetch_content)
    command -v git >/dev/null || skip "git is not installed"
    copy_sources origin
    git -C origin init -q -b main
    git -C origin add .
    git -C origin -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
      commit -qm "Add the sources"
    consume "-DURL=file://$scratch/origin"
    ;;
  *) echo "unknown way: $way" >&2; exit 2 ;;
esac
