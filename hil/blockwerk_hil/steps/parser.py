"""Each step is checked against the installation before anything is done."""

import re
from collections.abc import Callable
from math import inf

from blockwerk.apparatus.bell import Bell
from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.field import Field
from blockwerk.apparatus.key import BellKey
from blockwerk.apparatus.lever import KEY_LOCK, Lever
from blockwerk.apparatus.section import Section
from blockwerk.interlocking import planner
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.part import Part
from blockwerk.reading.keys import keyword, seconds
from blockwerk.reading.problems import InputError, unknown
from blockwerk.trackplan.graph import BERTHS
from blockwerk_hil.simulation.motion import KM_H
from blockwerk_hil.simulation.readings import reading_for
from blockwerk_hil.simulation.train import GAP, Stock
from blockwerk_hil.steps.names import Names
from blockwerk_hil.steps.performer import Deed, Step

HEADINGS = ("refusal", "alarm", "mended", "seal", "hand", "duty", "bell", "note", "handover")
_LONGEST_WAIT = 3600.0
_LONGEST_TRAIN, _LONGEST_RUN, _LONGEST_GAP = 10_000, 1_000_000, 100  # metres
_VEHICLES = 3
_SPEED = re.compile(r"([0-9]{1,7}(?:\.[0-9]{1,6})?) ?km/h")
_SLOWEST, _FASTEST = 1, 400
_PRESSED = ("key", "bell-key", "route-lock", "field", "points")


class _UsageError(Exception):
    pass


def _count(word: str, most: int) -> int:
    if not (word.isascii() and word.isdecimal() and len(word) < 8 and 1 <= int(word) <= most):
        raise InputError(f"'{word}' must be a number from 1 to {most}")
    return int(word)


def _lever(names: Names, verb: str, words: list[str], force: bool = False) -> Deed:
    if verb in ("take", "insert"):
        if len(words) != 1:
            raise _UsageError
        lock = names.part(words[0], Lever, "key lock", lambda part: part.table is KEY_LOCK)
        return lambda performer: performer.signalman.move(
            lock, "taken" if verb == "take" else "inserted", force
        )
    if len(words) not in (1, 2) or (verb == "restore" and words[1:] not in ([], ["halfway"])):
        raise _UsageError
    lever = names.part(words[0], Lever, "lever", lambda part: part.table is not KEY_LOCK)
    if verb == "restore":
        return lambda performer: performer.signalman.move(lever, lever.home, force, halfway=len(words) == 2)
    position = _position(names.installation, lever, words[1]) if words[1:] else None
    return lambda performer: performer.signalman.pull(lever, position, force)


def _position(installation: Installation, lever: Lever, word: str) -> str:
    """By its name, by the name of the route that it sets, or by its number."""
    positions = list(lever.contacts)
    aliases = {str(number): position for number, position in enumerate(positions, 1)}
    for route in installation.routes.values():
        aliases.update((route.name, min(at.states)) for at in route.levers if at.part == lever.name)
    word = keyword(word, dict.fromkeys([*positions, *aliases]))
    if word not in positions and word not in aliases:
        raise InputError(unknown(f"position of {lever.name}", word, positions))
    return word if word in positions else aliases[word]


def _force(names: Names, verb: str, words: list[str]) -> Deed:
    if not words or words[0] not in ("pull", "restore", "take", "insert"):
        raise _UsageError
    return _lever(names, words[0], words[1:], force=True)


def _keys_and_seals(names: Names, verb: str, words: list[str]) -> Deed:
    match [verb, *words]:
        case ["press", name]:
            key = names.part(name, Part, "key", lambda part: part.table.kind in _PRESSED)
            return lambda performer: performer.signalman.press(key, "key" if "key" in key.inputs else "")
        case ["block", name] | ["block", name, "turns", _]:
            field = names.part(name, Field, "block field")
            turns = _count(words[2], 1000) if words[1:] else None
            return lambda performer: performer.signalman.block(field, turns)
        case ["ring", name] | ["ring", name, "reminder"]:
            bell_key = names.part(name, BellKey, "bell key")
            return lambda performer: performer.signalman.ring(bell_key, reminder=len(words) == 2)
        case ["reset", name]:
            bell = names.part(name, Bell, "bell with a drop flap", lambda part: part.flap is not None)
            return lambda performer: performer.signalman.press(bell, "reset")
        case ["hand", name]:
            window = names.part(name, Part, "field", lambda part: "hand" in part.inputs)
            return lambda performer: performer.signalman.hand(window)
        case ["unseal" | "reseal", name]:
            parts = names.installation.parts
            sealed = names.part(name, Part, "thing with a seal", lambda part: part.terminal("seal") in parts)
            return lambda performer: performer.world.work({sealed.terminal("seal"): verb == "unseal"})
    raise _UsageError


