"""An installation as a browser needs it for drawing: all that does not change while it runs."""

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import Lever, frame_order
from blockwerk.apparatus.line import Line, Wire
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.apparatus.signal import FORMS, STOP, Signal
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.logic.part import Part
from blockwerk.panel.diagram import draw
from blockwerk.panel.diagram.symbols import symbol
from blockwerk.panel.groups import electric_boxes, groups
from blockwerk.panel.topics import Message
from blockwerk.panel.ways import onward

FORMAT = 1


def describe(installation: Installation) -> Message:
    drawing, electric = _drawing(installation), electric_boxes(installation)
    return {
        "format": FORMAT,
        "name": installation.name,
        "title": installation.title.by_language(),
        "boxes": {
            name: {"label": box.label.by_language(), "electric": name in electric}
            for name, box in installation.boxes.items()
        },
        "parts": {
            name: _part(part) | {"drawing": drawing[name]}
            for name, part in sorted(installation.parts.items(), key=lambda item: _place(item[1]))
            if not isinstance(part, Wire)
        },
        "routes": {name: _route(installation, route) for name, route in installation.routes.items()},
        "diagram": draw(installation),
    }


def _place(part: Part) -> tuple[bool, int, str]:
    return frame_order(part.local if isinstance(part, Lever) else "")


def _part(part: Part) -> Message:
    return {
        "box": part.box,
        "kind": part.table.kind,
        "title": part.title.by_language(),
        "states": {state: says.fill(part.title).by_language() for state, says in part.table.says.items()},
    }


def _route(installation: Installation, route: Route) -> Message:
    return {
        "box": route.box,
        "label": route.label and route.label.by_language(),
        "title": route.title.by_language(),
        "signals": list(route.signals),
        "way": [stretch.name for stretch in route.way],
        "passages": [passage[:3] for passage in route.passages],
        "onward": [other.name for other in onward(installation, route)],
    }


def _drawing(installation: Installation) -> dict[str, Message]:
    drawing = {name: _looks(part) for name, part in installation.parts.items()}
    electric = electric_boxes(installation)
    for name, part in installation.parts.items():
        if isinstance(part, Protection) and part.lever:
            drawing[part.lever.part].setdefault("job", "shunting")
        if isinstance(part, Lever):
            drawing[name]["electric"] = part.box in electric
    for route in installation.routes.values():
        named = (leaf.part for leaf in route.stands.leaves())
        relay = next((name for name in named if isinstance(installation.parts[name], RouteRelay)), None)
        for at in route.levers:
            clears = bool(route.signals) and at is route.levers[-1] and not relay
            drawing[at.part]["job"] = "signal" if clears else "route"
            if relay:
                drawing[at.part].setdefault("relays", []).append(relay)
    jobs = {name: looks["job"] for name, looks in drawing.items() if "job" in looks}
    for name, group in groups(installation, jobs).items():
        drawing[name]["group"] = group
    return drawing


def _looks(part: Part) -> Message:
    looks: Message = {
        "inscription": part.inscription.by_language(),
        "labelled": part.label is not None,
        "inner": part.owner is not None,
        "inputs": list(part.inputs),
        "words": {word: states for word, states in part.words.items() if states != (word,)},
    }
    if isinstance(part, Lever):
        looks["numbered"] = part.local[0].isdecimal()
        looks["positions"] = part.table.states
        looks["called"] = {each: part.names.of(each).by_language() for each in part.table.states}
        looks["in_turn"] = any(part.home not in (*move.sources, move.dest) for move in part.table.moves)
    if isinstance(part, Points):
        looks["job"] = "points"
    if isinstance(part, Field):
        looks["partner"] = part.partner
    if isinstance(part, Line):
        looks["neighbour"] = part.neighbour
    if isinstance(part, Signal | Protection):
        looks["symbol"] = symbol(part)
    if isinstance(part, Signal):
        looks["form"] = part.form
        looks["pictures"] = dict.fromkeys(part.words["stop"], FORMS[part.form][STOP])
        looks["pictures"] |= {f"aspect-{n}": FORMS[part.form][n] for n in part.aspects}
    return looks
