"""Boots the guest, and plays the part of the Pi's firmware: it reads cmdline.txt for the next boot."""

import json
import shlex
import socket
import subprocess
import time
from base64 import b64encode
from pathlib import Path

from real_linux.image import Image

_PATIENCE = 900.0  # seconds; without KVM, pip alone takes minutes
_CMDLINE = "/boot/firmware/cmdline.txt"


class Machine:
    """It has no network card. A null-modem cable joins /dev/serial0, which is ttyS0, to ttyS1."""

    def __init__(self, image: Image, folder: Path) -> None:
        self._image, self.folder = image, folder
        subprocess.run(["cp", "--sparse=always", image.disk, folder / "disk.img"], check=True)
        read = ["debugfs", "-R", f"cat {_CMDLINE}", str(folder / "disk.img")]
        self._cmdline = subprocess.run(read, capture_output=True, text=True, check=True).stdout

    def boot(self, board: str) -> None:
        self._agent, far = socket.socketpair()
        self._agent.settimeout(_PATIENCE)
        self._answers = self._agent.makefile("rb")
        ends = (far, *socket.socketpair())
        cmdline = f"{self._cmdline.strip().replace('=serial0', '=ttyS0')} quiet board={board}"
        command = ["qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-m", "1024"]
        # Its clock counts instructions, one a nanosecond, so a busy host sets off no watchdog.
        command += ["-icount", "shift=0"]
        command += ["-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"]
        command += [
            "-kernel",
            str(self._image.kernel),
            "-initrd",
            str(self._image.initrd),
            "-append",
            cmdline,
        ]
        command += ["-drive", "file=disk.img,format=raw,if=virtio,cache=unsafe"]
        for name, end in zip(("agent", "near", "far"), ends, strict=True):
            command += ["-chardev", f"socket,id={name},fd={end.fileno()}"]
        command += ["-serial", "chardev:near", "-serial", "chardev:far", "-serial", "file:console.log"]
        command += ["-device", "virtio-serial", "-device", "virtserialport,chardev=agent,name=agent"]
        self._qemu = subprocess.Popen(command, cwd=self.folder, pass_fds=[end.fileno() for end in ends])
        for end in ends:
            end.close()
        if not self._answers.readline():
            raise RuntimeError(f"the guest did not boot: see {self.folder / 'console.log'}")

    def run(self, command: str, user: str = "root", feed: bytes = b"") -> tuple[int, str]:
        """A user is logged in afresh for each command."""
        if user != "root":
            command = shlex.join(["runuser", "--login", user, "-c", f"set -e; {command}"])
        self._agent.sendall(json.dumps([command, b64encode(feed).decode()]).encode() + b"\n")
        status, said = json.loads(self._answers.readline())
        return status, said

    def do(self, command: str, user: str = "root", feed: bytes = b"") -> str:
        status, said = self.run(command, user, feed)
        if status:
            raise RuntimeError(f"{command} ended with {status}:\n{said}")
        return said

    def until(self, command: str, seconds: float = 180.0) -> None:
        deadline = time.monotonic() + seconds
        while self.run(command)[0]:
            if time.monotonic() > deadline:
                journal = self.do("journalctl --no-pager -n 60 -u 'blockwerk*'")
                raise TimeoutError(f"this never came true: {command}\n{journal}")
            time.sleep(0.5)

    def restart(self, board: str, cleanly: bool = True) -> None:
        self._cmdline = self.do(f"cat {_CMDLINE}")
        if cleanly:
            self.do("systemd-run --on-active=1 --timer-property=AccuracySec=1ms systemctl reboot")
            self._qemu.wait(_PATIENCE)
        self.pull_the_plug()
        self.boot(board)

    def pull_the_plug(self) -> None:
        self._qemu.kill()
        self._qemu.wait()
        self._answers.close()
        self._agent.close()
