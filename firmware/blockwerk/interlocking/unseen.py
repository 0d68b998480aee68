"""Levers that moved while the box could not see them: is there a lawful order that explains the frame?"""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from blockwerk.apparatus.lever import Lever, LeverMechanism
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.position import hardware_of, position_of
from blockwerk.interlocking import planner
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.look_ahead import Action, after
from blockwerk.interlocking.network import RestlessError
from blockwerk.logic.conditions import States, all_of, is_in
from blockwerk.logic.part import Frame, Part
from blockwerk.logic.text import Text, phrase

_TRIES, _TRIES_PER_LEVER = 30, 4  # positions for one search, which the loop has to wait for
_SUSPECTS = 8  # levers that are each tried as the only one at fault
_ACCEPTED = phrase(
    "{} moved while the box could not see; the locking allows it, and the signals stay at stop"
)


def judge_unseen(box: Box, frame: Frame, levers: list[LeverMechanism]) -> bool:
    """Accept what can be explained, and blame the rest. Returns whether anything is left to judge."""
    blind = {lever.part.name: lever for lever in levers if lever.blind}
    found = {name: position for name, lever in blind.items() if (position := lever.position())}
    astray = [name for name, position in found.items() if position != frame.states[name]]
    if astray and frame.states[position_of(box.name)] == "known":
        _replay(box, frame, blind, _Explanation(box, frame.states, found).best(astray))
        if moved := [name for name in astray if frame.states[name] == found[name]]:
            titles = Text.plain(", ").join(box.parts[name].title for name in moved)
            frame.note("note", box.name, _ACCEPTED.fill(titles))
        astray = [name for name in astray if name not in moved]
        if all(frame.states[line.shared[0]] != "opening" for line in box.lines.values()):
            for name in astray:
                blind[name].blame()
    if astray or any(lever.unreadable for lever in blind.values()):
        return True
    for lever in blind.values():
        lever.blind = False
    return False


def _replay(box: Box, frame: Frame, levers: Mapping[str, LeverMechanism], actions: list[Action]) -> None:
    """Locks and latches follow each move. No lever is seated meanwhile, so no signal clears."""
    worked = [levers[name] for name in dict.fromkeys(action.part.name for action in actions)]
    for name, part in box.parts.items() if worked else ():
        if frame.states[name] not in part.words.get("proceed", ()):
            frame.move(name, "halt")
    for lever in worked:
        frame.put(lever.part.lock.name, "unsensed")
    for action in actions:
        frame.put(action.part.name, action.move.dest)
        frame.settle()
    for lever in worked:
        lever.sense("", None)


class _Explanation:
    """The box in a sound world, in which only the levers that it could not see are worked."""

    def __init__(self, box: Box, states: States, found: dict[str, str]) -> None:
        self.parts, self.rules, self.found = box.parts, box.foresight, found
        self.causes: dict[tuple[str, str], list[tuple[Part, str]]] = {}
        seated = {box.parts[name].terminal("lock"): "locked" for name in found}
        self.start = {**states, **seated, hardware_of(box.name): "faulty"}  # no signal has cleared

    def best(self, astray: list[str]) -> list[Action]:
        """All of them; or all but one, by preference points, which then do not move; or as many as go."""
        suspects = sorted(astray, key=lambda name: not isinstance(self.parts[name], Points))
        for spared in (None, *suspects[:_SUSPECTS]):
            goal = all_of(*(is_in(n, self.start[n] if n == spared else p) for n, p in self.found.items()))
            tries = _TRIES + _TRIES_PER_LEVER * len(astray)
            with suppress(planner.NoWayError, RestlessError):
                return planner.to_explain(self, self.start, goal, lambda a: a.part.name in self.found, tries)
        return list(self._one_by_one(suspects[::-1]))

    def _one_by_one(self, waiting: list[str]) -> Iterator[Action]:
        states = self.start
        while action := next(filter(None, (self._next_move(states, name) for name in waiting)), None):
            yield action
            try:
                states = after(self, states, action)
            except RestlessError:
                return

    def _next_move(self, states: States, name: str) -> Action | None:
        lever = self.parts[name]
        assert isinstance(lever, Lever)
        way = lever.way(states[name], self.found[name])
        return Action(lever, way[0]) if way and lever.guard(way[0].guard).holds(states) else None
