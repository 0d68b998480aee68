"""The relays of an electric route: one switch sets and locks it, and the train releases it."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from blockwerk.apparatus.section import Section
from blockwerk.apparatus.track_power import LIVE, POWERED
from blockwerk.logic.conditions import NEVER, Condition, Is, Not, States, all_of, any_of
from blockwerk.logic.part import Delay, Output, Part
from blockwerk.logic.table import By, Move, Rank, Table
from blockwerk.logic.text import Text, phrase

RUN_OUT = 60.0  # seconds after which a train that cannot be seen is taken to have stopped
_LOCKED = phrase("{} is locked")
_OUT_OF_TURN = phrase("{}, out of turn for {}")
_AFRESH = phrase("{}: put its switch back, and once its sections are clear set it afresh for a train")
_OR_BY_KEY = phrase("{}, or with no train to come release it by the emergency key")
_BY_KEY = phrase("{}; if it has been lifted off, put the switch back and use the emergency key")
_BY_NORMALISING = phrase("{}; if it has been lifted off, normalise the box")
_CRAWL = 10 / 3.6  # metres a second
_UNDER_WAY = ("entered", "passing")
_TROUBLED = ("disturbed", "stranded")
_FOLLOWING = ("following", "vanished")  # only evidence ends these, so they outlast a restart
_HELD = ("locked", *_UNDER_WAY, *_TROUBLED, *_FOLLOWING)
_RUNNING_OUT = ("running-out", "timing-out")

TABLE = Table(
    "route",
    phrase("route"),
    {
        "idle": phrase("{} is not set"),
        "setting": phrase("{} is being set"),
        "locked": _LOCKED,
        "entered": _LOCKED,
        "passing": _LOCKED,
        "disturbed": phrase("the sections of {} were not occupied in turn"),
        "stranded": phrase("{} lost sight of its train during a restart"),
        "running-out": phrase("the train of {} is still under way"),
        "timing-out": phrase(
            "{} was released by hand and waits until its train has cleared it or must have stopped"
        ),
        "released": phrase("{} is released, but its switch is not back"),
        "following": _LOCKED,
        "vanished": phrase(
            "the train of {} has vanished: it was never seen in the next section, so look for it"
        ),
    },
    (
        Move("call", ("idle",), "setting", By.ITSELF),
        Move("cancel", ("setting",), "idle", By.ITSELF),
        Move("lock", ("setting",), "locked", By.ITSELF),
        Move("emergency", ("locked",), "released", By.ITSELF),
        Move("emergency", (*_UNDER_WAY, *_TROUBLED, *_FOLLOWING, "running-out"), "timing-out", By.ITSELF),
        Move("enter", ("locked",), "entered", By.ITSELF, power=LIVE),
        Move("intrude", ("locked",), "disturbed", By.ITSELF, power=POWERED),
        Move("doubt", _UNDER_WAY, "disturbed", By.ITSELF, power=POWERED),
        Move("vanish", ("entered",), "disturbed", By.ITSELF, power=POWERED),
        Move("arrive", ("entered",), "running-out", By.ITSELF, power=POWERED),
        Move("reach", ("entered",), "passing", By.ITSELF, power=POWERED),
        Move("leave", ("passing",), "running-out", By.ITSELF, power=POWERED),
        Move("follow", ("entered", "vanished"), "following", By.ITSELF, power=POWERED),
        Move("deliver", _FOLLOWING, "running-out", By.ITSELF, power=POWERED),
        Move("miss", ("following",), "vanished", By.ITSELF, power=POWERED),
        Move("give-up", ("following",), "vanished", By.ITSELF, power=POWERED),
        Move("calm", _TROUBLED, "locked", By.ITSELF),
        Move("run-out", ("running-out",), "released", By.ITSELF, power=POWERED),
        Move("fade", ("running-out",), "released", By.ITSELF, power=POWERED),
        Move("empty", ("timing-out",), "released", By.ITSELF, power=POWERED),
        Move("time-out", ("timing-out",), "released", By.ITSELF, power=POWERED),
        Move("reset", ("released",), "idle", By.ITSELF),
    ),
    words={
        "held": _HELD,
        # A released route still keeps its points and its rivals off the way ahead of its train.
        "standing": ("setting", *_HELD, *_RUNNING_OUT),
        "free": ("idle", "released"),
        "unused": ("idle", "setting", "locked", "released"),
    },
    alarms=(*_TROUBLED, "vanished"),
    durable=True,
    restart=dict.fromkeys(_UNDER_WAY, "stranded"),
    rank=Rank.ROUTE,
    sums_up={
        "held": phrase("{} is held"),
        "standing": phrase("{} is set or still in use"),
        "free": phrase("{} is free"),
        "unused": phrase("no train has entered {}"),
    },
    finer=frozenset(_FOLLOWING),
)


@cache
def _progress_table(sections: int) -> Table:
    """The furthest of so many sections in which a route's train has been seen, with none left out."""
    says = {f"in-{n}": phrase("the train of {} is still under way") for n in range(1, sections + 1)}
    moves = [Move(f"reach-{n}", (f"in-{n - 1}",), f"in-{n}", By.ITSELF) for n in range(2, sections + 1)]
    moves += [Move("reset", tuple(says)[1:], "in-1", By.ITSELF)] * (sections > 1)
    return Table("progress", Text.plain(""), says, tuple(moves), durable=True)


