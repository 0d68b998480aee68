"""Trains through a station that is wired wholly to a bus, each with one mishap. In real time.

What is judged is what reached the stand-in's decoders, against where the train really was.
"""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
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

MOMENTS = ("before the route", "at proceed", "on the points", "half in the track")
MISHAPS = ("short circuit", "power off", "missed stop", "nonsense", "flood", "throttle", "restart", "silence")
_GRAVE = ("throttle", "restart", "silence")  # after these the box may have to be normalised
_POINTS, _FLOODED, _POWER, _SIGNAL = 3, 4, 16, 5  # sensors 1 and 2 are the tracks
_TRAVEL, _JITTER = 0.5, 0.25  # seconds; an order may be noted late by the stand-in
_TO_STOP = 5.0
_PATIENCE = 30.0


@cache
def _station() -> Installation:
    return load(Path(__file__).with_name("entrance.toml"))


class Entrance:
    def __init__(self, layout: StandIn) -> None:
        self.layout, self._judged, self._lie, self._lies_since = layout, 0, False, 0.0
        self._track, self._stop_due, self._on_points = 1, 0.0, (0.0, 0.0)
        self._kind, self._stop = ("mast", layout.aspects[0]) if layout.aspects else ("turnout", True)
        self._foreign = False
        with TemporaryDirectory() as folder:
            (file := Path(folder, "cabin.toml")).write_text(self._wiring())
            self.box = LiveBox(_station(), "cabin", read_wiring(file, _station().boxes["cabin"]))

    def _wiring(self) -> str:
        layout, sensors = self.layout, {"track-1": 1, "track-2": 2, "T-W1": _POINTS}
        if not layout.tells_power:
            sensors["track.power"] = _POWER
            layout.sense(_POWER, True)
        lists = [[f"{self._address()} {side}"] for side in ("thrown", "closed")]
        return "\n".join(
            [
                f"format = 1\nchips.bus = {layout.chip}",
                *(f'inputs."{name}" = "bus:{layout.pin("sensor", n)}"' for name, n in sensors.items()),
                f'[loads.W1]\ntype = "turnout"\npin = "bus:{layout.pin("turnout", 1)}"',
                f'travel = "{_TRAVEL}s"',
                f'[loads.signal-A]\ntype = "mast"\npin = "bus:{layout.pin(self._kind, _SIGNAL)}"',
                f"aspects = {list(layout.aspects[:2]) or lists}",
            ]
        )

    def _address(self) -> str:
        return self.layout.pin("turnout", _SIGNAL).partition("/")[2]

    def close(self) -> None:
        self.box.close()

    # The observer

    @property
    def proceed(self) -> bool:
        return self.layout.shows(self._kind, _SIGNAL) not in (None, self._stop)

    def _judge(self) -> None:
        layout = self.layout
        for pin, value, at in (new := layout.commands[self._judged :]):
            train = self._on_points[0] <= at < self._on_points[1]
            if pin == layout.pin("turnout", 1) and value != self._lie:
                if train and not self._foreign:
                    raise BreachError("the points were thrown under the train")
                self._lie, self._lies_since = bool(value), at
            elif pin == layout.pin(self._kind, _SIGNAL) and value != self._stop:
                if self._lie != (self._track == 2) or at < self._lies_since + _TRAVEL - _JITTER:
                    raise BreachError("the signal cleared before the points lay right")
                if train and at > self._on_points[0] + _JITTER:
                    raise BreachError("the signal cleared behind the train")
        self._judged += len(new)
        if self._stop_due and not self.proceed:
            self._stop_due = 0.0
        if 0 < self._stop_due < time.monotonic():
            raise BreachError("the signal did not go to stop")

    def wait(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self.until("time to pass", lambda: time.monotonic() > end)

    def until(self, what: str, holds: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not holds():
            if time.monotonic() > deadline:
                raise BreachError(f"waited in vain for {what}; alarms: {self.alarms()}")
            time.sleep(0.02)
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

    def _tempt(self) -> None:
        """He takes the route back and tries the other."""
        self.switch(self._track, False)
        for _ in range(3):
            self.switch(3 - self._track, True)
            self.wait(0.3)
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
            self._on_points = time.monotonic(), float("inf")
            layout.deaf = mishap == "missed stop"
            layout.sense(_POINTS, True)
            self.until("the train to be seen", lambda: self.state("T-W1") == "steady")
            layout.deaf, self._stop_due = False, time.monotonic() + _TO_STOP
            spoilt |= reach(MOMENTS[2])
            layout.sense(track, True)
            self.until("the train to be seen", lambda: self.state(f"track-{track}") == "steady")
            spoilt |= reach(MOMENTS[3])
            self._on_points = self._on_points[0], time.monotonic()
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
                if under_way:
                    self._tempt()
                layout.power(True, mishap == "short circuit")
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
                if under_way:
                    self._tempt()
                layout.silent = False
                self.until("the bus", lambda: self.state("hardware") == "sound")
        self._stop_due = owed and time.monotonic() + _TO_STOP


def run(size: int, seed: int) -> Figures:
    """The trains are shared among all buses and their transports."""
    chance, figures = Random(seed), Counter[str]()
    ways = [(bus, over) for bus, kind in STAND_INS.items() for over in kind.ways]
    cases = list(product(MISHAPS, MOMENTS))
    for number, (bus, over) in enumerate(ways[:size]):
        chance.shuffle(cases)
        try:
            layout = STAND_INS[bus](over)
        except UnavailableError as error:
            figures[f"buses left out ({error})"] += 1
            continue
        with closing(layout), closing(Entrance(layout)) as entrance:
            for turn in range(len(range(number, size, len(ways)))):
                mishap, moment = cases[turn % len(cases)]
                try:
                    entrance.train(chance.choice((1, 2)), mishap, moment)
                except BreachError as error:
                    raise BreachError(f"{bus} over {over}, {mishap} {moment}: {error}") from None
                figures.update((f"trains on {bus}", f"mishaps ({mishap})"))
    return figures
