"""Version 5 of JMRI's JSON protocol, as its package jmri.server.json describes it."""

from typing import Any, NamedTuple

from blockwerk.devices.buses.jmri.spec import APPEARANCES
from blockwerk.devices.buses.orders import Order

TYPES = {
    "sensor": "sensor",
    "turnout": "turnout",
    "light": "light",
    "mast": "signalMast",
    "head": "signalHead",
}
_KINDS = {jmri: kind for kind, jmri in TYPES.items()}
_COLOURS = {number: name for name, number in APPEARANCES.items()}
_ON, _OFF = 2, 4  # also active and inactive, and closed and thrown
PING = {"type": "ping"}


def get(kind: str, name: str) -> dict[str, object]:
    """JMRI answers, and from then on tells of every change."""
    return {"type": TYPES.get(kind, kind), "method": "get", "data": {"name": name} if name else {}}


def listing(kind: str) -> dict[str, object]:
    return {"type": TYPES[kind], "method": "list"}


def post(order: Order, name: str) -> dict[str, object]:
    """`put` would create what is missing."""
    state: object
    if order.kind == "mast":
        state = order.aspect  # the protocol cannot make one dark
    elif order.kind == "head":
        state = APPEARANCES.get(str(order.aspect) if order.on else "Dark", -1)
    else:
        state = _ON if order.on != (order.kind == "turnout") else _OFF
    return {"type": TYPES[order.kind], "method": "post", "data": {"name": name, "state": state}}


class Message(NamedTuple):
    kind: str  # of object, or else JMRI's own word for the type
    data: dict[str, Any]
    answers: int  # the request with this number; 0 if it comes unasked
    rows: "tuple[Message, ...]" = ()  # of a list

    def text(self, key: str) -> str:
        value = self.data.get(key)
        return value if isinstance(value, str) else ""

    @property
    def on(self) -> bool | None:
        """None if it is unknown or inconsistent. A turnout is on while it is closed."""
        state = self.data.get("state")
        return True if state == _ON else False if state == _OFF else None

    @property
    def aspect(self) -> str:
        """Not its `state`, which hides the aspect of a signal that is held."""
        if self.kind == "mast":
            return self.text("aspect")
        number = self.data.get("appearance")
        return _COLOURS.get(number, "") if type(number) is int else ""


def read(value: object) -> Message | None:
    """A list is a bare array, unless it answers a request."""
    if isinstance(value, list):
        value = {"type": "list", "data": value}
    if not (isinstance(value, dict) and isinstance(kind := value.get("type"), str)):
        return None
    data, number = value.get("data"), value.get("id")
    answers = number if type(number) is int else 0
    if kind == "list" and isinstance(data, list):
        rows = (read(row) for row in data if isinstance(row, dict) and row.get("type") != "list")
        return Message(kind, {}, answers, tuple(filter(None, rows)))
    return Message(_KINDS.get(kind, kind), data if isinstance(data, dict) else {}, answers)
