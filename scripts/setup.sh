# Sourced by the other scripts. Installs QGIS on Debian 12 or 13 if it is missing, and provides:
#   $ROOT      the checkout
#   $CACHE     where virtual environments and other slow-to-make things are kept between runs
#   $SCRATCH   a folder that is removed when the script ends (so do not `exec` or `trap ... EXIT`)
#   $PLUGINS   the plugins folder of a throwaway QGIS profile. It is on PYTHONPATH, and holds the
#              checkout as `spacetime_kriging`, whatever the checkout's own name
# shellcheck shell=bash
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/spacetime_kriging
SYSTEM_PYTHON=/usr/bin/python3 # the only one that can import qgis

fail() {
    echo "$*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "This needs root, and sudo is not installed. Run it as root: $*"
    fi
}

# require_packages NAME...: install those Debian packages that are missing.
require_packages() {
    command -v dpkg-query >/dev/null ||
        fail "These scripts set up Debian 12 or 13. Elsewhere, see docs/development.md."
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing with apt, as root: ${missing[*]}"
    as_root apt-get update -q
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qy --no-install-recommends "${missing[@]}"
}

# make_venv NAME [OPTION...]: put $CACHE/NAME first on PATH, making it if need be.
make_venv() {
    VENV=$CACHE/$1
    shift
    if ! "$VENV/bin/python" -m pip --version >/dev/null 2>&1; then
        require_packages python3-venv
        echo "Making a virtual environment in $VENV"
        "$SYSTEM_PYTHON" -m venv --clear "$@" "$VENV"
    fi
    export PATH=$VENV/bin:$PATH
}

# install_requirements FILE [OPTION...]: bring $VENV up to date with scripts/FILE.
install_requirements() {
    local file=$ROOT/scripts/$1
    shift
    cmp -s "$file" "$VENV/requirements.txt" && return
    python -m pip install --quiet -r "$file" "$@"
    cp "$file" "$VENV/requirements.txt"
}

# use_tools: make `python` the system's, with QGIS, and with the tools of requirements.txt on top.
use_tools() {
    make_venv tools --system-site-packages
    export PROJ_DATA=/usr/share/proj # Debian's pyproj would look for it inside the environment
    # QGIS and GDAL are compiled against the system's numpy, so pip must leave it in place.
    "$SYSTEM_PYTHON" -c 'import numpy; print("numpy==" + numpy.__version__)' >"$SCRATCH/numpy.txt"
    install_requirements requirements.txt -c "$SCRATCH/numpy.txt"
}

# Debian 12's launcher passes an option that the program itself rejects.
qgis_process() {
    PATH=/usr/bin:$PATH command "$(type -P qgis_process.bin || type -P qgis_process)" "$@"
}

require_packages qgis python3-qgis python3-scipy python3-shapely python3-pyproj python3-rasterio \
    python3-matplotlib libopenblas0-pthread

SCRATCH=$(mktemp -d)
trap 'rm -rf "$SCRATCH"' EXIT
PLUGINS=$SCRATCH/qgis/profiles/default/python/plugins
mkdir -p "$PLUGINS"
mkdir -m 700 "$SCRATCH/runtime"
ln -s "$ROOT" "$PLUGINS/spacetime_kriging"
export QGIS_CUSTOM_CONFIG_PATH=$SCRATCH/qgis XDG_RUNTIME_DIR=$SCRATCH/runtime
export PYTHONPATH=$PLUGINS${PYTHONPATH:+:$PYTHONPATH} QT_QPA_PLATFORM=offscreen
