"""Main and distant signals, as semaphores, discs or lights."""

from collections.abc import Mapping
from functools import cache

from blockwerk.apparatus.indicator import follow, following_table
from blockwerk.apparatus.sensor import Detector
from blockwerk.apparatus.track_power import BLIND, POWERED
from blockwerk.logic.conditions import ALWAYS, NEVER, Condition, Not, all_of, any_of
from blockwerk.logic.names import USUAL
from blockwerk.logic.part import Delay, Output, Part
from blockwerk.logic.table import By, Move, Rank, Table
from blockwerk.logic.text import Text, phrase

STOP = 0
# The outputs that are on at stop and in each aspect. Lights follow the Swiss signal system L.
FORMS: Mapping[str, Mapping[int, tuple[str, ...]]] = {
    "semaphore": {STOP: (), 1: ("arm-1",), 2: ("arm-1", "arm-2")},
    "shunting": {STOP: (), 1: ("",)},
    "disc": {STOP: (), 1: ("disc",)},
    "light": {STOP: ("red",), 1: ("green",), 2: ("green", "orange"), 3: ("green", "green-2")},
    "distant-light": {
        STOP: ("orange", "orange-2"),
        1: ("green", "green-2"),
        2: ("orange", "green"),
        3: ("orange", "green", "green-2"),
    },
}
_TIME_TO_FOLLOW = {"semaphore": 3.0, "disc": 3.0, "light": 0.5, "distant-light": 0.5}
_TO_RESUME = 0.3  # seconds; enough for another box, but less than a section takes to clear
_AT_STOP = phrase("{} is at stop")
_SUMS_UP = {"proceed": phrase("{} shows proceed"), "stop": _AT_STOP}


def _shows(aspects: tuple[int, ...]) -> dict[str, Text]:
    return {f"aspect-{n}": phrase("{} shows aspect {}").fill("{}", n) for n in aspects}


@cache
def _table(aspects: tuple[int, ...], distant: bool) -> Table:
    """A main signal starts `dropped`: after a restart only a fresh pull of its lever clears it."""
    proceed = tuple(_shows(aspects))
    if distant:
        moves = [Move(f"clear-{n}", ("stop",), f"aspect-{n}", By.ITSELF) for n in aspects]
        moves += [Move(f"drop-{n}", (f"aspect-{n}",), "stop", By.ITSELF) for n in aspects]
        says = {"stop": phrase("{} shows warning"), **_shows(aspects)}
        words = {"proceed": proceed}
        return Table("distant", phrase("distant"), says, tuple(moves), words, rank=Rank.SIGNAL)
    moves = [
        Move("fall", ("stop", "paused", *proceed), "fallen", By.ITSELF),
        *(Move(f"clear-{n}", ("stop", "paused"), f"aspect-{n}", By.ITSELF, power=POWERED) for n in aspects),
        # A repetition lock would not let it be cleared afresh after every short circuit.
        Move("pause", proceed, "paused", By.ITSELF, power=BLIND),
        Move("lapse", ("paused",), "dropped", By.ITSELF, power=POWERED),
        *(Move(f"drop-{n}", (f"aspect-{n}",), "dropped", By.ITSELF) for n in aspects),
        Move("halt", ("stop", "paused", *proceed), "dropped", By.OUTSIDE),
        Move("reset", ("dropped", "fallen", "paused"), "stop", By.ITSELF),
    ]
    says = {
        "dropped": phrase("{} went to stop and must be cleared afresh"),
        "stop": _AT_STOP,
        "fallen": phrase("the train has put {} to stop"),
        **_shows(aspects),
        "paused": phrase("{} is at stop until the track power is back"),
    }
    words = {"proceed": proceed, "stop": ("stop", "dropped", "fallen", "paused"), "ready": ("stop",)}
    return Table(
        "signal",
        phrase("signal"),
        says,
        tuple(moves),
        words,
        rank=Rank.SIGNAL,
        sums_up=_SUMS_UP,
        finer=frozenset({"paused"}),
    )


@cache
def _watch_table(output: str) -> Table:
    what = (
        phrase("{} of {} has not followed")
        if output.startswith(("arm", "disc"))
        else phrase("the {} lamp of {} has failed")
    ).fill(USUAL.of(output), "{}")
    says = {"sound": phrase("{} is in order"), "failed": what}
    moves = (
        Move("fail", ("sound",), "failed", By.ITSELF, power=POWERED),
        Move("mend", ("failed",), "sound", By.ITSELF),
    )
    return Table("watch", Text.plain(""), says, moves, alarms=("failed",))


