# shellcheck shell=bash
# What scripts/guest-login and scripts/guest-32bit share. Their Debian trees are made on first use,
# and kept in $OTOLITH_TREES (by default ~/.cache/otolith-trees).
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
install_test_packages
install_with apt qemu-system-x86 busybox-static kmod sox

# Installs Otolith under build/staged, as `meson install` would under /.
stage() {
    build build -Dtests=enabled -Dpipewire=enabled -Dwerror=true
    rm -rf build/staged
    quietly meson install -C build --no-rebuild --destdir staged
}

# check_in_guest FILE [PYTEST ARGUMENT...]
check_in_guest() {
    python3 -m pytest --confcutdir=tests/guest "$@"
}
