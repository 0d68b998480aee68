"""Edits of a station file that leave every wire on its pin, so that the same layout can go on working it."""

import re
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from blockwerk.apparatus.field import Field
from blockwerk.catalog import load
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.reading.problems import InputError
from blockwerk.wiring.assign import assign_pins

_EDITS = 4  # of each file, since reading one takes long


class Edit(NamedTuple):
    name: str
    installation: Installation
    wirings: dict[str, Wiring]


def _word(name: str) -> str:
    return rf"(?<![\w-]){re.escape(name)}(?![\w-])"


def _pins(installation: Installation, wirings: dict[str, Wiring]) -> list[tuple[str, object]]:
    return [(use[1], use.pin) for name, box in installation.boxes.items() for use in wirings[name].uses(box)]


@cache
def renamings(file: Path, seed: int) -> list[Edit]:
    """Each gives another name to apparatus that stores a state; fields come first."""
    installation, text = load(file), file.read_text(encoding="utf-8")
    pins = _pins(installation, {name: assign_pins(box) for name, box in installation.boxes.items()})
    parts = [part for part in installation.parts.values() if part.table.durable and not part.owner]
    Random(seed).shuffle(parts)
    fields = [part for part in parts if isinstance(part, Field)][: _EDITS - 1]
    edits: list[Edit] = []
    for name in dict.fromkeys(part.local for part in (*fields, *parts) if re.search(_word(part.local), text)):
        with TemporaryDirectory() as folder:
            (copy := Path(folder, file.name)).write_text(
                re.sub(_word(name), f"{name}x", text), encoding="utf-8"
            )
            try:
                edited = load(copy)
            except InputError:
                continue  # the name also stands within braces
        wirings = {each: assign_pins(box) for each, box in edited.boxes.items()}
        if _pins(edited, wirings) == [(re.sub(_word(name), f"{name}x", at), pin) for at, pin in pins]:
            edits.append(Edit(name, edited, wirings))
        if len(edits) == _EDITS:
            break
    return edits
