"""Reads what the browser asks of a session, and does it."""

from collections.abc import Mapping
from typing import TypeVar

from blockwerk.editor import tools
from blockwerk.editor.declarations import short
from blockwerk.editor.drawing import Drawing, cell_at
from blockwerk.editor.properties import Properties, give
from blockwerk.editor.session import Session
from blockwerk.panel.diagram.sketch import Point

T = TypeVar("T")
_FARTHEST = 200_000  # in the units of the drawing; well within the limit of a position


class BadOrderError(Exception):
    """No page of ours would send that."""


class Order:
    def __init__(self, values: object) -> None:
        if not isinstance(values, dict):
            raise BadOrderError("an order is an object")
        self.values: Mapping[str, object] = values

    def take(self, key: str, kind: type[T]) -> T:
        if not isinstance(value := self.values.get(key), kind):
            raise BadOrderError(f"'{key}' is missing or of the wrong kind")
        return value

    def point(self, key: str) -> Point:
        pair = self.take(key, list)
        if len(pair) != 2 or not all(type(each) in (int, float) and abs(each) <= _FARTHEST for each in pair):
            raise BadOrderError(f"'{key}' is no spot on the drawing")
        return pair[0], pair[1]

    def piece(self, drawing: Drawing) -> str:
        if (name := self.take("piece", str)) not in drawing.kinds:
            raise BadOrderError("there is no such piece")
        return name


def carry_out(session: Session, order: Order) -> str:
    """Returns the piece that is to be selected, if there is one."""
    verb = order.take("do", str)
    plain = {"undo": session.undo, "redo": session.redo, "save": session.save, "reload": session.reload}
    if verb in plain:
        plain[verb]()
        return ""
    if verb == "follow":
        session.follow(order.take("value", bool))
        return ""
    piece = session.change(lambda drawing: _edit(session, drawing, verb, order))
    survey = session.station.survey
    return piece if piece in survey.tracks.stretches else survey.stretch("", short(piece))


def _edit(session: Session, drawing: Drawing, verb: str, order: Order) -> str:
    if verb == "section" and (name := drawing.piece_at(cell_at(order.point("at")))):
        properties = Properties(drawing.declarations, name)
        if "section" in (known := properties.read()):
            properties.write("section", not known["section"], drawing.box_near(drawing.cells[name]))
            return name
    if verb in tools.AT_A_SPOT:
        return tools.AT_A_SPOT[verb](drawing, order.point("at"))
    if verb in tools.ON_A_PIECE:
        return tools.ON_A_PIECE[verb](drawing, order.piece(drawing))
    match verb:
        case "track":
            start = order.point("from") if order.values.get("from") else None
            return tools.lay(drawing, start, order.point("at"))
        case "move":
            return tools.move(drawing, order.piece(drawing), order.point("at"))
        case "suggest":
            return tools.suggest(drawing)
        case "block":
            return tools.block(drawing, session.station.locking.lines, order.point("at"))
        case "box":
            (left, right), (top, bottom) = map(
                sorted, zip(*(cell_at(order.point(k)) for k in ("from", "at")), strict=True)
            )
            within = [
                name for name, (x, y) in drawing.cells.items() if left <= x <= right and top <= y <= bottom
            ]
            give(drawing.declarations, within, order.take("value", str))
            return ""
        case "set" if isinstance(value := order.values.get("value"), str | int):
            name, key = order.piece(drawing), order.take("key", str)
            Properties(drawing.declarations, name).write(key, value, drawing.box_near(drawing.cells[name]))
            return str(value) if key == "name" else name
    raise BadOrderError(f"unknown order '{verb}'")
