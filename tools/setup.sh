# Sourced by the project's commands: goes to the top of the checkout, and offers the set-up steps.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
project=$PWD
scratch=$(mktemp -d)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/GNE
trap 'rm -rf "$scratch"' EXIT

# Installs Debian packages. Fails where that is not possible.
install_debian() {
  command -v apt-get >/dev/null || return 1
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
  if [ "$(id -u)" != 0 ]; then
    command -v sudo >/dev/null || return 1
    apt=(sudo "${apt[@]}")
  fi
  if [ ! -e "$scratch/apt-updated" ]; then
    "${apt[@]}" update || true
    touch "$scratch/apt-updated"
  fi
  local known=() package
  for package in "$@"; do
    if apt-cache show "$package" 2>/dev/null | grep '^Version' >/dev/null; then known+=("$package"); fi
  done
  [ ${#known[@]} -gt 0 ] || return 1
  echo "Installing ${known[*]}"
  "${apt[@]}" install -y --no-install-recommends "${known[@]}" >/dev/null
}

# Each argument is a program, or program:package where Debian's package has another name.
need_programs() {
  local missing=() entry
  for entry in "$@"; do
    command -v "${entry%%:*}" >/dev/null || missing+=("${entry##*:}")
  done
  [ ${#missing[@]} -eq 0 ] || install_debian "${missing[@]}" || {
    echo "Please install: ${missing[*]}" >&2
    return 1
  }
}

# The R packages of DESCRIPTION, and those given. Debian's come built and suit its version of R, so
# they go first; R's own repositories supply the rest.
need_r_packages() {
  local missing
  missing=$(Rscript tools/r-packages.R list "$@")
  if [ -n "$missing" ]; then
    mapfile -t missing < <(sed 's/.*/r-cran-\L&/' <<<"$missing")
    install_debian "${missing[@]}" || true
    # Built from source, the package fs needs CMake.
    [ -z "$(Rscript tools/r-packages.R list "$@")" ] || need_programs cmake || true
  fi
  Rscript tools/r-packages.R install "$@"
}

# need_conda folder package ...: puts the newest versions that suit each other, from conda-forge,
# into a fresh environment. Fails without micromamba.
need_conda() {
  command -v micromamba >/dev/null &&
    micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$@" >&2
}

set_up() {
  need_programs Rscript:r-base-dev make c++:g++ pandoc
  need_r_packages "$@"
  export MAKEFLAGS=${MAKEFLAGS:--j2}
  # Eigen's debugging symbols slow the build.
  # A check compiles twice, which ccache makes once.
  {
    cat "${R_MAKEVARS_USER:-$HOME/.R/Makevars}" 2>/dev/null || true
    printf '\nCXX17FLAGS += -g0\n'
    if need_programs ccache >&2 2>/dev/null; then
      echo 'CXX17 := ccache $(filter-out ccache,$(CXX17))'
    fi
  } >"$scratch/Makevars.new"
  mv "$scratch/Makevars.new" "$scratch/Makevars"
  export R_MAKEVARS_USER=$scratch/Makevars CCACHE_NOHASHDIR=1
  # Sources come fresh from a tarball, which ccache would take for files still being written.
  export CCACHE_SLOPPINESS=include_file_ctime,include_file_mtime
}

# Installs the package into the scratch folder, and shows the compiler's output only if that fails.
install_in_scratch() {
  (cd "$scratch" && R CMD build --no-build-vignettes "$project" &&
    R CMD INSTALL --no-test-load --no-docs -l . GNE_*.tar.gz >install.log 2>&1) || {
    tail -n 40 "$scratch/install.log"
    exit 1
  }
}
