"""The scripts install their packages with the real pacman and dnf, from a repository in a folder.
It has one empty package, which provides each name. Debian unstable has both programs."""

import shutil

import pytest

from installed import OWN_FORMAT, Machine, common, words_from

pytestmark = pytest.mark.installs
GROUPS = "build window demo live test package"


def pacman_repository(user, machine, names):
    info = "pkgname = all\npkgbase = all\npkgver = 1-1\narch = any\n"
    user.write("repo/.PKGINFO", info + "".join(f"provides = {name}\n" for name in names))
    machine.run("tar", "-C", "repo", "-czf", "repo/all-1-1-any.pkg.tar.gz", ".PKGINFO")
    machine.run("repo-add", "repo/test.db.tar.gz", "repo/all-1-1-any.pkg.tar.gz")
    options = "[options]\nSigLevel = Never\nArchitecture = auto\n"
    user.write("pacman.conf", f"{options}[test]\nServer = file://{user.home}/repo\n")
    machine.run("sh", "-c", "cp pacman.conf /etc && mkdir -p /var/lib/pacman && pacman -Sy")


def dnf_repository(user, machine, names):
    spec = "Name: all\nVersion: 1\nRelease: 1\nSummary: All\nLicense: MIT\nBuildArch: noarch\n"
    spec += "".join(f"Provides: {name}\n" for name in names) + "%description\n%files\n"
    machine.run("rpmbuild", "-bb", "-D", f"_topdir {user.home}/top", user.write("all.spec", spec))
    machine.run("ln", "-sf", "dnf5", "/usr/bin/dnf")  # as on Fedora
    machine.run("createrepo_c", "top/RPMS")
    user.write("test.repo", f"[test]\nname=Test\nbaseurl=file://{user.home}/top/RPMS\ngpgcheck=0\n")
    machine.run("install", "-D", "-t", "/etc/yum.repos.d", "test.repo")


@pytest.mark.parametrize(
    "system, manager, programs, repository",
    [
        ("ID=steamos\nID_LIKE=arch", "pacman", ["pacman", "repo-add"], pacman_repository),
        ('ID=bazzite\nID_LIKE="fedora"', "dnf", ["dnf5", "createrepo_c"], dnf_repository),
    ],
    ids=["pacman", "dnf"],
)
def test_missing_packages_are_installed_once(user, system, manager, programs, repository):
    if OWN_FORMAT != "deb" or not all(map(shutil.which, programs)):
        pytest.skip(f"this needs Debian, with {' and '.join(programs)}")
    machine = Machine(user, has_checkout=True)
    names = words_from(f"packages_for {manager} {GROUPS}")
    repository(user, machine, names)
    machine.run("cp", "--remove-destination", user.write("os-release", system), "/etc/os-release")
    first = machine.run(*common(f"install_packages {GROUPS}")).stderr
    assert f"Installing {' '.join(names)}\n" in first and len(names) > 40
    assert machine.run(*common(f"install_packages {GROUPS}")).stderr == ""
