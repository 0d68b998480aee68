"""Builds the guest's kernel modules and disk from Debian 12's packages, once, in the user's cache."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

TOP = Path(__file__).parents[2]
GUEST = Path(__file__).with_name("guest")
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "blockwerk/linux"
SERIES = "6.12"
HOST_PACKAGES = "qemu-system-x86 mmdebstrap cpio kmod e2fsprogs gcc-12 make xz-utils"

_PROGRAMS = ("qemu-system-x86_64", "mmdebstrap", "cpio", "depmod", "debugfs", "gcc-12", "make", "xz")
_PACKAGES = "systemd,systemd-sysv,udev,dbus,kmod,sudo,iproute2,gpiod,python3,python3-venv,busybox-static"
_FOR_THE_DISK = ("virtio_pci", "virtio_blk", "virtio_console", "crc32c_generic", "ext4")
_FOR_THE_TESTS = ("configfs", "i2c-dev", "i2c-stub", "i2c-algo-bit", "autofs4")
_FOR_THE_CONTRACT = ("pytest", "rpi-lgpio")
_NOT_IN_DEBIAN = ("drivers/gpio/gpio-sim.c", "kernel/irq/irq_sim.c", "drivers/i2c/busses/i2c-gpio.c")


class Image(NamedTuple):
    kernel: Path
    initrd: Path
    disk: Path


def _run(*words: str | Path, cwd: Path | None = None, feed: str = "") -> str:
    done = subprocess.run(words, cwd=cwd, input=feed, stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout


def _once(name: str, inputs: str, build: Callable[[Path], None]) -> Path:
    """The folder of one stage, built anew if its inputs have changed."""
    folder, digest = CACHE / name, hashlib.sha256(inputs.encode()).hexdigest()
    stamp = CACHE / f"{name}.built"
    if not stamp.exists() or stamp.read_text() != digest:
        print(f"Building {folder}", flush=True)
        stamp.unlink(missing_ok=True)
        if folder.exists():
            _run("rm", "-rf", "--one-file-system", folder)
        folder.mkdir(parents=True)
        build(folder)
        stamp.write_text(digest)
    return folder


def _kernel(folder: Path) -> None:
    """Debian's kernel, and the sources of the modules that it lacks."""
    depends = _run("apt-cache", "depends", f"linux-image-{SERIES}-amd64")
    version = re.findall(r"Depends: linux-image-(\S+)-amd64", depends)[0]
    names = [f"image-{version}-amd64", f"headers-{version}-amd64", f"headers-{version}-common"]
    names += [f"kbuild-{version}", f"source-{SERIES}"]
    _run("apt-get", "download", "-qq", *(f"linux-{name}" for name in names), cwd=folder)
    for package in folder.glob("*.deb"):
        _run("dpkg-deb", "-x", package, folder)
        package.unlink()
    makefile = folder / f"usr/src/linux-headers-{version}-amd64/Makefile"
    makefile.write_text(makefile.read_text().replace("/usr/src/", f"{folder}/usr/src/"))
    (sources := folder / "sources").mkdir()
    archive = folder / f"usr/src/linux-source-{SERIES}.tar.xz"
    wanted = [f"*/{name}" for name in (*_NOT_IN_DEBIAN, "drivers/gpio/gpiolib*.h")]
    _run("tar", "-xf", archive, "-C", sources, "--transform=s,.*/,,", "--wildcards", *wanted)
    archive.unlink()
    # It is meant to be built in, and calls a function that modules may not.
    irq = sources / "irq_sim.c"
    text = re.sub(r"handle_simple_irq\(.*\);", "generic_handle_irq(irqnum);", irq.read_text())
    irq.write_text(f'#include <linux/module.h>\n{text}\nMODULE_LICENSE("GPL");\n')


def _modules(kernel: Path, folder: Path) -> None:
    shutil.copytree(kernel / "sources", folder, dirs_exist_ok=True)
    shutil.copy(GUEST / "soft-bus.c", folder)
    (folder / "Kbuild").write_text(f"obj-m := {' '.join(f'{c.stem}.o' for c in folder.glob('*.c'))}\n")
    (headers,) = kernel.glob("usr/src/linux-headers-*-amd64")
    _run("make", "-s", "-C", headers, f"M={folder}", "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules")


