"""A real controller that can be put back into any of its past states, so that each step is run once."""

import io
import pickle
import zlib
from collections import deque
from collections.abc import Iterator, Mapping
from math import inf
from queue import SimpleQueue
from typing import Any, NamedTuple

from blockwerk.apparatus.field import Report
from blockwerk.apparatus.position import position_of
from blockwerk.controller.controller import Controller
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.lines.blockwerk.link import Link
from blockwerk.devices.lines.conversation import TIME_OUT, LineEnd
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import BAUD, PI, Wiring
from blockwerk.interlocking.normalising import normalise
from blockwerk_hil.benches.virtual import Card
from blockwerk_hil.campaigns.pair import LEVER, pair_station

# ("in", terminal, level), ("out", terminal, value), ("normalised", box), or ("look",) at the end of a moment.
Pins = tuple[tuple[Any, ...], ...]
_FIRST_MECHANISM = 8  # among the pieces
_ONLY_COUNTED = ("activity", "notes", "logbook")


def freeze(value: object) -> bytes:
    """Equal for equal values, which a pickle with back-references is not."""
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer)
    pickler.fast = True
    pickler.dump(value)
    return buffer.getvalue()


def _is_data(value: object) -> bool:
    if isinstance(value, dict):
        return all(map(_is_data, value.items()))
    if isinstance(value, tuple | list | set | deque):
        return all(map(_is_data, value))
    return value is None or isinstance(value, int | float | str | bytes)


class Glance(NamedTuple):
    """What decides the next move of an undisturbed run, and whether it has ended well."""

    unsaved: bool
    talking: bool
    report: Report
    key_held: bool
    lever: str  # for the signal's box: "pull", "restore" or ""
    position: str
    pair: str
    apparatus: int  # equal for states that differ only in the link's numbers and the clock


class Outcome(NamedTuple):
    state: int
    frame: bytes
    pins: Pins


class _Unpinned(Terminals):
    shown: list[tuple[Any, ...]]

    def write(self, values: Mapping[str, bool]) -> None:
        if values:
            self.shown += [*(("out", *item) for item in sorted(values.items())), ("look",)]