def _traffic(names: Names, verb: str, words: list[str]) -> Deed:
    match [verb, *words]:
        case ["axles", number, name]:
            count, contact = _count(number, 100_000), names.part(name, Contact, "rail contact")
            return lambda performer: performer.trains.axles(contact.name, count)
        case ["occupy" | "vacate", name]:
            section = names.part(name, Section, "section")
            return lambda performer: performer.trains.occupy(section.name, verb == "occupy")
        case ["prepare" | "set" | "finish", name]:
            route = names.route(name)
            plan = {"prepare": planner.to_prepare, "set": planner.to_set, "finish": planner.to_finish}[verb]
            return lambda performer: performer.follow(plan, route, parse_step)
        case ["run", name, *rest]:
            route, options = names.route(name), _options(rest, "until", "for")
            until = _on_the_way(names, route, options["until"]) if "until" in options else None
            metres = _count(options["for"], _LONGEST_RUN) if "for" in options else inf
            return lambda performer: performer.run(route, until, metres)
    raise _UsageError


def _on_the_way(names: Names, route: Route, word: str) -> str:
    """A section, a contact or any other piece of track that a route runs over."""
    own = dict.fromkeys(name for stretch in route.way for name in (stretch.section, stretch.name) if name)
    if len(found := [name for name in own if word in (name, name.partition(".")[2])]) == 1:
        return found[0]
    if found:
        raise InputError(f"'{word}' could be {' or '.join(found)}")
    pieces = [*names.installation.tracks.stretches, *names.installation.parts]
    if any(word in (name, name.partition(".")[2]) for name in pieces):
        raise InputError(f"route {route.name} does not run over {word}")
    raise InputError(unknown("section or piece of track", word, (name.rpartition(".")[2] for name in own)))


def _stock(names: Names, verb: str, words: list[str]) -> Deed:
    if verb == "speed":
        if not (match := _SPEED.fullmatch(" ".join(words).lower())):
            raise _UsageError
        if not _SLOWEST <= (speed := float(match[1])) <= _FASTEST:
            raise InputError(f"the speed must be from {_SLOWEST} to {_FASTEST}km/h")
        return lambda performer: performer.set_speed(speed * KM_H)
    rest = [word for word in words if word.lower() != "pushed"]
    options = _options(rest, "length", "gap")
    gap = _count(options["gap"], _LONGEST_GAP) if "gap" in options else GAP
    stock = Stock(gap=gap, pushed=len(rest) < len(words))
    length = _count(options["length"], _LONGEST_TRAIN) if "length" in options else _VEHICLES * stock.vehicle
    return lambda performer: performer.set_stock(stock._replace(length=length))


def _options(words: list[str], *allowed: str) -> dict[str, str]:
    options = {keyword(key, allowed): value for key, value in zip(words[::2], words[1::2], strict=False)}
    if 2 * len(options) != len(words) or not options.keys() <= set(allowed):
        raise _UsageError
    return options


def _how_far(names: Names, options: dict[str, str]) -> tuple[str | None, float]:
    until = names.stretch(options["until"]) if "until" in options else None
    return until, _count(options["for"], _LONGEST_RUN) if "for" in options else inf


def _trains(names: Names, verb: str, words: list[str]) -> Deed:
    match [verb, *words]:
        case ["send", train, "past", name, *rest]:
            options = _options(rest, "from", "length", "until", "for")
            signal = names.stretch(name, "signal on the tracks", ("signal", "shunting-signal"))
            start = names.stretch(options["from"], "place or section", BERTHS) if "from" in options else None
            length = _count(options["length"], _LONGEST_TRAIN) if "length" in options else None
            far = _how_far(names, options)
            return lambda performer: performer.trains.drive(
                performer.trains.send(train, signal, length, start), *far
            )
        case ["drive", train, *rest]:
            far = _how_far(names, _options(rest, "until", "for"))
            return lambda performer: performer.drive(train, *far)
        case ["lift", train]:
            return lambda performer: performer.trains.lift(performer.trains.find(train))
        case ["lose", train] | ["lose", train, "in", _]:
            every = (name for name, part in names.installation.parts.items() if isinstance(part, Section))
            sections = [names.part(words[2], Section, "section").name] if words[1:] else list(every)
            return lambda performer: performer.trains.lose(performer.trains.find(train), sections)
        case ["find", train]:
            return lambda performer: performer.trains.lose(performer.trains.find(train), ())
        case ["halt", name]:
            place = names.stretch(name, "place or section", BERTHS)
            return lambda performer: performer.trains.driver.halts.add(place)
        case ["throw", name, "normal" | "reversed" as side]:
            points = names.stretch(name, "points", ("points",))
            if names.installation.tracks.stretches[points].points:
                raise InputError(f"points '{name}' belong to a box: work them there")
            return lambda performer: performer.throw(points, side == "reversed")
    raise _UsageError


