"""Writes a wiring as a file, or adds to a file without touching what it says."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from blockwerk.devices.model import (
    FORMAT,
    PI,
    POLL,
    ChipSpec,
    InputPin,
    LineSpec,
    LoadSpec,
    OutputPin,
    Pin,
    Readback,
    Wiring,
)
from blockwerk.interlocking.installation import Box
from blockwerk.logic.text import CONTROL
from blockwerk.reading.textfile import real_path

Values = dict[str, Any]
_HEADING = re.compile(r"""\s*\[\s*["']?([^\]"']*?)["']?\s*\]\s*(#.*)?""")
_TABLE = re.compile(r"\s*\[.*\]\s*(#.*)?")


def wiring_text(wiring: Wiring, box: Box | None = None) -> str:
    """All of a wiring. Given the box, it leaves out debounce times that are the usual ones."""
    return extended_text(f"format = {FORMAT}\n", Wiring(), wiring, box)


def extended_text(text: str, before: Wiring, after: Wiring, box: Box | None = None) -> str:
    """`text` says `before`. What `after` has beyond that goes to the end of each of its tables.

    Raises ValueError if the text's tables are written in a way that cannot be added to.
    """
    lines, had = text.rstrip("\n").split("\n"), _tables(before, box)
    if after.heartbeat and not before.heartbeat:
        lines.insert(_end(lines, 0), f'heartbeat = "{after.heartbeat}"')
    for heading, entries in _tables(after, box).items():
        added = [f"{_key(n)} = {_value(v)}" for n, v in entries.items() if n not in had[heading]]
        found = [n for n, line in enumerate(lines) if (m := _HEADING.fullmatch(line)) and m[1] == heading]
        if found:
            end = _end(lines, found[0] + 1)
            lines[end:end] = added
        elif added:
            lines += ["", f"[{heading}]", *added]
    text = "\n".join(lines) + "\n"
    tomllib.loads(text)
    return text


def save(path: Path, text: str) -> None:
    """Whole or not at all, with the line ends that the file had."""
    path = real_path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.new")
    windows = path.exists() and b"\r" in path.read_bytes()
    draft.write_text(text, encoding="utf-8", newline="\r\n" if windows else "\n")
    if path.exists():
        draft.chmod(path.stat().st_mode)
    draft.replace(path)


def _end(lines: list[str], start: int) -> int:
    """After the last entry of a table: comments further down belong to the next."""
    end = next((n for n in range(start, len(lines)) if _TABLE.fullmatch(lines[n])), len(lines))
    return max((n + 1 for n in range(start, end) if lines[n].strip()[:1] not in ("", "#")), default=start)


def _tables(wiring: Wiring, box: Box | None) -> dict[str, dict[str, Any]]:
    wired = wiring.on_pins().inputs
    return {
        "chips": {name: _chip(chip) for name, chip in wiring.chips.items() if name != PI},
        "lines": {name: _line(line) for name, line in wiring.lines.items()},
        "inputs": {
            _local(t): _short(_input(t, at, box) if t in wired else _sensor(at))
            for t, at in wiring.inputs.items()
        },
        "outputs": {_local(t): _short(_output(out)) for t, out in wiring.outputs.items()},
        "loads": {name: _load(load) for name, load in wiring.loads.items()},
    }


def _local(name: str) -> str:
    return name.partition(".")[2]


def _unusual(values: Values, **usual: object) -> Values:
    return {key: value for key, value in values.items() if value is not None and value != usual.get(key)}


def _short(values: Values) -> object:
    return values["pin"] if len(values) == 1 else values


def _line(line: LineSpec) -> object:
    values = _unusual(line._asdict() | {"login": None, "key": None}, **LineSpec._field_defaults)
    values |= line.login.written() | (line.key.written() if line.key else {})
    return line.port if len(values) == 1 else values


class _Address(int):
    pass


def _chip(chip: ChipSpec) -> Values:
    if chip.remote:
        return dict(chip.remote.written)
    return _unusual(chip._asdict() | {"address": _Address(chip.address)}, poll=POLL)


def _input(terminal: str, at: InputPin, box: Box | None) -> Values:
    values = {"pin": at.pin, "active": "high" if at.active_high else None, "pull": at.pull}
    times = {"on": float(at.on), "off": float(at.off), "repeat": at.repeat}
    usual = {"on": box.input(terminal).on, "off": box.input(terminal).off} if box else {}
    crank = {"encoder": at.encoder, "cycles": at.cycles}
    return _unusual(
        values | times | crank, pull="down" if at.active_high else "up", cycles=InputPin.cycles, **usual
    )


def _sensor(at: InputPin) -> Values:
    values = {"pin": at.pin, "active": "high" if at.active_high else "low", "on": at.on, "off": at.off}
    return _unusual(values, on=0, off=0)


def _output(out: OutputPin) -> Values:
    values: Values = {"pin": out.pin, "active": None if out.active_high else "low"}
    if back := out.readback:
        contact = {"pin": back.pin, "closed": "on" if back.closed_when_on else None, "within": back.within}
        values["readback"] = _short(_unusual(contact, within=Readback(back.pin).within))
    return _unusual(values | {"milliamps": out.milliamps}, milliamps=OutputPin.milliamps)


def _load(load: LoadSpec) -> Values:
    values: Values = {"type": load.type}
    values |= zip(load.sides if len(load.pins) > 1 else ("pin",), load.pins, strict=True)
    values["active"] = None if load.active_high else "low"
    values |= load.written()
    times = {key: float(value) for key, value in values.items() if type(value) is int}
    return _unusual(values | times)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _value(name)


def _value(value: object) -> str:
    match value:
        case Mapping():
            return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
        case _Address():
            return f"{value:#x}"
        case float():
            number, unit = (value, "s") if value >= 1 else (value * 1000, "ms")
            return _value(f"{number:.6f}".rstrip("0").rstrip(".") + unit)
    text = json.dumps(str(value) if isinstance(value, Pin) else value, ensure_ascii=False)
    return CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", text)
