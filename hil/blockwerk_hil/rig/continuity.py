"""The continuity check: one wire is moved at a time, and every other one is watched."""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing

from blockwerk.cli.probe import listing
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.kind import ChipKind
from blockwerk.devices.model import PI, Pin
from blockwerk_hil.outcome import StepError
from blockwerk_hil.rig.plan import TESTER, End, RigPlan, Wire
from blockwerk_hil.rig.remote import Remote
from blockwerk_hil.rig.tester import Tester

_PULLED_UP = (Pin(PI, "2"), Pin(PI, "3"))  # by resistors on the board
_CHARGE = 0.002  # seconds for a pull resistor to move a wire and its filter


def wire_faults(plan: RigPlan, tester: Tester) -> list[str]:
    """A sentence for each wire that is not as the rig file says. The boxes must have power."""
    with ExitStack() as stack:
        probes = {
            name: stack.enter_context(closing(Remote(box, "probe"))) for name, box in plan.boxes.items()
        }
        for name, probe in probes.items():
            _compare_wiring(plan, name, probe.greeting)
        return list(_Check(plan, tester, probes).faults())


def _compare_wiring(plan: RigPlan, box: str, greeting: list[str]) -> None:
    here = set(listing(plan.installation.boxes[box], plan.wirings[box]))
    there = {line for line in greeting if line.startswith(("in ", "out "))}  # a login may say more
    for where, only in ((box, there - here), ("the tester", here - there)):
        if only:
            raise StepError(f"{box} has another wiring file than the tester: only {where} has '{min(only)}'")


class _Check:
    def __init__(self, plan: RigPlan, tester: Tester, probes: Mapping[str, Remote]) -> None:
        self.wires, self.tester, self.probes = plan.wires, tester, probes
        self.wirings = {TESTER: plan.tester, **plan.wirings}
        self.wire_at = {end: wire for wire in self.wires for end in (wire.box, wire.tester)}

    def faults(self) -> Iterator[str]:
        for wire in self.wires:
            if not wire.output:
                self.tester.write(wire.tester.pin, True)
        reached = {wire: self._reached(wire) for wire in self.wires}
        self._look_for_crossings(reached)
        for wire in self.wires:
            if fault := self._judge(wire, reached):
                yield f"{wire} {fault}"

    def _look_for_crossings(self, reached: dict[Wire, dict[End, bool]]) -> None:
        """An input's wire that ends at an output shows only once that output lets go."""
        dead = [wire for wire, ends in reached.items() if not ends]
        for wire in dead:
            if wire.output and wire.box.pin.name in self._kind(wire.box).inputs:
                self._pull(wire.box, "up")
        reached |= {wire: self._reached(wire) for wire in dead if not wire.output}

    def _judge(self, wire: Wire, reached: Mapping[Wire, Mapping[End, bool]]) -> str | None:
        ends = reached[wire]
        others = " and ".join(f"{end} ({self.wire_at[end].terminal})" for end in ends if end != wire.receiver)
        if others:
            return f"touches {others}" if wire.receiver in ends else f"is swapped: it leads to {others}"
        if ends:
            return None if ends[wire.receiver] else "is inverted"
        for other, theirs in reached.items():
            if end := next((end for end in theirs if end in (wire.box, wire.tester)), None):
                return f"is swapped: {end} has the wire of {other.terminal}"
        return self._open_or_stuck(wire.receiver)

    def _open_or_stuck(self, end: End) -> str:
        """Only a pin with nothing on it follows its own pull resistors."""
        self._pull(end, "up")
        if not self._read()[end]:
            return "is stuck low"
        if "down" not in self._kind(end).pulls or end.pin in _PULLED_UP:
            return "is open, or stuck high"
        self._pull(end, "down")
        high = self._read()[end]
        self._pull(end, "up")
        return "is stuck high" if high else "is open"

    def _reached(self, wire: Wire) -> dict[End, bool]:
        """The inputs that move with its sending end, and whether they move the same way."""
        if wire.output:
            level = self._ask(wire.box.owner, f"flip {wire.box.pin}") == ["1"]
            moved = self._read()
            self._ask(wire.box.owner, "rest")
        else:
            self.tester.write(wire.tester.pin, level := False)
            moved = self._read()
            self.tester.write(wire.tester.pin, True)
        return {end: rest != level for end, rest in self._read().items() if rest != moved[end]}

    def _read(self) -> dict[End, bool]:
        time.sleep(_CHARGE)
        levels = {End(TESTER, pin): level for pin, level in self.tester.read().items()}
        for box in self.probes:
            for word in self._ask(box, "read"):
                pin, _, level = word.partition("=")
                levels[End(box, Pin(*pin.split(":")))] = level == "1"
        return levels

    def _kind(self, end: End) -> ChipKind:
        return CHIP_KINDS[self.wirings[end.owner].chips[end.pin.chip].type]

    def _pull(self, end: End, pull: str) -> None:
        if end.owner == TESTER:
            self.tester.pull(end.pin, pull)
        else:
            self._ask(end.owner, f"pull {end.pin} {pull}")

    def _ask(self, box: str, request: str) -> list[str]:
        verdict, _, rest = self.probes[box].ask(request).partition(" ")
        if verdict != "ok":
            raise StepError(f"the probe on {box} cannot '{request}': {rest}")
        return rest.split()