def _faults(names: Names, verb: str, words: list[str]) -> Deed:
    match [verb, *words]:
        case ["line", "cut" | "mend" as what, a, b]:
            if names.box(b) not in names.installation.boxes[names.box(a)].lines:
                raise InputError(f"there is no line between {a} and {b}")
            return lambda performer: performer.world.connect(a, b, what == "mend")
        case ["power", "on" | "off" as what, name]:
            box = names.box(name)
            return lambda performer: (
                performer.world.power_on(box) if what == "on" else performer.world.power_off(box)
            )
        case ["track-power", "on" | "off" as what, *boxes]:
            chosen = [names.box(name) for name in boxes] or list(names.installation.boxes)
            return lambda performer: performer.world.feed_track(chosen, what == "on")
        case ["erase", name]:
            box = names.box(name)
            return lambda performer: performer.erase(box)
        case ["fail" | "jam" | "repair", name]:
            terminal = names.input(name)
            return lambda performer: performer.world.fail(
                terminal, {"fail": False, "jam": True, "repair": None}[verb]
            )
        case ["flicker" | "chatter", name]:
            terminal = names.input(name)
            return lambda performer: performer.disturb(terminal, chatter=verb == "chatter")
    raise _UsageError


def _office(names: Names, verb: str, words: list[str]) -> Deed:
    match [verb, *words]:
        case ["wait", *time] if (duration := seconds(" ".join(time))) is not None:
            if duration > _LONGEST_WAIT:
                raise InputError(f"a wait may last up to {_LONGEST_WAIT:.0f}s")
            return lambda performer: performer.world.wait(duration)
        case ["hurry", "on" | "off" as what]:
            return lambda performer: performer.set_hurry(what == "on")
        case ["confirm" | "handover" | "stop", name]:
            box = names.box(name)
            return lambda performer: performer.ask(box, verb)
        case ["normalise", name]:
            box = names.box(name)
            return lambda performer: performer.normalise(box)
        case ["note", name, _, *_]:
            box = names.box(name)
            return lambda performer: performer.ask(box, "write", text=" ".join(words[1:]))
    raise _UsageError


def _refuse(names: Names, verb: str, words: list[str]) -> Deed:
    if not words or words[0] in ("refuse", "expect"):
        raise _UsageError
    step = parse_step(names.installation, " ".join(words))
    return lambda performer: performer.refuse(step)


def _expect(names: Names, verb: str, words: list[str]) -> Deed:
    match words:
        case ["no", "accident"]:
            return lambda performer: performer.expect_no_accident()
        case ["accident", *text] if not any(p.local == "accident" for p in names.installation.parts.values()):
            return lambda performer: performer.expect_accident(" ".join(text))
        case ["route", name, "locked" | "free" as word]:
            route = names.route(name)
            return lambda performer: performer.expect_route(route, word)
        case ["logged" | "unlogged" as word, name, heading, *text]:
            box = names.box(name)
            if heading not in HEADINGS:
                raise InputError(unknown("heading", heading, HEADINGS))
            return lambda performer: performer.expect_logged(box, heading, " ".join(text), word == "logged")
        case [name, _, *_] if name != "route":
            part = names.part(name, Part, "name")
            state = [keyword(word, part.words) for word in words[1:]]
            state = [word if word in part.words else word.lower() for word in state]
            reading, wanted = reading_for(part, names.installation.parts, state)
            return lambda performer: performer.expect(part, reading, wanted)
    raise _UsageError


