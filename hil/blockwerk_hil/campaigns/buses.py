"""Trains through a station that is wired wholly to a bus, each with one mishap, on a simulated clock.

What is judged is what reached the stand-in's decoders, against where the train really was.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from itertools import product
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from blockwerk.catalog import load
from blockwerk.interlocking.installation import Installation
from blockwerk.wiring.file import read_wiring
from blockwerk_hil.benches.live_box import LiveBox
from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.stand_ins import STAND_INS
from blockwerk_hil.stand_ins.stand_in import StandIn, UnavailableError

STATION = Path(__file__).with_name("entrance.toml")
MOMENTS = ("before the route", "at proceed", "on the points", "half in the track")
MISHAPS = ("short circuit", "power off", "missed stop", "nonsense", "flood", "throttle", "restart", "silence")
_GRAVE = ("throttle", "restart", "silence")  # after these the box may have to be normalised
_POINTS, _FLOODED, _POWER, _SIGNAL = 3, 4, 16, 5  # sensors 1 and 2 are the tracks
_TRAVEL, _JITTER = 0.5, 0.05  # seconds; an order takes a moment to reach the stand-in
_TO_STOP = 5.0
_PATIENCE = 30.0


@cache
def _station() -> Installation:
    return load(STATION)


def wiring_text(layout: StandIn) -> str:
    """The wiring file of the station on this layout."""
    sensors = {"track-1": 1, "track-2": 2, "T-W1": _POINTS}
    if not layout.tells_power:
        sensors["track.power"] = _POWER
        layout.sense(_POWER, True)
    return "\n".join(
        [
            f"format = 1\nchips.bus = {layout.chip}",
            *(f'inputs."{name}" = "bus:{layout.pin("sensor", n)}"' for name, n in sensors.items()),
            f'[loads.W1]\ntype = "turnout"\npin = "bus:{layout.pin("turnout", 1)}"',
            f'travel = "{_TRAVEL}s"',
            f'[loads.signal-A]\ntype = "mast"\npin = "bus:{layout.pin("mast", _SIGNAL)}"',
            f"aspects = {list(layout.aspects[:2])}",
        ]
    )


class Entrance:
    def __init__(self, layout: StandIn) -> None:
        self.layout, self._judged, self._lie, self._lies_since = layout, 0, False, 0.0
        self._track, self._stop_due, self._on_points = 1, 0.0, (0.0, 0.0)
        self._stop = layout.aspects[0]
        self._foreign = False
        with TemporaryDirectory() as folder:
            (file := Path(folder, "cabin.toml")).write_text(wiring_text(layout))
            wiring = read_wiring(file, _station().boxes["cabin"])
        self.box = LiveBox(_station(), "cabin", wiring, layout.network.runtime)

    def close(self) -> None:
        self.box.close()

    # The observer

    @property
    def proceed(self) -> bool:
        return self.layout.shows("mast", _SIGNAL) not in (None, self._stop)

    def _judge(self) -> None:
        layout = self.layout
        for pin, value, at in (new := layout.commands[self._judged :]):
            train = self._on_points[0] <= at < self._on_points[1]
            if pin == layout.pin("turnout", 1) and value != self._lie:
                if train and not self._foreign:
                    raise BreachError("the points were thrown under the train")
                self._lie, self._lies_since = bool(value), at
            elif pin == layout.pin("mast", _SIGNAL) and value != self._stop:
                if self._lie != (self._track == 2) or at < self._lies_since + _TRAVEL - _JITTER:
                    raise BreachError("the signal cleared before the points lay right")
                if train and at > self._on_points[0] + _JITTER:
                    raise BreachError("the signal cleared behind the train")
        self._judged += len(new)
        if self._stop_due and not self.proceed:
            self._stop_due = 0.0
        if 0 < self._stop_due < self.layout.now():
            raise BreachError("the signal did not go to stop")

    def wait(self, seconds: float) -> None:
        end = self.layout.now() + seconds
        self.until("time to pass", lambda: self.layout.now() > end)

    def until(self, what: str, holds: Callable[[], object]) -> None:
        deadline = self.layout.now() + _PATIENCE
        while not holds():
            if self.layout.now() > deadline:
                raise BreachError(f"waited in vain for {what}; alarms: {self.alarms()}")
            self.layout.network.sleep(0.02)
            self._judge()
        self._judge()

    # The signalman

    def alarms(self) -> list[str]:
        return [text[0] for text in self.box.ask("status")["alarms"].values()]

    def state(self, part: str) -> str:
        return str(self.box.ask("states")["states"][f"cabin.{part}"])

    def switch(self, track: int, over: bool) -> None:
        self.box.ask("work", levels={f"cabin.a-{track}": over})

    def _at_rest(self) -> None:
        sections = ("T-W1", "track-1", "track-2")
        self.until(
            "rest", lambda: not self.alarms() and all(self.state(each) == "clear" for each in sections)
        )

    @contextmanager
    def _tempted(self, under_way: bool) -> Iterator[None]:
        """He takes the route back and tries the other, whose switch stays over until the mishap has ended."""
        if under_way:
            self.switch(self._track, False)
            for over in (True, False, True, False, True):
                self.switch(3 - self._track, over)
                self.wait(0.3 * over)
        yield
        if under_way:
            self.switch(3 - self._track, False)

    # Trains and mishaps

    def train(self, track: int, mishap: str = "", moment: str = "") -> None:
        """Raises BreachError. Unless the mishap is grave, the train must release its route by itself."""
        layout, self._track = self.layout, track

        def reach(here: str) -> bool:
            if mishap and here == moment:
                self._befall(mishap, under_way=here in MOMENTS[2:])
            return here == moment and mishap in _GRAVE and here != MOMENTS[0]

        self._at_rest()
        reach(MOMENTS[0])
        self._at_rest()
        self.switch(track, True)
        self.until("proceed", lambda: self.proceed)
        if not (spoilt := reach(MOMENTS[1])):
            self.until("proceed again", lambda: self.proceed and self.state("signal-A") == "aspect-1")
            self._on_points = self.layout.now(), float("inf")
            layout.deaf = mishap == "missed stop"
            layout.sense(_POINTS, True)
            self.until("the train to be seen", lambda: self.state("T-W1") == "steady")
            layout.deaf, self._stop_due = False, self.layout.now() + _TO_STOP
            spoilt |= reach(MOMENTS[2])
            layout.sense(track, True)
            self.until("the train to be seen", lambda: self.state(f"track-{track}") == "steady")
            spoilt |= reach(MOMENTS[3])
            self._on_points = self._on_points[0], self.layout.now()
            layout.sense(_POINTS, False)
        if not spoilt:
            self.until("the release", lambda: self.state(f"route.a-{track}") in ("released", "idle"))
        self.until("stop", lambda: not self.proceed)
        self.switch(track, False)
        layout.sense(track, False)
        if spoilt:
            self.until("the sections", lambda: self.state("T-W1") == self.state(f"track-{track}") == "clear")
            self.box.ask("normalise")
            self.box.ask("confirm")
        self._at_rest()
        self._foreign = False

    def _befall(self, mishap: str, under_way: bool) -> None:
        layout, owed, self._stop_due = self.layout, self._stop_due, 0.0  # no stop can get through meanwhile
        match mishap:
            case "short circuit" | "power off":
                layout.power(False, mishap == "short circuit")
                self.wait(1)
                with self._tempted(under_way):
                    layout.power(True, mishap == "short circuit")
                    self.wait(0.5)
                    self.until("the power", lambda: self.state("track.power") == "on")
            case "nonsense":
                for _ in range(10):
                    layout.babble(layout.nonsense)
            case "flood":
                for number in range(500):
                    layout.sense(_FLOODED, number % 2 == 0)
            case "throttle":
                self.wait(1.5)
                self._foreign = True
                layout.throw(1, not self._lie)
                self.until("the alarm", lambda: any("somebody else" in each for each in self.alarms()))
                self.until("stop", lambda: not self.proceed)
                if self.state("T-W1") == "clear":
                    self.box.ask("confirm")
            case "restart" | "silence":
                if mishap == "restart":
                    layout.restart()
                layout.silent = mishap == "silence"
                self.until("the alarm", lambda: self.state("hardware") == "faulty")
                with self._tempted(under_way):
                    layout.silent = False
                    self.until("the bus", lambda: self.state("hardware") == "sound")
        self._stop_due = owed and self.layout.now() + _TO_STOP


def run(size: int, seed: int) -> Figures:
    """The trains are shared among all buses and their transports."""
    from blockwerk_hil.stand_ins.simulated import Simulation  # the other campaigns need no greenlet

    chance, figures = Random(seed), Counter[str]()
    ways = [(bus, over) for bus, kind in STAND_INS.items() for over in kind.ways]
    cases = list(product(MISHAPS, MOMENTS))
    for number, (bus, over) in enumerate(ways[:size]):
        chance.shuffle(cases)
        with ExitStack() as stack:
            simulation = stack.enter_context(closing(Simulation()))
            try:
                layout = stack.enter_context(closing(STAND_INS[bus](over, simulation)))
            except UnavailableError as error:
                figures[f"buses left out ({error})"] += 1
                continue
            entrance = stack.enter_context(closing(Entrance(layout)))
            for turn in range(len(range(number, size, len(ways)))):
                mishap, moment = cases[turn % len(cases)]
                try:
                    entrance.wait(chance.random())  # so that the mishap meets the driver's rounds anywhere
                    entrance.train(chance.choice((1, 2)), mishap, moment)
                except BreachError as error:
                    raise BreachError(f"{bus} over {over}, {mishap} {moment}: {error}") from None
                figures.update((f"trains on {bus}", f"mishaps ({mishap})"))
    return figures
