"""Each kind of change that `service --install` makes, with the way back."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import PurePosixPath
from typing import ClassVar

from blockwerk.host.system import System

HOME = "/var/lib/blockwerk"
COPIES = f"{HOME}/copies"
UNITS = "/etc/systemd/system"
_FROM, _TO = "# From here: ", "# To here: "


@dataclass(frozen=True)
class Change:
    """`subject` is what it acts on, and `detail` tells it from others on the same subject."""

    subject: str
    detail: str = ""
    content: str = ""
    at_boot: ClassVar[bool] = False  # it takes effect at the next boot

    @property
    def key(self) -> str:
        return f"{type(self).__name__} {self.subject} {self.detail}".strip()

    def holds(self, system: System) -> bool:
        raise NotImplementedError

    def before(self, system: System) -> str | None:
        """What `undo` will need to know."""
        return None

    def make(self, system: System) -> None:
        raise NotImplementedError

    def undo(self, system: System, before: str | None) -> None:
        raise NotImplementedError

    def describe(self) -> str:
        raise NotImplementedError

    def describe_undo(self, before: str | None) -> str:
        raise NotImplementedError


def _edit(system: System, name: str, text: str | None) -> None:
    """Keeps a copy of what was there, unless there is one already."""
    if (old := system.read(name)) == text:
        return
    if old is not None:
        copies = (f"{COPIES}/{PurePosixPath(name).name}.{number}" for number in count(1))
        copy = next(copy for copy in copies if system.read(copy) in (None, old))
        if not system.exists(copy):
            system.write(copy, old)
    system.write(name, text)


def _shown(text: str) -> str:
    return "".join(f"\n    {line}".rstrip(" ") for line in text.splitlines())


class File(Change):
    def holds(self, system: System) -> bool:
        return system.read(self.subject) == self.content

    def before(self, system: System) -> str | None:
        return system.read(self.subject)

    def make(self, system: System) -> None:
        _edit(system, self.subject, self.content)

    def undo(self, system: System, before: str | None) -> None:
        _edit(system, self.subject, before)

    def describe(self) -> str:
        return f"Write {self.subject}:{_shown(self.content)}"

    def describe_undo(self, before: str | None) -> str:
        return f"Remove {self.subject}." if before is None else f"Put the earlier {self.subject} back."


def unmarked(config: str, box: str = r"\S+") -> str:
    """config.txt without the lines of one box, or of all."""
    block = re.compile(rf"(?s)(?:\r?\n)?{_FROM}({box})\r?\n(?:(?!{_FROM}).)*?{_TO}\1(?:\r?\n|\Z)")
    while found := block.search(config):
        head, tail = config[: found.start()], config[found.end() :]
        filtered = re.findall(r"(?m)^\s*\[(.*)\]", head)[-1:] not in ([], ["all"])
        if filtered and re.match(r"(?:\s|#[^\n]*)*+[^\[]", tail):
            head += "\n[all]"  # what was added behind these lines relied on theirs
        config = head + "\n" * (head[-1:] not in "\n" and tail[:1] not in "\r\n") + tail
    return config


class BootLines(Change):
    """They stand between two marks at the end of config.txt, so that others' edits outlive them."""

    at_boot = True

    def _block(self) -> str:
        return f"\n{_FROM}{self.detail}\n{self.content}\n{_TO}{self.detail}\n"

    def _without(self, system: System) -> str:
        return unmarked(system.read(self.subject) or "", re.escape(self.detail))

    def holds(self, system: System) -> bool:
        return self._block() in (system.read(self.subject) or "").replace("\r\n", "\n")

    def make(self, system: System) -> None:
        _edit(system, self.subject, self._without(system) + self._block())

    def undo(self, system: System, before: str | None) -> None:
        if system.exists(self.subject):
            _edit(system, self.subject, self._without(system))

    def describe(self) -> str:
        return f"Add to {self.subject}:{_shown(self.content)}"

    def describe_undo(self, before: str | None) -> str:
        return f"Take the lines of {self.detail} out of {self.subject}."


class NoConsole(Change):
    """`detail` is the device, whose `console=` goes from cmdline.txt."""

    at_boot = True

    def _word(self, system: System) -> re.Match[str] | None:
        return re.search(rf"(?<!\S)console={re.escape(self.detail)}(,\S*)?(?!\S) ?", self._text(system))

    def _text(self, system: System) -> str:
        return system.read(self.subject) or ""

    def holds(self, system: System) -> bool:
        return not self._word(system)

    def before(self, system: System) -> str | None:
        return word[0].strip() if (word := self._word(system)) else None

    def make(self, system: System) -> None:
        if word := self._word(system):
            _edit(system, self.subject, word.re.sub("", word.string))

    def undo(self, system: System, before: str | None) -> None:
        if before and self.holds(system) and system.exists(self.subject):
            _edit(system, self.subject, f"{before} {self._text(system)}")

    def describe(self) -> str:
        return f"Take the login shell off the serial port: remove console={self.detail} from {self.subject}."

    def describe_undo(self, before: str | None) -> str:
        return f"Put {before} back into {self.subject}."


class NoLogin(Change):
    """A login shell that was switched on by itself, not by `console=`."""

    at_boot = True  # stopping it now would throw out whoever is typing there

    def _unit(self) -> str:
        return f"serial-getty@{self.subject}.service"

    def holds(self, system: System) -> bool:
        return not system.path(f"{UNITS}/getty.target.wants/{self._unit()}").is_symlink()

    def make(self, system: System) -> None:
        system.order("systemctl", "disable", self._unit())

    def undo(self, system: System, before: str | None) -> None:
        system.order("systemctl", "enable", self._unit())

    def describe(self) -> str:
        return f"Switch off the login shell on {self.subject}."

    def describe_undo(self, before: str | None) -> str:
        return f"Switch the login shell on {self.subject} on again."


class NewGroup(Change):
    at_boot = True  # when udev gives it the devices

    def holds(self, system: System) -> bool:
        return self.subject in system.groups()

    def make(self, system: System) -> None:
        system.order("groupadd", "--system", self.subject)

    def undo(self, system: System, before: str | None) -> None:
        if self.holds(system):
            system.order("groupdel", self.subject)

    def describe(self) -> str:
        return f"Make the group {self.subject}."

    def describe_undo(self, before: str | None) -> str:
        return f"Remove the group {self.subject}."


class Member(Change):
    """`detail` is the user."""

    def holds(self, system: System) -> bool:
        group = system.groups().get(self.subject)
        return group is not None and self.detail in group.members

    def make(self, system: System) -> None:
        system.order("gpasswd", "--add", self.detail, self.subject)

    def undo(self, system: System, before: str | None) -> None:
        if self.holds(system):
            system.order("gpasswd", "--delete", self.detail, self.subject)

    def describe(self) -> str:
        return f"Put {self.detail} into the group {self.subject}."

    def describe_undo(self, before: str | None) -> str:
        return f"Take {self.detail} out of the group {self.subject}."


class Enabled(Change):
    def holds(self, system: System) -> bool:
        return system.path(f"{UNITS}/multi-user.target.wants/{self.subject}.service").is_symlink()

    def make(self, system: System) -> None:
        system.order("systemctl", "enable", self.subject)

    def undo(self, system: System, before: str | None) -> None:
        if self.holds(system):
            system.order("systemctl", "disable", self.subject)

    def describe(self) -> str:
        return f"Start {self.subject} at every boot."

    def describe_undo(self, before: str | None) -> str:
        return f"Stop {self.subject}, and no longer start it at boot."


KINDS: Mapping[str, type[Change]] = {kind.__name__: kind for kind in Change.__subclasses__()}
