# Shared by the build scripts. Needs Debian, or a derivative with DEBIAN_MIRROR set.
set -euo pipefail

MICROPYTHON=micropython=1.25.0+ds-1
PICO_SDK=pico-sdk=2.1.1-1
TINYUSB=tinyusb-source=0.18.0+dfsg-1
SUITE=trixie

OUT=${1:?usage: $0 OUT_DIR}
WORK=$(mktemp -d "$OUT/work.XXXXXX")
trap 'rm -rf "$WORK"' EXIT

# install_missing PACKAGE...
install_missing() {
    local missing=() as_root=()
    for package; do
        dpkg-query -Wf '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get -qq update || true # Some other repository may be down.
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 \
        install -y --no-install-recommends "${missing[@]}"
}

# suite_apt ARGUMENT... runs apt-get in $WORK/apt, with a state of its own, so that the system's
# stays as it is.
suite_apt() {
    local state=$WORK/apt mirror kind
    local apt=(apt-get -qq -o "Dir::Etc::SourceList=$state/sources.list" -o "Dir::Etc::SourceParts=$state/parts"
        -o "Dir::State::Lists=$state/lists" -o "Dir::Cache=$state/cache")
    if [ ! -d "$state" ]; then
        mirror=${DEBIAN_MIRROR:-$(apt-get indextargets --no-release-info --format '$(REPO_URI)' |
            grep -E '/debian/?$' | sed -n 1p || true)}
        [ -n "$mirror" ] || { echo "apt knows no Debian mirror: set DEBIAN_MIRROR" >&2; exit 1; }
        mkdir -p "$state"/{lists/partial,cache/archives/partial,parts}
        for kind in deb deb-src; do
            echo "$kind [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $SUITE main"
        done >"$state/sources.list"
        "${apt[@]}" update
    fi
    (cd "$state" && "${apt[@]}" "$@")
}

# fetch_source NAME=VERSION DIR
fetch_source() {
    suite_apt source --tar-only --download-only "$1"
    mkdir -p "$2"
    tar -xf "$WORK/apt/${1%=*}"_*.orig.tar.* -C "$2" --strip-components=1
}

# fetch_micropython DIR. Debian's tarball has no submodules, so micropython-lib is left empty.
fetch_micropython() {
    fetch_source "$MICROPYTHON" "$1"
    mkdir -p "$1"/lib/micropython-lib/{micropython,python-stdlib,python-ecosys}
    touch "$1/lib/micropython-lib/README.md"
}
