"""Runs a shell command on Debian's own kernel, under QEMU, with no network and no need for KVM.

    python3 tests/guest/guest.py --cards 1 /tmp/out 'aplay -l'

The guest has this machine's /usr, the source tree and the build, read-only and at their usual
paths. The command runs as root in one shared, writable folder, which is how files get in and out.
What the first sound card plays is recorded there, as card.wav, for as long as the card runs. Any
further card has a silent microphone, and is not recorded.
If the command mounts a whole system at /system, the guest goes on to start that. It is then for the
system to write guest.status and guest.log in the folder, which it finds at /mnt, and to reboot.

The guest's clock counts instructions, a nanosecond each, and skips the time in which the guest is
idle. So what happens in the guest does not depend on this machine's speed or load. The exception
is a read from a shared folder, which can take any amount of the guest's time: before timing a
program, run it once, so that the guest has its files in memory.
"""

import argparse
import fcntl
import lzma
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("OTOLITH_BUILD", SOURCE / "build")).resolve()
KERNEL = Path(os.environ.get("OTOLITH_KERNEL", SOURCE / "build" / "kernel")).resolve()
NEW_KERNEL = KERNEL.with_name(f"{KERNEL.name}-new")  # the newest that this Debian offers
CARD_RATE = 48000

# Programs stay at the same addresses, so that QEMU need not translate their code at every start.
KERNEL_ARGUMENTS = (
    "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests tsc=reliable norandmaps"
)
SHARING_MODULES = ["virtio_pci", "9pnet_virtio", "9p"]
SOUND_MODULES = ["snd-hda-codec-generic", "snd-hda-intel"]

INIT = """#!/boot/busybox sh
b=/boot/busybox
share() {{
    $b mkdir -p "$2"
    $b mount -t 9p -o "trans=virtio,version=9p2000.L,msize=512000,$3" "$1" "$2"
}}
$b mkdir -p /proc /sys /dev /tmp /run /root /var
$b mount -t proc proc /proc
$b mount -t sysfs sysfs /sys
$b mount -t devtmpfs devtmpfs /dev
$b mkdir /dev/shm /dev/pts
$b mount -t devpts devpts /dev/pts
$b chmod 1777 /tmp /dev/shm
for name in bin sbin lib lib64; do $b ln -s usr/$name /$name; done
$b ln -s /proc/self/fd /dev/fd
for module in /boot/early*.ko; do $b insmod $module; done
$b ip link set lo up
{mounts}
export PATH={path} HOME=/root LANG=C.UTF-8 PYTHONDONTWRITEBYTECODE=1 OPENBLAS_NUM_THREADS=1
for card in {cards}; do
    until [ -e /dev/snd/controlC$card ]; do $b sleep 0.05; done
    amixer -q -c $card set Master 100% unmute
done
for module in $(ls /boot/late*.ko 2>/dev/null); do $b insmod $module; done
cd {folder}
/bin/bash /boot/command </dev/null >/run/output 2>&1
status=$?
$b cp /run/output guest.log
[ $status = 0 ] && [ -d /system ] && $b mount -o bind . /system/mnt && cd / &&
    exec $b switch_root /system /sbin/init
echo $status >guest.status
$b reboot -f
"""


@dataclass
class Result:
    status: int
    output: str  # standard output and standard error together


