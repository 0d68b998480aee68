"""What an input reads when its wire breaks, and what it ought to read."""

from collections.abc import Iterator

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.sensor import Detector, Sensor
from blockwerk.apparatus.signal import Signal
from blockwerk.devices.model import InputPin
from blockwerk.interlocking.installation import Box
from blockwerk.logic.conditions import All, Any, Because, Condition, Is, Not


def reads_when_broken(at: InputPin) -> bool | None:
    """Whether it is then active. None if only a resistor outside the chip can decide that."""
    return None if at.pull == "none" else (at.pull == "up") == at.active_high


def restrictive_when_active(box: Box) -> set[str]:
    """The inputs that must be break contacts: those whose silence lets a signal clear or a lever move."""
    sources = {
        name: "clear" if isinstance(part, Contact) else "off"
        for name, part in box.parts.items()
        if isinstance(part, Contact | Sensor) and not isinstance(part, Detector)
    }
    guards = [
        (guard, event != "fall")
        for part in (box.parts.values() if sources else ())
        for event, guard in part.guards.items()
        if isinstance(part, Lever) or (isinstance(part, Signal) and event.startswith(("clear", "fall")))
    ]
    asked: dict[str, set[bool]] = {}
    for leaf, wanted in _leaves(guards):
        if rest := sources.get(leaf.part):
            asked.setdefault(leaf.part, set()).add((rest in leaf.states) == wanted)
    # A sensor that is asked for both ways has no restrictive side. A train must always be noticed.
    return {n for n, idle in asked.items() if True in idle and (len(idle) == 1 or _is_contact(box, n))}


def _is_contact(box: Box, name: str) -> bool:
    return isinstance(box.parts[name], Contact)


def _leaves(waiting: list[tuple[Condition, bool]]) -> Iterator[tuple[Is, bool]]:
    """Each leaf, and whether its holding helps its condition to come out as wanted."""
    seen: dict[bool, set[int]] = {False: set(), True: set()}  # guards share most of their terms
    for condition, wanted in waiting:
        match condition:
            case Is():
                yield condition, wanted
            case All(terms) | Any(terms):
                waiting += [(term, wanted) for term in terms if id(term) not in seen[wanted]]
                seen[wanted].update(map(id, terms))
            case Not(term):
                waiting.append((term, not wanted))
            case Because(term, _):
                waiting.append((term, wanted))
