"""Tells the interlocking what the layout's buses know: track power, quiet detectors and thrown points."""

from collections.abc import Callable, Container
from functools import partial
from typing import cast

from blockwerk.apparatus.points import Points
from blockwerk.apparatus.track_power import TrackPowerMechanism, track_power_of
from blockwerk.controller.inbox import Inbox
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.model import Pin, Wiring
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.logic.text import Text, phrase

_UNREPORTED = phrase("{} has not reported yet: work it once, or check its address and its module")
_UNPROVED = phrase(
    "{} has not reported since the track power failed: work it once, or confirm that no vehicle is there"
)
_MISSED_STOP = phrase(
    "the track has no power, so the signals on chip '{}' may have missed their stop: "
    "run `blockwerk safe` once it is back"
)


def missed_stops(wiring: Wiring) -> list[Text]:
    """The warnings of a box that ends on dead track."""
    chips = wiring.chips.items()
    return [_MISSED_STOP.fill(name) for name, chip in chips if chip.remote and chip.remote.roles.signals]


class Layout:
    """To be made before the interlocking starts: a box that starts on dead track must release nothing."""

    def __init__(
        self, interlocking: Interlocking, terminals: Terminals, inbox: Inbox, clock: Callable[[], float]
    ) -> None:
        box, self._interlocking, self._buses = terminals.box, interlocking, terminals.layout_buses
        self._power = cast(TrackPowerMechanism, interlocking.mechanisms[track_power_of(box.name)])
        self._points: dict[Pin, Points] = {}
        for name, load in terminals.wiring.loads.items() if self._buses else ():
            if isinstance(points := box.parts.get(f"{box.name}.{name.partition('.')[0]}"), Points):
                self._points[load.pins[0]] = points
        self._astray: set[Points] = set()
        inputs = terminals.wiring.inputs.items()
        self._parts = {at.pin: box.inputs[t][0] for t, at in inputs if at.pin.chip in self._buses}
        for bus in self._buses.values():
            bus.subscribe(lambda: inbox.put(partial(self._look, clock())))
        self._power.on_the_buses, self._outages = self._ask()
        self._explain()

    def _ask(self) -> tuple[bool, int]:
        told = [bus.track_power() for bus in self._buses.values()]
        return all(on for on, _ in told), sum(outages for _, outages in told)

    def _thrown(self) -> list[Pin]:
        return [Pin(name, pin) for name, bus in self._buses.items() for pin in sorted(bus.astray())]

    def _explain(self) -> None:
        """An input that is unknown because it keeps quiet must not be said to chatter."""
        causes: dict[str, Text] = {}
        for name, bus in self._buses.items():
            for pins, cause in ((bus.unreported(), _UNREPORTED), (bus.unproved(), _UNPROVED)):
                parts = (self._parts[Pin(name, pin)] for pin in sorted(pins))
                causes |= {part.name: cause.fill(part.title) for part in parts}
        self._interlocking.explain_unknown(causes)

    def _look(self, at: float) -> None:
        interlocking, (on, outages) = self._interlocking, self._ask()
        if outages != self._outages:  # however brief, and before any timer can run out
            self._outages = outages
            self._power.move("fail")
            interlocking.settle()
        interlocking.advance(at)
        self._power.on_the_buses = on
        self._power.wake()
        astray = {self._points[pin] for pin in self._thrown()}
        for points in sorted(astray ^ self._astray, key=lambda points: points.name):
            interlocking.move(points.watch.name, "stray" if points in astray else "mend")
        self._astray = astray
        self._explain()
        interlocking.settle()

    def follow(self, touched: Container[str]) -> None:
        """One bus may not know what another knows, or an input."""
        if self._power.part.name in touched:
            for bus in self._buses.values():
                bus.supply(self._power.state != "off", settled=self._power.state == "on")

    def believe_detectors(self) -> bool:
        """The operator vouches that the detectors which have kept quiet since a power failure are clear."""
        quiet = [bus for bus in self._buses.values() if bus.unproved()]
        for bus in quiet:
            bus.believe()
        return bool(quiet)

    def recall_points(self) -> bool:
        """Throw back what somebody else has thrown, unless a section has a vehicle on them."""
        free = [pin for pin in self._thrown() if self._points[pin].clear.holds(self._interlocking.states)]
        for pin in free:
            self._buses[pin.chip].repeat([pin.name])
        return bool(free)
