"""Every way in which a given number of faults can befall one pair of fields, from two new boxes on.

An undisturbed run greets, blocks there and back, and clears the signal between. At every point of it, and of
all that follows from a fault, any fault may strike: a box restarts and loses what it had not saved; its line
times out; its field is changed by hand; it is normalised; the wire drops for a moment; anything happens
out of turn, such as a frame before a save; or a frame goes astray, to arrive later once, twice or never.
Two states of rest count as one if they differ only in frame numbers, sessions and clocks.
"""

import pickle
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.campaigns.observer import Observer
from blockwerk_hil.campaigns.pair import GIVE, ORDER, pair_station
from blockwerk_hil.campaigns.replica import Glance, Pins, Replica, freeze

_OFFICE, _CABIN = BOXES = (0, 1)
_LONGEST_RUN = 400  # moves; an undisturbed one takes about 100
_FRAMES_TO_TIME_OUT = 12  # a line on which so many bring no rest times out by itself
_ROUTINE = ("save", "send", "gets a frame")
_TOLD = {"in": "input", "out": "output", "normalised": "normalised", "look": "look"}
_SHUT = ("blocked", "freeing")


class _Post(NamedTuple):
    to: int
    frame: bytes


class _State(NamedTuple):
    boxes: tuple[int, int]
    seen: int
    flying: tuple[_Post, ...] = ()
    astray: tuple[_Post, ...] = ()  # each as often as it may still arrive
    speaker: int = _OFFICE
    must_drop: bool = False
    frames: int = 0  # sent since the last rest


class _Move(NamedTuple):
    box: int
    what: str
    post: _Post | None = None


class _Sight(NamedTuple):
    frozen: bytes
    proceed: bool
    by_hand: bool
    normalised: bool  # both boxes were, which changes fields without a blocking