def _run(*command: object, cwd: Path | None = None) -> str:
    words = [str(word) for word in command]
    environment = {**os.environ, "PATH": "/usr/sbin:/usr/bin", "LC_ALL": "C"}
    done = subprocess.run(words, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{shlex.join(words)} failed: {done.stderr}")
    return done.stdout


def _decompress(image: Path, kernel: Path) -> None:
    """QEMU can start the plain kernel, which saves each guest some seconds of undoing xz.
    Later kernels are packed with zstd, which the guest undoes quickly."""
    whole = image.read_bytes()
    start = whole.find(b"\xfd7zXZ\0\0", 0, 0x10000)
    kernel.write_bytes(whole if start < 0 else lzma.LZMADecompressor().decompress(whole[start:]))


def _kernel_package(kernel: Path) -> str:
    """An older Debian has a later series beside its own."""
    series = _run("apt-cache", "search", "--names-only", r"^linux-image-[0-9]+\.[0-9]+-amd64$")
    name = series.split()[0] if series and kernel == NEW_KERNEL else "linux-image-amd64"
    return str(re.findall(r"Depends: (linux-image\S+)", _run("apt-cache", "depends", name))[0])


def kernel_version(kernel: Path = KERNEL) -> str:
    """Downloads and unpacks Debian's kernel the first time. It is never installed."""
    kernel.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{kernel}.lock", "w", encoding="ascii") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not kernel.exists():
            with tempfile.TemporaryDirectory(dir=kernel.parent) as name:
                work, tree = Path(name), Path(name) / "tree"
                _run("apt-get", "download", _kernel_package(kernel), cwd=work)
                _run("dpkg-deb", "--extract", next(work.glob("*.deb")), tree)
                if not (tree / "lib").exists():
                    (tree / "lib").symlink_to("usr/lib")
                _run("depmod", "--basedir", tree, next((tree / "lib/modules").iterdir()).name)
                _decompress(next(tree.glob("boot/vmlinuz-*")), tree / "vmlinux")
                tree.rename(kernel)
    return next((kernel / "lib/modules").iterdir()).name


def _module_files(kernel: Path, names: Sequence[str]) -> list[Path]:
    """With all that they need, in the order in which to load them."""
    version = kernel_version(kernel)
    needed = _run("modprobe", "-d", kernel, "-S", version, "--show-depends", "-a", *names)
    return [Path(path) for path in dict.fromkeys(re.findall(r"^insmod (\S+)", needed, re.M))]


def _make_initramfs(
    work: Path, kernel: Path, init: str, command: str, early: list[str], late: Sequence[str]
) -> Path:
    """The late modules are loaded once the HDA cards have taken the first numbers."""
    tree = work / "tree"
    (tree / "boot").mkdir(parents=True)
    (tree / "etc").mkdir()
    early_count = len(_module_files(kernel, early))
    for number, path in enumerate(_module_files(kernel, [*early, *late])):
        module = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        name = f"{'early' if number < early_count else 'late'}{number:03}.ko"
        (tree / "boot" / name).write_bytes(module)
    shutil.copy("/bin/busybox", tree / "boot")
    shutil.copy("/etc/ld.so.cache", tree / "etc")
    (tree / "etc/passwd").write_text("root:x:0:0::/root:/bin/bash\n")
    (tree / "etc/group").write_text("root:x:0:\naudio:x:29:root\n")  # dmix wants this group
    (tree / "boot/command").write_text(command)
    (tree / "init").write_text(init)
    (tree / "init").chmod(0o755)
    _run("sh", "-c", "find . | /bin/busybox cpio -o -H newc >../initramfs", cwd=tree)
    return work / "initramfs"


def _card_options(folder: Path, cards: int) -> list[str]:
    path = str(folder / "card.wav").replace(",", ",,")
    options = []
    for n in range(cards):
        # QEMU's recorder has no input, so only the other cards can have a microphone.
        output, codec = (f"wav,path={path}", "hda-output") if n == 0 else ("none", "hda-duplex")
        options += ["-audiodev", f"{output},id=out{n},out.frequency={CARD_RATE},timer-period=2000"]
        options += ["-device", f"intel-hda,id=hda{n}"]
        options += ["-device", f"{codec},bus=hda{n}.0,audiodev=out{n}"]
    return options


def boot(
    command: str,
    folder: Path,
    modules: Sequence[str] = (),
    cards: int = 0,
    shared: Sequence[Path] = (),
    seconds: float = 1800,
    real_time: bool = False,
    kernel: Path = KERNEL,
) -> Result:
    """Runs a bash command in `folder`, with those kernel modules and that many HDA sound cards.
    `shared` names more folders to see, read-only. `seconds` is a limit in this machine's time.
    With `real_time`, the guest's clock is this machine's and does not count instructions."""
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "guest.status").unlink(missing_ok=True)
    qemu = ["qemu-system-x86_64", "-nodefaults", "-no-reboot", "-display", "none", "-nic", "none"]
    qemu += ["-cpu", "Nehalem", "-m", "1024", "-rtc", "clock=vm"]
    qemu += [] if real_time else ["-icount", "shift=0,sleep=off"]
    qemu += ["-serial", f"file:{folder}/console.log", *_card_options(folder, cards)]
    qemu += ["-kernel", str(kernel / "vmlinux")]
    qemu += ["-append", KERNEL_ARGUMENTS]
    mounts = []
    seen = sorted({Path("/usr"), Path("/etc/alternatives"), SOURCE, BUILD, *shared})
    for n, path in enumerate([*seen, folder]):
        writable = n == len(seen)
        tag = "folder" if writable else f"share{n}"
        share = f"local,path={str(path).replace(',', ',,')},mount_tag={tag},security_model=none"
        qemu += ["-virtfs", share + ",multidevs=remap" + ("" if writable else ",readonly=on")]
        mounts.append(
            f"share {tag} {shlex.quote(str(path))} {'rw' if writable else 'ro,cache=loose'}"
        )
    init = INIT.format(
        mounts="\n".join(mounts),
        path=shlex.quote(f"{BUILD}/cli:/usr/sbin:/usr/bin"),
        cards=" ".join(map(str, range(cards))),
        folder=shlex.quote(str(folder)),
    )
    early = SHARING_MODULES + (SOUND_MODULES if cards else [])
    with tempfile.TemporaryDirectory() as work:
        qemu += ["-initrd", str(_make_initramfs(Path(work), kernel, init, command, early, modules))]
        done = subprocess.run(qemu, capture_output=True, text=True, timeout=seconds)
    if not (folder / "guest.status").exists():
        console = (
            (folder / "console.log").read_text(errors="replace") if not done.returncode else ""
        )
        raise RuntimeError(f"the guest did not finish:\n{done.stderr}{console[-4000:]}")
    output = (folder / "guest.log").read_text(errors="replace")
    return Result(int((folder / "guest.status").read_text()), output)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--module", action="append", default=[], help="a kernel module to load")
    parser.add_argument("--cards", type=int, default=0, help="how many sound cards to give it")
    parser.add_argument("folder", type=Path)
    parser.add_argument("command")
    arguments = parser.parse_args()
    result = boot(arguments.command, arguments.folder, arguments.module, arguments.cards)
    print(result.output, end="")
    return result.status


if __name__ == "__main__":
    sys.exit(main())
