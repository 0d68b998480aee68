"""What a FREMO-Block line cannot do. No steady current flows on it, so no lock may depend on one."""

from collections.abc import Iterator, Mapping

from blockwerk.apparatus.line import Wire
from blockwerk.devices.chips.pi import header
from blockwerk.devices.finding import Finding
from blockwerk.devices.model import LineSpec
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.logic.conditions import parts_in
from blockwerk.logic.part import Part

# These only tell people something, or pass a current on to what is examined in its turn.
_HARMLESS = ("bell", "striker", "flap", "bell-code", "lamp", "window", "latch", "wire")


def limits(installation: Installation, box: Box, lines: Mapping[str, LineSpec]) -> Iterator[Finding]:
    readers = _readers(installation)
    harmless: set[Part] = set()
    for name, line in lines.items():
        if header.on_header(line.second_port):
            yield Finding(
                f"lines.{name}.second_port", "only 'port' can be the header's UART: use a USB adapter"
            )
        for wire in (*box.lines[name].wires, *box.lines[name].feeds):
            if lock := _lock_behind(wire, readers, harmless):
                yield Finding(
                    f"lines.{name}",
                    f"FREMO-Block carries no steady current, but '{(lock.owner or lock).name}' "
                    f"depends on '{wire.leaf}' across this line",
                )


def _readers(installation: Installation) -> dict[str, list[Part]]:
    readers: dict[str, list[Part]] = {}
    for part in installation.parts.values():
        conditions = [
            *part.guards.values(),
            *(output.when for output in part.outputs.values()),
            *(duty.needs for duties in part.duties.values() for duty in duties),
            *([part.fed_by] if isinstance(part, Wire) else []),
        ]
        for name in parts_in(*conditions):
            readers.setdefault(name, []).append(part)
    return readers


def _lock_behind(wire: Wire, readers: Mapping[str, list[Part]], harmless: set[Part]) -> Part | None:
    """`harmless` gathers the parts that have no lock behind them, so that none is searched twice."""
    reached: list[Part] = [wire]
    seen = set(reached)
    for part in reached:
        if part.table.kind not in _HARMLESS:
            return part
        further = [each for each in readers.get(part.name, ()) if each not in seen and each not in harmless]
        reached += further
        seen.update(further)
    harmless |= seen
    return None
