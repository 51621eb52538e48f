# shellcheck shell=bash
# What the scripts share. Sourcing this moves to the top of the source tree.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
# Debian's Python has the modules that apt installs; one from pyenv or a venv would not.
export PATH="/usr/bin:$PATH" PYTHONDONTWRITEBYTECODE=1 OPENBLAS_NUM_THREADS=1

# shellcheck disable=SC2034
TEST_OPTIONS=(-Dtests=enabled -Dpipewire=enabled -Dgui=enabled -Dwerror=true)
# shellcheck disable=SC2034
TREES=${OTOLITH_TREES:-${XDG_CACHE_HOME:-$HOME/.cache}/otolith-trees}

die() {
    echo "$*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# By the system's own word, since each of these programs can be installed on the other systems too.
package_manager() {
    # shellcheck disable=SC1091 # It is the machine's.
    case " $(source /etc/os-release && echo "${ID-} ${ID_LIKE-}") " in
    *" debian "* | *" ubuntu "*) echo apt ;;
    *" arch "*) echo pacman ;;
    *" fedora "*) echo dnf ;;
    esac
}

apt_has() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1") == installed* ]]; }
pacman_has() { pacman --deptest "$1"; }
dnf_has() { rpm --query --whatprovides "$1"; }

# The lists are fetched again only if those at hand do not serve.
apt_add() {
    local install=(env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@")
    # PipeWire's packages would push PulseAudio out, and a person may be listening through that.
    [[ ! -t 0 ]] || install+=(--no-remove)
    as_root "${install[@]}" &>/dev/null && return
    as_root apt-get update -qq
    as_root "${install[@]}" >/dev/null
}

# To fetch new lists without upgrading all else would break Arch, so that is left to the user.
pacman_add() {
    as_root pacman --sync --needed --noconfirm "$@" ||
        die "If pacman's lists are out of date, run 'sudo pacman -Syu' and try again"
}

dnf_add() { as_root dnf install --assumeyes "$@"; }

# install_with apt|pacman|dnf PACKAGE...: installs those that are missing.
install_with() {
    local package missing=()
    [[ $(package_manager) == "$1" ]] || die "This needs a system that uses $1, for: ${*:2}"
    for package in "${@:2}"; do
        "$1_has" "$package" &>/dev/null || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    echo "Installing ${missing[*]}" >&2
    "$1_add" "${missing[@]}" >&2
}

# packages_for apt|pacman|dnf GROUP...
packages_for() {
    awk -v manager="$1" -v groups=" ${*:2} " '
        BEGIN { column["apt"] = 2; column["pacman"] = 3; column["dnf"] = 4 }
        { name = $column[manager] }
        NF && index(groups, " " $1 " ") && name != "-" && !seen[name]++ { print name }
    ' packaging/packages.txt
}

# install_packages GROUP...: the groups are those of packaging/packages.txt.
install_packages() {
    local manager names
    manager=$(package_manager)
    mapfile -t names < <(packages_for "${manager:-apt}" "$@")
    if [[ $manager ]]; then
        install_with "$manager" "${names[@]}"
    else
        echo "Install this system's equivalents of Debian's ${names[*]}" >&2
    fi
}

install_test_packages() { install_packages build window demo live test package; }

install_guest_packages() {
    install_test_packages
    install_with apt qemu-system-x86 busybox-static kmod sox libsox-fmt-alsa \
        gstreamer1.0-tools gstreamer1.0-alsa gstreamer1.0-plugins-base vlc-bin vlc-plugin-base udev \
        bluez-test-tools
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" >&2; return 1; }
}

# configure FOLDER [MESON OPTION...]
configure() {
    local again=()
    [[ -f $1/build.ninja ]] && again=(--reconfigure)
    quietly meson setup "${again[@]}" "$@"
}

# build FOLDER [MESON OPTION...]
build() {
    echo "Building in $1"
    configure "$@"
    quietly ninja -C "$1"
}

# integration FOLDER [PYTEST ARGUMENT...]
integration() {
    OTOLITH_BUILD=$1 python3 -m pytest tests/offline tests/live "${@:2}"
}