class Replica:
    """Its clock stands still but for `time out`, and its store saves only at `save`."""

    fault = None

    def __init__(self, field: str, first_session: int) -> None:
        self.field = field
        self.box = pair_station().boxes[field.partition(".")[0]]
        (self._neighbour,) = self.box.lines
        self.glances: list[Glance] = []
        self._terminals = _Unpinned(self.box, Wiring(), {PI: MockChip()})
        self._frozen: list[bytes] = []
        self._numbers: dict[bytes, int] = {}
        self._apparatus: dict[bytes, int] = {}
        self._outcomes: dict[tuple[int, str | bytes], Outcome] = {}
        self._card, self._now, self._session = Card(), 0.0, first_session
        self._card.stalled = True
        self._pins = self._terminals.shown = []
        self._frame = b""
        self._restart()
        self._fixed = [
            {key for key, value in vars(each).items() if key in _ONLY_COUNTED or not _is_data(value)}
            for each in self._pieces()
        ]
        self.start = self._outcome()

    @property
    def steps_run(self) -> int:
        return len(self._outcomes)

    def send(self, data: bytes) -> None:
        self._frame = data

    def after(self, state: int, event: str | bytes) -> Outcome:
        """An event is a frame that arrives, or the name of something done."""
        if (state, event) not in self._outcomes:
            if state != self._present:
                self._restore(state)
            self._do(event)
            self._outcomes[state, event] = self._outcome()
        return self._outcomes[state, event]

    def _do(self, event: str | bytes) -> None:
        controller, field = self._controller, self.field
        match event:
            case bytes():
                controller.receive(self._neighbour, event)
            case "send":
                self._link.hurry()
                self.send(self._link.send(self._now))
            case "save":
                self._card.stalled = False
                controller.flush()
                self._card.stalled = True
            case "confirm":
                controller.interlocking.confirm()
            case "normalise":
                self._pins.append(("normalised", self.box.name))
                normalise(controller.interlocking)
                if LEVER in self.box.inputs:
                    self._pins.append(("in", LEVER, False))  # it has no pin, so the box has put it back
            case "restart":
                self._restart()
            case "time out":
                self._now += TIME_OUT
                controller.receive(self._neighbour, b"")
            case "press key" | "let key go":
                self._work(f"{field}.key", event == "press key")
            case "turn":
                self._work(f"{self.box.name}.crank", True, False)
            case "pull" | "restore":
                self._work(LEVER, event == "pull")
            case "veto for a moment":
                self._work(f"{self.box.name}.veto", True, False)
            case "change by hand":
                self._work(f"{field}.seal", True)
                self._work(
                    f"{field}.key", False, controller.interlocking.states[field] in ("free", "blocking")
                )
                self._work(f"{field}.hand", True, False)
                self._work(f"{field}.key", False)
                self._work(f"{field}.seal", False)
            case _:
                raise ValueError(event)
        self._controller.flush()

    def _work(self, terminal: str, *levels: bool) -> None:
        for level in levels:
            self._pins.append(("in", terminal, level))
            self._controller.interlocking.sense(terminal, level)

    def _restart(self) -> None:
        name, plan = pair_station().name, self.box.lines[self._neighbour]
        self._card.waiting.clear()
        self._session += 1
        self._pins += [("out", t, out.safe) for t, out in self.box.outputs.items()]
        self._pins += [("in", f"{self.field}.key", False), ("look",)]
        ends = {self._neighbour: LineEnd(self, BAUD)}
        self._controller = Controller(
            name, self._terminals, self._card, ends, lambda: self._now, SimpleQueue()
        )
        self._link = Link(name, self.box.name, plan, inf, self._session, self._now)
        self._controller.links[self._neighbour] = self._link
        self._controller.flush()

    def _pieces(self) -> Iterator[object]:
        controller = self._controller
        gate = controller._gate
        yield from (controller, controller._faults, gate, gate.outputs, gate.items, self._link, self._card)
        yield controller.interlocking
        yield from controller.interlocking.mechanisms.values()

    def _outcome(self) -> Outcome:
        data = [
            {key: value for key, value in vars(each).items() if key not in fixed}
            for each, fixed in zip(self._pieces(), self._fixed, strict=True)
        ]
        frozen = zlib.compress(freeze((self._now, self._session, data)), 1)
        self._present = self._numbers.setdefault(frozen, len(self._frozen))
        if self._present == len(self._frozen):
            self._frozen.append(frozen)
            self.glances.append(self._glance(data[_FIRST_MECHANISM:]))
        outcome = Outcome(self._present, self._frame, tuple(self._pins))
        self._frame = b""
        self._pins.clear()
        self._card.logbook.clear()
        return outcome

    def _restore(self, state: int) -> None:
        self._now, self._session, data = pickle.loads(zlib.decompress(self._frozen[state]))
        for each, fixed, values in zip(self._pieces(), self._fixed, data, strict=True):
            for key in vars(each).keys() - fixed:
                delattr(each, key)
            vars(each).update(values)

    def _glance(self, mechanisms: object) -> Glance:
        interlocking = self._controller.interlocking
        states, field = interlocking.states, interlocking.mechanisms[self.field]
        lever = ""
        if LEVER in states and interlocking.mechanisms[LEVER].levels[""]:
            lever = "restore"
        elif states.get(f"{LEVER}.lock") == "free":
            lever = "pull"
        return Glance(
            bool(self._card.waiting),
            self._link.busy or not self._link.live,
            Report.unpack(field.record())._replace(key=vars(field)["_key"]),  # the key has gone down
            bool(field.levels["key"]),
            lever,
            states[position_of(self.box.name)],
            states[f"{self.field}.pair"],
            self._apparatus.setdefault(freeze(mechanisms), len(self._apparatus)),
        )
