"""The systemd units that keep a controller and its panel running, and the outputs safe when it is not."""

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


def box_unit(name: str, box: str, user: str, groups: Iterable[str], start: list[str], safe: list[str]) -> str:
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
# After any end: even a file that is missing may be on a disk that comes later.
Restart=always
RestartSec=2
Nice=-10

[Install]
WantedBy=multi-user.target
"""


def panel_unit(box_name: str, box: str, user: str, start: list[str]) -> str:
    return f"""\
[Unit]
Description=Blockwerk panel of {box}
After=network.target {box_name}.service
StartLimitIntervalSec=0

[Service]
User={user}
NoNewPrivileges=yes
# For a port below 1024.
AmbientCapabilities=CAP_NET_BIND_SERVICE
ExecStart={_command(start)}
Restart=always
RestartSec=5
Nice=5

[Install]
WantedBy=multi-user.target
"""
