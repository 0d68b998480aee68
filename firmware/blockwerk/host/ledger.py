"""Which box asked for which change. Boxes share a Pi, so a change is undone with the last that needs it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from blockwerk.host.changes import HOME, KINDS, UNITS, Change, Enabled, File
from blockwerk.host.system import System
from blockwerk.reading.problems import InputError

FILE = f"{HOME}/installed.json"
FORMAT = 1


@dataclass
class Entry:
    change: Change
    before: str | None
    boxes: list[str]


def _read(system: System) -> dict[str, Entry]:
    if (text := system.read(FILE)) is None:
        return {}
    try:
        if (document := json.loads(text))["format"] != FORMAT:
            raise InputError(f"{FILE} has format {document['format']}; this Blockwerk reads format {FORMAT}")
        entries = [
            Entry(KINDS[row["kind"]](row["subject"], row["detail"]), row["before"], list(row["boxes"]))
            for row in document["changes"]
        ]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{FILE} is damaged. Move it away; what it listed must be undone by hand.") from None
    return {entry.change.key: entry for entry in entries}


def _unit(change: Change) -> str | None:
    path = PurePosixPath(change.subject)
    if isinstance(change, File) and str(path.parent) == UNITS:
        return path.stem
    return change.subject if isinstance(change, Enabled) else None


class Plan:
    """The way from what the machine has to what one box wants. To undo, it wants nothing."""

    def __init__(self, system: System, box: str, wanted: Sequence[Change]) -> None:
        self._system, self._box, self._entries = system, box, _read(system)
        keys = {change.key for change in wanted}
        self._left = [e for key, e in reversed(self._entries.items()) if box in e.boxes and key not in keys]
        self._joined = [e for key, e in self._entries.items() if box not in e.boxes and key in keys]
        self.to_undo = [entry for entry in self._left if entry.boxes == [box]]
        self.to_make = [change for change in wanted if not change.holds(system)]
        self.reboot = any(change.at_boot for change in (*self.to_make, *(e.change for e in self.to_undo)))
        self.to_stop = list(dict.fromkeys(filter(None, (_unit(entry.change) for entry in self.to_undo))))
        self.to_start = list(dict.fromkeys(filter(None, map(_unit, self.to_make))))

    def steps(self) -> list[str]:
        steps = [entry.change.describe_undo(entry.before) for entry in self.to_undo]
        steps += [change.describe() for change in self.to_make]
        if not self.reboot:
            steps += [f"Start {unit} now, or start it afresh." for unit in self.to_start]
        return steps

    def carry_out(self) -> None:
        """Each change is written down before it is made, so one that fails can be repeated or undone."""
        system = self._system
        for unit in self.to_stop:
            if system.exists(f"{UNITS}/{unit}.service"):
                system.order("systemctl", "stop", unit)
        for entry in self._left:
            if entry in self.to_undo:
                entry.change.undo(system, entry.before)
                del self._entries[entry.change.key]
            entry.boxes.remove(self._box)
            self._save()
        for entry in self._joined:
            entry.boxes.append(self._box)
            self._save()
        for change in self.to_make:
            if change.key not in self._entries:
                self._entries[change.key] = Entry(change, change.before(system), [self._box])
                self._save()
            change.make(system)
        if self.to_start or self.to_stop:
            system.order("systemctl", "daemon-reload")

    def start(self) -> None:
        """Without waiting for it: a box that cannot start yet is tried again by systemd."""
        for unit in self.to_start:
            self._system.order("systemctl", "restart", "--no-block", unit)

    def _save(self) -> None:
        rows = [
            {"kind": type(e.change).__name__, "subject": e.change.subject, "detail": e.change.detail}
            | {"before": e.before, "boxes": e.boxes}
            for e in self._entries.values()
        ]
        text = json.dumps({"format": FORMAT, "changes": rows}, indent=2) + "\n"
        self._system.write(FILE, text if rows else None)