def _system(folder: Path) -> None:
    _run("mmdebstrap", "--quiet", "--variant=apt", f"--include={_PACKAGES}", "bookworm", folder)


def _requirements() -> list[str]:
    project = tomllib.loads((TOP / "pyproject.toml").read_text())
    wanted = [*project["build-system"]["requires"], *project["project"]["dependencies"]]
    return [*wanted, *project["project"]["optional-dependencies"]["pi"]]


def _wheels(folder: Path) -> None:
    """The guest has no network, so its pip finds them here."""
    choice = ("--only-binary=:all:", "--python-version=3.11")
    pip = (sys.executable, "-m", "pip", "-q")
    _run(*pip, "download", *choice, "-d", folder / "wheels", *_requirements())
    _run(*pip, "install", *choice, "--target", folder / "testing", *_FOR_THE_CONTRACT)


def _needed(kernel: Path, names: tuple[str, ...]) -> list[Path]:
    """The files of these modules, each after those that it needs."""
    (release,) = kernel.glob("lib/modules/*")
    if not (release / "modules.dep").exists():
        _run("depmod", "-b", kernel, release.name)
    listed = _run("modprobe", "-d", kernel, "-S", release.name, "--show-depends", "-a", *names)
    return [Path(file) for file in dict.fromkeys(re.findall(r"^insmod (\S+)", listed, re.MULTILINE))]


def _initrd(kernel: Path, system: Path, folder: Path) -> None:
    for name in ("dev", "root"):
        (folder / "initrd" / name).mkdir(parents=True)
    shutil.copy(system / "bin/busybox", root := folder / "initrd")
    files = [Path(shutil.copy(file, root)).name for file in _needed(kernel, _FOR_THE_DISK)]
    steps = [f"insmod /{file}" for file in files]
    steps += ["mount -t devtmpfs dev /dev", "mount -t ext4 /dev/vda /root"]
    script = "".join(f"/busybox {step}\n" for step in steps)
    (root / "init").write_text(f"#!/busybox sh\n{script}exec /busybox switch_root /root /sbin/init\n")
    (root / "init").chmod(0o755)
    names = "\n".join(path.name for path in root.iterdir())
    _run("cpio", "--quiet", "-o", "-H", "newc", "-O", folder / "initrd.cpio", cwd=root, feed=names)


def _disk(kernel: Path, modules: Path, system: Path, wheels: Path, folder: Path) -> None:
    _initrd(kernel, system, folder)
    _run("cp", "-a", system, root := folder / "root")
    (release,) = kernel.glob("lib/modules/*")
    (kept := root / "lib/modules" / release.name).mkdir(parents=True)
    lists = [*release.glob("modules.builtin*"), release / "modules.order"]
    for file in (*_needed(kernel, _FOR_THE_TESTS), *modules.glob("*.ko"), *lists):
        shutil.copy(file, kept)
    _run("depmod", "-b", root, release.name)
    shutil.copytree(wheels, root / "opt", dirs_exist_ok=True)
    shutil.copytree(GUEST, root / "opt/guest")
    _run("chroot", root, "sh", "/opt/guest/dress-as-a-pi.sh")
    _run("mke2fs", "-q", "-t", "ext4", "-d", root, folder / "disk.img", "2G")
    _run("rm", "-rf", "--one-file-system", root)


def build() -> Image:
    if missing := [program for program in _PROGRAMS if not shutil.which(program)]:
        sys.exit(f"{missing[0]} is missing. On Debian 12: sudo apt install {HOST_PACKAGES}")
    if os.geteuid():
        sys.exit("The guest's disk can only be built by root.")
    recipe = "".join(file.read_text() for file in sorted(GUEST.glob("*.*")))
    kernel = _once("kernel", f"{SERIES} {_NOT_IN_DEBIAN}", _kernel)
    source = (GUEST / "soft-bus.c").read_text()
    modules = _once("modules", f"{SERIES} {source}", lambda folder: _modules(kernel, folder))
    system = _once("system", _PACKAGES, _system)
    wheels = _once("wheels", f"{_requirements()} {_FOR_THE_CONTRACT}", _wheels)
    inputs = f"{recipe} {_requirements()} {Path(__file__).read_text()}"
    disk = _once("disk", inputs, lambda folder: _disk(kernel, modules, system, wheels, folder))
    return Image(next(kernel.glob("boot/vmlinuz-*")), disk / "initrd.cpio", disk / "disk.img")