@cache
def _report_table(aspects: tuple[int, ...]) -> Table:
    says = {"doubtful": phrase("{} shows no clear aspect"), "stop": _AT_STOP}
    return following_table("report", Text.plain(""), says | _shows(aspects), proceed=tuple(_shows(aspects)))


class Signal(Part):
    def __init__(self, name: str, form: str, aspects: tuple[int, ...], distant: bool = False) -> None:
        super().__init__(name, _table(aspects, distant))
        self.form, self.aspects, self.distant = form, aspects, distant
        self._extras: list[Part] = []
        self._watches: dict[str, Part] = {}
        self.agrees: Condition = ALWAYS  # every arm or lamp is as it should be at this moment
        self.sound: Condition = ALWAYS  # none has been found faulty
        self._report: Part | None = None
        pictures = FORMS[form]
        words = {STOP: "stop"} | {n: f"aspect-{n}" for n in aspects}
        for output in dict.fromkeys(output for n in words for output in pictures[n]):
            lit = self.is_(*(word for n, word in words.items() if output in pictures[n]))
            self.outputs[output] = Output(lit, safe=output in pictures[STOP])

    def darken(self, unless: Condition) -> None:
        """Put the warning lamps out, as on a distant below a main signal at stop."""
        lit = any_of(self.is_("proceed"), unless)
        self.outputs |= {t: Output(all_of(o.when, lit), o.safe) for t, o in self.outputs.items() if o.safe}

    def fit_proving(self) -> None:
        """Read back every arm or lamp. One that does not follow holds the signal at stop."""
        for terminal, output in self.outputs.items():
            detector = Detector(self, terminal, at_rest=output.safe)
            detector.expect(output.when, Not(output.when))
            agrees = any_of(
                all_of(output.when, detector.is_("on")), all_of(Not(output.when), detector.is_("off"))
            )
            watch = self.child(f"{terminal}.watch", _watch_table(terminal))
            watch.guards = {"fail": Not(agrees), "mend": agrees}
            watch.delays["fail"] = Delay(_TIME_TO_FOLLOW[self.form])
            self.agrees = all_of(self.agrees, agrees)
            self.sound = all_of(self.sound, watch.is_("sound"))
            self._watches[terminal] = watch
            self._extras += [detector, watch]

    def fit_reserve_red(self) -> None:
        self.outputs["reserve-red"] = Output(
            all_of(self.is_("stop"), self._watches["red"].is_("failed")), warns=True
        )

    def report(self) -> Part:
        """What the signal's own contacts say, for repeaters."""
        if self._report is None:
            self._report = self.child("report", _report_table(self.aspects))
            shown = [state for state in self._report.table.states if state != "doubtful"]
            follow(self._report, {s: all_of(self.is_(s), self.agrees) for s in shown}, "doubtful")
        return self._report

    def work(
        self,
        clears: Mapping[int, Condition],
        idle: Condition,
        falls: Condition = NEVER,
        stays: Mapping[int, Condition] = {},
    ) -> None:
        """An aspect comes when it `clears`, and lasts while that or `stays` holds. `idle`: none is wanted."""
        for aspect in self.aspects:
            holds = all_of(clears.get(aspect, NEVER), self.sound)
            lasts = all_of(stays[aspect], self.sound) if aspect in stays else holds
            self.guards |= {f"clear-{aspect}": holds, f"drop-{aspect}": Not(lasts)}
        if not self.distant:
            self.guards |= {"reset": idle, "fall": all_of(falls, Not(idle))}
            self.delays["lapse"] = Delay(_TO_RESUME)
        # A lamp that is off cannot be proved, so its fault stands until the signal is taken back.
        for watch in self._watches.values():
            watch.require("mend", idle)

    def children(self) -> list[Part]:
        return self._extras


class ShuntingSignal(Signal):
    """A shunting signal that routes clear. It forbids until then."""

    def __init__(self, name: str) -> None:
        super().__init__(name, "shunting", (1,))
        self.words |= {"allowed": self.words["proceed"], "forbidden": self.words["stop"]}
