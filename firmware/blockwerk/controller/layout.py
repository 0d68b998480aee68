"""Tells the interlocking what the layout's buses know: track power, and points that others have thrown."""

from collections.abc import Callable, Container
from functools import partial
from typing import cast

from blockwerk.apparatus.points import Points
from blockwerk.apparatus.track_power import TrackPowerMechanism, track_power_of
from blockwerk.controller.inbox import Inbox
from blockwerk.controller.terminals import Terminals
from blockwerk.devices.model import Pin
from blockwerk.interlocking.interlocking import Interlocking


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
        for bus in self._buses.values():
            bus.subscribe(lambda: inbox.put(partial(self._look, clock())))
        self._power.on_the_buses, self._outages = self._ask()

    def _ask(self) -> tuple[bool, int]:
        told = [bus.track_power() for bus in self._buses.values()]
        return all(on for on, _ in told), sum(outages for _, outages in told)

    def _thrown(self) -> list[Pin]:
        return [Pin(name, pin) for name, bus in self._buses.items() for pin in sorted(bus.astray())]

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
        interlocking.settle()

    def follow(self, touched: Container[str]) -> None:
        """One bus may not know what another knows, or an input."""
        if self._power.part.name in touched:
            for bus in self._buses.values():
                bus.supply(self._power.state != "off")

    def recall_points(self) -> bool:
        """Throw back what somebody else has thrown, unless a section has a vehicle on them."""
        free = [pin for pin in self._thrown() if self._points[pin].clear.holds(self._interlocking.states)]
        for pin in free:
            self._buses[pin.chip].repeat([pin.name])
        return bool(free)
