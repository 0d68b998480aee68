"""Finds what is electrically wrong with wiring files that can be read."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.reading.locate import locate
from blockwerk.reading.problems import Problem
from blockwerk.reading.textfile import read_text
from blockwerk.wiring.electrical import inputs, lines, outputs, remote

_CHECKS: tuple[Callable[[Box, Wiring], Iterator[Finding]], ...] = (
    inputs.polling,
    outputs.on_during_boot,
    outputs.current,
    outputs.heartbeat,
    inputs.too_slow,
    inputs.broken_wires,
    lines.ports,
)


class Verdict(NamedTuple):
    errors: list[Problem]
    warnings: list[Problem]


def findings(box: Box, wirings: Mapping[str, Wiring]) -> list[Finding]:
    """`wirings` has that of the box, and those of its neighbours as far as they are known."""
    wired = wirings[box.name].on_pins()
    chips = [kind.findings for kind in CHIP_KINDS.among(chip.type for chip in wired.chips.values())]
    own = [finding for check in (*chips, *_CHECKS) for finding in check(box, wired)]
    own += inputs.lacking_points(box, wirings[box.name])
    return [*own, *remote.risks(box, wirings[box.name]), *lines.far_ends(box, wirings)]


def examine(installation: Installation, wirings: Mapping[str, Wiring], folder: Path) -> Verdict:
    """`folder` holds the files that the wirings were read from."""
    verdict = Verdict([], [])
    for name in wirings:
        errors, warnings = examine_box(installation, name, wirings, folder / f"{name}.toml")
        verdict.errors.extend(errors)
        verdict.warnings.extend(warnings)
    return verdict


def examine_box(installation: Installation, name: str, wirings: Mapping[str, Wiring], path: Path) -> Verdict:
    verdict, box = Verdict([], []), installation.boxes[name]
    if found := [*findings(box, wirings), *lines.limits(installation, box, wirings[name])]:
        places = {".".join(map(str, key)): line for key, line in locate(read_text(path)).items()}
        for line, (_, message, error) in sorted((_line(places, each.key), each) for each in found):
            problem = Problem(path, line, message if error else f"warning: {message}")
            (verdict.errors if error else verdict.warnings).append(problem)
    return verdict


def _line(places: Mapping[str, int], key: str) -> int:
    while key and key not in places:
        key = key.rpartition(".")[0]
    return places.get(key, 1)
