# shellcheck shell=bash
# Shared by the scripts in tools/: installs what is missing, and builds.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=${QHL_BUILD:-$root/build}

library_packages=(g++ cmake make libboost-dev libeigen3-dev libhdf5-dev libhwy-dev librandom123-dev
  libtomlplusplus-dev libcli11-dev libfmt-dev nlohmann-json3-dev libcsv-dev zlib1g-dev)
engine_packages=("${library_packages[@]}" openmpi-bin libopenmpi-dev)

# Installs those of the given Debian packages that are not installed.
install_packages() {
  local missing=() package as_root=()
  if ! command -v apt-get > /dev/null; then
    echo "Something is missing, and this is not Debian. Provide the equivalents of: $*" >&2
    return 1
  fi
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2> /dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  if ((EUID != 0)); then as_root=(sudo); fi
  "${as_root[@]}" apt-get update -qq >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
}

# Usage: configure "EXTRA PACKAGES" [CMAKE OPTIONS]
# CMake looks first, so nothing is installed where modules provide the dependencies.
configure() {
  local extra log=$build/configure.log
  read -ra extra <<< "$1"
  shift
  mkdir -p "$build"
  if command -v mpirun > /dev/null && cmake -S "$root" -B "$build" "$@" &> "$log"; then return; fi
  if ! install_packages "${engine_packages[@]}" "${extra[@]}"; then
    if [[ -f $log ]]; then cat "$log" >&2; fi
    return 1
  fi
  rm -f "$build/CMakeCache.txt" # it remembers what was not found
  cmake -S "$root" -B "$build" "$@" &> "$log" || { cat "$log" >&2 && return 1; }
}

# Builds the given targets, with messages on standard error.
build_targets() {
  cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" --target "$@" |
    { grep -E --line-buffered 'Building|Linking|FAILED|error|warning' || true; } >&2
}

# Usage: python_environment NAME REQUIREMENTS.txt
# Prints the folder of a virtual environment under the build folder that holds the requirements.
python_environment() {
  local folder=$build/python/$1
  if ! cmp -s "$2" "$folder/requirements.txt"; then
    python3 -c 'import ensurepip' 2> /dev/null || install_packages python3 python3-venv || return
    python3 -m venv --clear "$folder" >&2 || return
    "$folder/bin/pip" install --quiet --no-compile -r "$2" >&2 || return
    cp "$2" "$folder/requirements.txt"
  fi
  echo "$folder"
}

need_python_headers() {
  python3 -c 'import os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2> /dev/null ||
    install_packages python3-dev
}

# Prints the address from which this machine takes Debian 12's packages.
debian_mirror() {
  # shellcheck disable=SC2016
  apt-get indextargets --format '$(REPO_URI)' 'Codename: bookworm' | sed -n 1p
}
