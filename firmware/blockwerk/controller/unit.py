"""The systemd unit that keeps a controller running, and its outputs safe when it is not."""

import re
from collections.abc import Iterable

from blockwerk.reading.problems import InputError

_PLAIN = re.compile(r"[\w/.:=,@+-]+", re.ASCII)


def unit_name(installation: str, box: str) -> str:
    """A unit's name is ASCII; the name of a station need not be."""
    name = f"blockwerk-{installation}-{box}"
    return "".join(c if c.isascii() and (c.isalnum() or c in "-_") else f"_{ord(c):x}" for c in name)


def _command(words: Iterable[str]) -> str:
    def quoted(word: str) -> str:
        if not word.isprintable():
            raise InputError(f"{word!r} cannot stand in a unit file")
        for special, written in (("\\", "\\\\"), ('"', '\\"'), ("%", "%%"), ("$", "$$")):
            word = word.replace(special, written)
        return word if _PLAIN.fullmatch(word) else f'"{word}"'

    return " ".join(map(quoted, words))


def unit_text(
    name: str, box: str, user: str, groups: Iterable[str], start: list[str], safe: list[str]
) -> str:
    return f"""\
[Unit]
Description=Blockwerk signal box {box}
# A line on a socket needs its address. Nothing waits for the network: the box finds it later.
After=network.target
StartLimitIntervalSec=0

[Service]
Type=notify
User={user}
SupplementaryGroups={" ".join(groups)}
NoNewPrivileges=yes
# lgpio writes into its working folder.
RuntimeDirectory={name}
WorkingDirectory=/run/{name}
ExecStart={_command(start)}
# After a crash, a kill or the watchdog, the pins would keep their last levels.
ExecStopPost={_command(safe)}
WatchdogSec=3
TimeoutAbortSec=1
TimeoutStopSec=20
LimitCORE=0
Restart=always
RestartSec=2
# A mistake in a file does not mend itself.
RestartPreventExitStatus=2
Nice=-10

[Install]
WantedBy=multi-user.target
"""
