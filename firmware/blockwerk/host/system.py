"""The files, groups and programs of the machine. Whatever changes them goes through sudo."""

import os
import shlex
import stat
import subprocess
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"


class Account(NamedTuple):
    name: str
    uid: int
    gid: int
    home: str


class Group(NamedTuple):
    gid: int
    members: tuple[str, ...]


class System:
    """Paths are given as the machine knows them, and lie below `root`."""

    def __init__(self, root: Path = Path("/")) -> None:
        self.root = root

    def path(self, name: str | Path) -> Path:
        return self.root / PurePosixPath(name).relative_to("/")

    def exists(self, name: str | Path) -> bool:
        return os.path.exists(self.path(name))  # noqa: PTH110 - `Path` raises where it may not look

    def read(self, name: str) -> str | None:
        """Byte for byte, with its line ends, so that writing it back changes nothing."""
        try:
            return self.path(name).read_bytes().decode(errors="surrogateescape")
        except (FileNotFoundError, NotADirectoryError):
            return None

    def glob(self, pattern: str) -> list[str]:
        return sorted(f"/{path.relative_to(self.root)}" for path in self.root.glob(pattern.lstrip("/")))

    def groups(self) -> dict[str, Group]:
        rows = (line.split(":") for line in (self.read("/etc/group") or "").splitlines())
        return {
            r[0]: Group(int(r[2]), tuple(r[3].split(","))) for r in rows if len(r) == 4 and r[2].isdecimal()
        }

    def groups_of(self, account: Account) -> dict[str, int]:
        groups = self.groups().items()
        return {name: g.gid for name, g in groups if account.name in g.members or g.gid == account.gid}

    def may_write(self, account: Account, name: str | Path) -> bool:
        """For the account that the box runs under, which need not be the one that asks."""
        found = self.path(name).stat()
        in_group = found.st_gid in (account.gid, *self.groups_of(account).values())
        shift = 6 if found.st_uid == account.uid else 3 if in_group else 0
        needed = 0o7 if stat.S_ISDIR(found.st_mode) else 0o6
        return not account.uid or found.st_mode >> shift & needed == needed

    def run(self, words: list[str], feed: bytes = b"") -> tuple[int, str]:
        """The exit status, and all that the program said."""
        environment = os.environ | {"PATH": f"{os.environ.get('PATH', '')}:{_PATH}", "LC_ALL": "C"}
        try:
            done = subprocess.run(words, input=feed, capture_output=True, env=environment, umask=0o022)
        except FileNotFoundError:
            return 127, f"{words[0]} is not installed"
        return done.returncode, (done.stdout + done.stderr).decode(errors="replace").strip()

    def ask(self, *words: str) -> str:
        return self.run(list(words))[1]

    def order(self, *words: str | Path, feed: bytes = b"") -> None:
        command = [*["sudo"] * bool(os.geteuid()), *map(str, words)]
        status, said = self.run(command, feed)
        if status:
            raise OSError(f"'{shlex.join(command)}' failed: {said}")

    def write(self, name: str, text: str | None) -> None:
        """Whole or not at all, since half a config.txt would not boot. None takes the file away."""
        path = self.path(name)
        if text is None:
            self.order("rm", "-f", path)
            return
        path = path.resolve()
        fresh = path.with_name(f"{path.name}.new-by-blockwerk")
        self.order("mkdir", "-p", path.parent)
        self.order("dd", f"of={fresh}", "conv=fsync", feed=text.encode(errors="surrogateescape"))
        self.order("mv", "-f", fresh, path)
        self.order("sync", path.parent)