class Watched(NamedTuple):
    """A section on a route's way."""

    section: Section
    passable: Condition  # it is clear or bypassed
    gap: float  # metres of track without a circuit between it and the one before

    @property
    def joined(self) -> bool:
        return not self.gap


class RouteRelay(Part):
    def __init__(self, name: str, route: Text) -> None:
        super().__init__(name, TABLE)
        self.label = route
        self.outputs[""] = Output(self.is_("held"), warns=True)
        self.guards = {move.event: NEVER for move in TABLE.moves if move.event != "time-out"}
        self.delays = dict.fromkeys(("fade", "time-out"), Delay(RUN_OUT, brief=False))
        self.touched: Condition = NEVER  # wheels are on its first section
        self._own: list[Watched] = []

    def describe(self, states: States) -> Text:
        text = self._what_happened(states)
        has_key = self.guards["emergency"] is not NEVER
        if states[self.name] == "vanished":
            return (_BY_KEY if has_key else _BY_NORMALISING).fill(text)
        if states[self.name] not in _TROUBLED:
            return text
        text = _AFRESH.fill(text)
        return _OR_BY_KEY.fill(text) if has_key else text

    def _what_happened(self, states: States) -> Text:
        if states[self.name] == "disturbed":

            def here(leaf: Is) -> Condition:
                return leaf if leaf.part in states else NEVER  # a bypass key may be in another box

            # The train comes from the front, so a fault or else the furthest occupation is the stranger.
            odd = [
                each.section for each in reversed(self._own) if not each.passable.rewrite(here).holds(states)
            ]
            odd.sort(key=lambda section: not section.is_("faulty").holds(states))
            if odd:
                return _OUT_OF_TURN.fill(odd[0].describe(states), self.title)
        return super().describe(states)

    def work(self, called: Condition, taken_back: Condition, ready: Condition, emergency: Condition) -> None:
        """The emergency key acts only with the switch back, so one key can serve many routes."""
        self.guards |= {
            "call": called,
            "cancel": taken_back,
            "lock": ready,
            "emergency": all_of(emergency, taken_back),
            "reset": taken_back,
        }

    def watch(self, way: Sequence[Watched], release: int, last_axle: bool) -> None:
        """Follow the train from the first section of `way` to the one numbered `release`.

        It must enter at the first, stay in one piece, and be seen steadily on the releasing section
        together with the one before, which no flicker imitates.
        """
        sections = [each.section for each in way[: release + 1]]
        first, last, earlier = sections[0], sections[-1], sections[:-1]
        behind = earlier[-1:] if way[release].joined else earlier
        seen = all_of(last.is_("train"), any_of(*(section.is_("train") for section in behind or [last])))
        torn = [
            all_of(
                sections[n].is_("occupied"),
                sections[n - 1].is_("clear"),
                any_of(*(section.is_("occupied") for section in sections[: n - 1])),
            )
            for n in range(2, len(sections))
            if way[n].joined and way[n - 1].joined
        ]
        self._own = [each for each in way if each.section.box == self.box]
        self.touched = first.is_("touched", "train")
        self.guards |= {
            # A releasing section that was bypassed as occupied cannot tell when the train gets there.
            "enter": all_of(self.touched, *([last.is_("clear", "unseen")] if earlier else [])),
            "intrude": Not(all_of(*(each.passable for each in self._own))),
            "doubt": any_of(*(section.is_("faulty") for section in sections), *torn),
            "vanish": _clear(sections),
            "reach" if last_axle else "arrive": seen,
            "leave": _clear(sections),
            "calm": all_of(self.guards["reset"], *(each.passable for each in way)),
        }

    def follow(self, way: Sequence[Watched]) -> Part:
        """After `watch`: let go only when the train has been seen in each section, and is in the last alone.

        Clear sections prove nothing, since a detector may have lost the train. Returns a further part,
        which remembers how far the train has come.
        """
        *before, last = (each.section for each in way)
        progress = self.child("progress", _progress_table(len(before)))
        reached = [progress.is_(state) for state in progress.table.states]
        progress.guards = {
            f"reach-{n}": all_of(self.is_(*_FOLLOWING), section.is_("train"))
            for n, section in enumerate(before[1:], 2)
        }
        progress.guards["reset"] = self.is_("unused")
        # A train whose next section lies beyond a gap in the circuits needs time to get there.
        gaps = {at: each.gap for at, each in zip(reached, way[1:], strict=True)}
        gone = all_of(_clear(before), any_of(last.is_("clear"), Not(reached[-1])))
        self.guards |= {
            "arrive": NEVER,
            "follow": any_of(*(section.is_("train") for section in before)),
            "deliver": all_of(_clear(before), reached[-1], last.is_("train")),
            "miss": all_of(gone, any_of(*(at for at, gap in gaps.items() if not gap))),
            "give-up": gone if any(gaps.values()) else NEVER,
        }
        self.delays["give-up"] = Delay(min(max(gaps.values()) / _CRAWL, RUN_OUT), brief=False)
        return progress

    def see_out(self, approach: Sequence[Section], release: int, arrived: Condition) -> None:
        """Stand until the train is off the sections before its track; `arrived` covers gaps between them."""
        ahead = _clear(approach[release:])
        self.guards |= {
            "run-out": all_of(ahead, arrived),
            "fade": ahead,
            "empty": all_of(_clear(approach), arrived),
        }


def _clear(sections: Sequence[Section]) -> Condition:
    return all_of(*(section.is_("clear") for section in sections))