class Explorer:
    def __init__(self, blockings: int, strays_last: bool = False, only: tuple[str, ...] = ()) -> None:
        """Unless `strays_last`, a stray frame is gone once all is at rest and a signalman has acted."""
        self.blockings, self.strays_last, self.only = blockings, strays_last, only
        self.figures: Figures = Counter()
        self._boxes = (Replica(GIVE, 100), Replica(ORDER, 200))
        self._observer = Observer(pair_station())
        self._sights = [_Sight(freeze(self._observer.seen), False, False, False)]
        self._sight_numbers: dict[bytes, int] = {}
        self._watched: dict[tuple[int, Pins], int] = {}
        self._visited: dict[object, int] = {}  # with the most faults that were left there
        self._path: list[_Move] = []

    def explore(self, faults: int) -> Figures:
        office, cabin = (box.start for box in self._boxes)
        try:
            self._run(_State((office.state, cabin.state), self._observe(0, office.pins + cabin.pins)), faults)
        except BreachError as error:
            moves = [f"{self._boxes[move.box].box.name} {move.what}" for move in self._path]
            told = (f"{n}. {move}" for n, move in enumerate(moves[:150], 1) if not move.endswith(_ROUTINE))
            raise BreachError(f"{error}, after: {', '.join(told)}") from None
        self.figures["states"] = len(self._visited)
        self.figures["controller steps"] = sum(box.steps_run for box in self._boxes)
        return self.figures

    def _run(self, state: _State, faults: int) -> None:
        """Follow the undisturbed run from a state to its end, and branch off at each point."""
        start, run = len(self._path), set[object]()
        while True:
            rests = self._rests(state)
            if rests:
                self._check_rest(state)
            key = self._likeness(state) if rests and not state.astray else state
            if key in run or len(run) > _LONGEST_RUN:
                raise BreachError("the boxes never come to rest")
            if self._visited.get(key, -1) >= faults:
                break
            self._visited[key] = faults
            run.add(key)
            usual, *unusual = self._moves(state) or [None]
            branches = [
                (_Move(post.to, "gets a stray frame", post), 0) for post in dict.fromkeys(state.astray)
            ]
            if faults:
                moves = filter(None, (*unusual, *self._faults(state)))
                branches += [(move, 1) for move in moves if not self.only or move.what in self.only]
            for move, cost in branches:
                after = self._make(state, move)
                if (
                    after[:3] != state[:3] or cost
                ):  # a stray frame that changes nothing is as if still to come
                    self._run(after, faults - cost)
                self._path.pop()
            if usual is None:
                self._check_end(state)
                break
            if rests and state.astray and not self.strays_last:
                state = state._replace(astray=())
            else:
                state = self._make(state, usual)
        del self._path[start:]

    def _glances(self, state: _State) -> tuple[Glance, Glance]:
        return self._boxes[0].glances[state.boxes[0]], self._boxes[1].glances[state.boxes[1]]

    def _rests(self, state: _State) -> bool:
        return not (state.flying or any(glance.unsaved or glance.talking for glance in self._glances(state)))

    def _likeness(self, state: _State) -> tuple[int, ...]:
        return state.seen, *(glance.apparatus for glance in self._glances(state))

    def _moves(self, state: _State) -> list[_Move | None]:
        """What may happen without any fault, the most urgent first."""
        glances = self._glances(state)
        moves: list[_Move | None] = [_Move(box, "save") for box in BOXES if glances[box].unsaved]
        moves += [_Move(post.to, "gets a frame", post) for post in state.flying]
        if any(glance.talking for glance in glances):
            if state.frames >= _FRAMES_TO_TIME_OUT:
                moves.append(_Move(state.speaker, "time out"))
            moves += [_Move(state.speaker, "send"), _Move(1 - state.speaker, "send")]
        return moves + [_Move(box, what) for box in BOXES if (what := self._work(glances[box]))]

    def _work(self, glance: Glance) -> str:
        report = glance.report
        if glance.position == "lost":
            return "confirm"
        if glance.key_held:
            return "turn" if report.key and report.state not in _SHUT else "let key go"
        due = report.state not in _SHUT and report.changes < self.blockings
        return glance.lever or ("press key" if due else "")

    def _faults(self, state: _State) -> Iterator[_Move]:
        for box, glance in enumerate(self._glances(state)):
            yield from (_Move(box, what) for what in ("restart", "time out", "change by hand", "normalise"))
            if glance.report.key:
                yield _Move(box, "let key go")
        yield _Move(_OFFICE, "veto for a moment")
        yield from (_Move(post.to, "misses a frame", post) for post in state.flying)

    def _make(self, state: _State, move: _Move) -> _State:
        self._path.append(move)
        (box, what, post), (boxes, seen, flying, astray, speaker, must_drop, frames) = move, state
        if what == "gets a stray frame":
            astray = _without(astray, post)
        elif post:
            flying = _without(flying, post)
            if what == "misses a frame":
                return state._replace(flying=flying, astray=(*astray, post, post))
        after, frame, pins = self._boxes[box].after(boxes[box], post.frame if post else what)
        if frame:
            flying = (*flying, _Post(1 - box, frame))
        if pins:
            seen = self._observe(seen, pins)
        return _State(
            (boxes[0], after) if box else (after, boxes[1]),
            seen,
            flying,
            astray,
            1 - box if what == "send" else speaker,
            self._sights[seen].proceed and (must_drop or what == "veto for a moment"),
            frames + bool(frame) if post or what in ("send", "save") else 0,
        )

    def _observe(self, sight: int, pins: Pins) -> int:
        if (sight, pins) not in self._watched:
            observer = self._observer
            observer.seen = seen = pickle.loads(self._sights[sight].frozen)
            for what, *pin in pins:
                getattr(observer, _TOLD[what])(*pin or [0])
            frozen = freeze(seen)
            if self._sight_numbers.setdefault(frozen, len(self._sights)) == len(self._sights):
                self._sights.append(_Sight(frozen, bool(seen.proceed), bool(seen.by_hand), seen.set_back))
            self._watched[sight, pins] = self._sight_numbers[frozen]
        return self._watched[sight, pins]

    def _check_rest(self, state: _State) -> None:
        """All is saved and said."""
        office, cabin = self._glances(state)
        opposite = (office.report.state in _SHUT) != (cabin.report.state in _SHUT)
        sight = self._sights[state.seen]
        if state.must_drop:
            raise BreachError("the signal has stayed at proceed through a veto")
        if sight.proceed and not opposite:
            raise BreachError("the signal shows proceed behind a pair that disagrees")
        if {office.pair, cabin.pair} != {"agreed" if opposite else "disputed"}:
            raise BreachError(f"the pair counts as {office.pair} and {cabin.pair}, against its colours")
        if not sight.by_hand and not (opposite and office.position == cabin.position == "known"):
            raise BreachError("the boxes need an operator's hand to recover")

    def _check_end(self, state: _State) -> None:
        self.figures["ends"] += 1
        changes = {glance.report.changes for glance in self._glances(state)}
        sight = self._sights[state.seen]
        if changes != {self.blockings} and not (sight.by_hand or sight.normalised):
            raise BreachError(f"{self.blockings} blockings have changed the fields {sorted(changes)} times")


def _without(posts: tuple[_Post, ...], post: _Post | None) -> tuple[_Post, ...]:
    at = posts.index(post)
    return posts[:at] + posts[at + 1 :]


def run(size: int, seed: int) -> Figures:
    """Nothing is left to chance, so the seed is of no account."""
    figures = Explorer(blockings=2, strays_last=True).explore(1)
    if size > 1:
        figures += Explorer(blockings=2).explore(size)
    return figures + Explorer(blockings=0, only=("restart", "misses a frame")).explore(size + 1)