_VERBS: dict[str, tuple[Callable[[Names, str, list[str]], Deed], str]] = {
    "pull": (_lever, "LEVER [POSITION]"),
    "restore": (_lever, "LEVER [halfway]"),
    "take": (_lever, "LOCK"),
    "insert": (_lever, "LOCK"),
    "force": (_force, "pull|restore LEVER"),
    "press": (_keys_and_seals, "KEY"),
    "block": (_keys_and_seals, "FIELD [turns N]"),
    "ring": (_keys_and_seals, "KEY [reminder]"),
    "reset": (_keys_and_seals, "BELL"),
    "hand": (_keys_and_seals, "FIELD"),
    "unseal": (_keys_and_seals, "NAME"),
    "reseal": (_keys_and_seals, "NAME"),
    "axles": (_traffic, "N CONTACT"),
    "occupy": (_traffic, "SECTION"),
    "vacate": (_traffic, "SECTION"),
    "prepare": (_traffic, "ROUTE"),
    "set": (_traffic, "ROUTE"),
    "run": (_traffic, "ROUTE [until STRETCH] [for METRES]"),
    "finish": (_traffic, "ROUTE"),
    "send": (_trains, "TRAIN past SIGNAL [from PLACE] [length METRES] [until STRETCH] [for METRES]"),
    "drive": (_trains, "TRAIN [until STRETCH] [for METRES]"),
    "lift": (_trains, "TRAIN"),
    "lose": (_trains, "TRAIN [in SECTION]"),
    "find": (_trains, "TRAIN"),
    "speed": (_stock, "10km/h"),
    "stock": (_stock, "[length METRES] [gap METRES] [pushed]"),
    "halt": (_trains, "PLACE"),
    "throw": (_trains, "POINTS normal|reversed"),
    "line": (_faults, "cut|mend BOX BOX"),
    "power": (_faults, "on|off BOX"),
    "track-power": (_faults, "on|off [BOX ...]"),
    "erase": (_faults, "BOX"),
    "fail": (_faults, "INPUT"),
    "jam": (_faults, "INPUT"),
    "repair": (_faults, "INPUT"),
    "flicker": (_faults, "INPUT"),
    "chatter": (_faults, "INPUT"),
    "wait": (_office, "2s|500ms"),
    "hurry": (_office, "on|off"),
    "confirm": (_office, "BOX"),
    "normalise": (_office, "BOX"),
    "handover": (_office, "BOX"),
    "stop": (_office, "BOX"),
    "note": (_office, "BOX TEXT"),
    "refuse": (_refuse, "STEP (an action, not an expectation)"),
    "expect": (
        _expect,
        "NAME STATE | route ROUTE locked|free | logged|unlogged BOX HEADING [TEXT]"
        " | accident [WORDS] | no accident",
    ),
}


def usage() -> list[str]:
    return [f"{verb} {arguments}" for verb, (_, arguments) in _VERBS.items()]


# The keywords that may stand in each place after a verb. Anywhere else a word is a name, and keeps its case.
_KEYWORDS: dict[str, dict[int, tuple[str, ...]]] = {
    "restore": {1: ("halfway",)},
    "force": {0: ("pull", "restore", "take", "insert"), 2: ("halfway",)},
    "block": {1: ("turns",)},
    "ring": {1: ("reminder",)},
    "lose": {1: ("in",)},
    "send": {1: ("past",)},
    "throw": {1: ("normal", "reversed")},
    "line": {0: ("cut", "mend")},
    "power": {0: ("on", "off")},
    "hurry": {0: ("on", "off")},
    "track-power": {0: ("on", "off")},
    "refuse": {0: ("refuse", "expect")},
}
_EXPECTATIONS = {0: ("route", "logged", "unlogged"), 2: ("locked", "free", *HEADINGS)}


def _spelt(verb: str, words: list[str]) -> list[str]:
    if verb == "expect" and [word.lower() for word in words] == ["no", "accident"]:
        return ["no", "accident"]
    if verb == "expect" and words and words[0].lower() == "accident":
        return ["accident", *words[1:]]
    places = _EXPECTATIONS if verb == "expect" and len(words) > 2 else _KEYWORDS.get(verb, {})
    return [keyword(word, places.get(place, ())) for place, word in enumerate(words)]


def parse_step(installation: Installation, text: str) -> Step:
    verb, *words = text.split() or [""]
    verb = keyword(verb, _VERBS)
    words = _spelt(verb, words)
    if verb not in _VERBS:
        raise InputError(unknown("step", verb, _VERBS))
    parse, arguments = _VERBS[verb]
    try:
        return Step(" ".join([verb, *words]), parse(Names(installation), verb, words))
    except _UsageError:
        raise InputError(f"write this step as: {verb} {arguments}") from None
