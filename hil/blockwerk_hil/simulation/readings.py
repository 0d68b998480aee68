"""What an onlooker reads off the apparatus: from its output pins wherever it has them."""

from collections.abc import Callable
from typing import NamedTuple

from blockwerk.apparatus.bell import Bell
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.line import Wire
from blockwerk.apparatus.signal import FORMS, STOP, Signal
from blockwerk.logic.part import Part
from blockwerk.reading.problems import InputError, unknown
from blockwerk_hil.simulation.world import World

_LAMP_COLOURS = ("red", "green", "orange")


class Reading(NamedTuple):
    """One way of looking at a part. It finds every word that is true of it, the most telling first."""

    words: tuple[str, ...]
    look: Callable[[World], list[str]]


def _pin(terminal: str, on: str, off: str) -> Reading:
    return Reading((on, off), lambda world: [on if world.output(terminal) else off])


def _disc(part: Part) -> Reading:
    def look(world: World) -> list[str]:
        shown = [colour for colour in ("red", "white") if world.output(part.terminal(colour))]
        return ["mixed"] if len(shown) == 2 else shown or ["dark"]

    return Reading(("red", "white", "mixed"), look)


def _state(part: Part) -> Reading:
    def look(world: World) -> list[str]:
        state = world.states(part.box)[part.name]
        return [word for word, states in part.words.items() if state in states]

    return Reading(tuple(part.words), look)


def _lit(world: World, signal: Signal) -> list[str]:
    """The outputs that are on, but for lamps that have burnt out."""
    terminals = {name: signal.terminal(name) for name in signal.outputs}
    return [name for name, t in terminals.items() if world.output(t) and world.faults.get(t, True)]


def _aspect(signal: Signal) -> Reading:
    pictures = FORMS[signal.form]

    def look(world: World) -> list[str]:
        shown = {name for name in signal.outputs if world.output(signal.terminal(name))} - {"reserve-red"}
        if shown <= set(pictures[STOP]):
            return ["stop"]
        aspects = [f"aspect {n}" for n in signal.aspects if shown == set(pictures[n])]
        return [*aspects, "proceed"] if aspects else [f"no valid aspect ({', '.join(sorted(shown))})"]

    return Reading(("stop", "proceed", *(f"aspect {n}" for n in range(1, 4))), look)


def _repeated(part: Part, parts: dict[str, Part]) -> tuple[int, ...]:
    """The aspects of the signal that a window repeats; none if it is no repeater."""
    for leaf in part.guard("white").leaves():
        source = parts[leaf.part]
        source = source.remote if isinstance(source, Wire) else source
        if source.table.kind == "report" and isinstance(source.owner, Signal):
            return source.owner.aspects
    return ()


def _repeater(part: Part, aspects: tuple[int, ...]) -> Reading:
    """Only aspect 2 has a pin of its own, so plain white tells another only where there is but one."""
    others = [f"aspect {n}" for n in aspects if n != 2]
    plain = others if len(others) == 1 else []
    second = ["aspect 2"] if 2 in aspects else []

    def look(world: World) -> list[str]:
        match _disc(part).look(world):
            case ["red"]:
                return ["stop"]
            case ["white"]:
                return [*(second if second and world.output(part.terminal("aspect-2")) else plain), "proceed"]
            case doubtful:
                return doubtful

    return Reading(("stop", "proceed", *plain, *second), look)


def _lamps(signal: Signal) -> Reading:
    def look(world: World) -> list[str]:
        colours = [next(c for c in _LAMP_COLOURS if c in name) for name in _lit(world, signal)]
        return [" ".join(["lamps", *sorted(colours)])]

    return Reading((), look)


def readings(part: Part, parts: dict[str, Part]) -> list[Reading]:
    found = []
    if isinstance(part, Signal):
        found.append(_aspect(part))
    elif "red" in part.outputs:
        found.append(_disc(part))
        if aspects := _repeated(part, parts):
            found.append(_repeater(part, aspects))
    elif isinstance(part, Bell):
        found.append(_pin(part.name, "ringing", "silent"))
        found += [_pin(part.flap.name, "dropped", "up")] if part.flap else []
        found += [_state(part.ear)] if part.ear else []
    elif isinstance(part, Lever):
        found.append(_pin(part.lock.name, "free", "locked"))
    elif "" in part.outputs:
        found.append(
            _pin(part.name, *(("allowed", "forbidden") if "allowed" in part.words else ("on", "off")))
        )
    if part.table.kind == "lamp" and part.local.startswith("signal-"):
        found.append(_pin(part.name, "proceed", "stop"))  # a letter signal
    found.append(_state(part))
    if seal := parts.get(part.terminal("seal")):
        found.append(_state(seal))
    return found


def reading_for(part: Part, parts: dict[str, Part], words: list[str]) -> tuple[Reading, str]:
    """The way of looking that can confirm or deny some words, and the words as it would say them."""
    if words[0] == "lamps" and isinstance(part, Signal) and part.form.endswith("light"):
        for colour in words[1:]:
            if colour not in _LAMP_COLOURS:
                raise InputError(unknown("lamp", colour, _LAMP_COLOURS))
        return _lamps(part), " ".join(["lamps", *sorted(words[1:])])
    wanted, ways = " ".join(words), readings(part, parts)
    for reading in ways:
        if wanted in reading.words:
            return reading, wanted
    raise InputError(unknown(f"state of {part.name}", wanted, (word for way in ways for word in way.words)))
