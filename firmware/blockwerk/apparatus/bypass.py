"""The relay behind a sealed bypass key: good for one route, and only if that is set soon."""

from collections.abc import Sequence

from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.logic.conditions import Not, all_of, any_of
from blockwerk.logic.part import Delay, Output, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

LAPSE = 120.0  # seconds; what the operator saw on the track does not stay true for ever
_OFF = phrase("{} is not in effect")
_ON = phrase("{} is in effect")

TABLE = Table(
    "bypass",
    Text.plain(""),
    {"off": _OFF, "armed": _ON, "taken": _ON, "spent": _OFF},
    (
        Move("arm", ("off",), "armed", By.ITSELF),
        Move("take", ("armed",), "taken", By.ITSELF),
        Move("lapse", ("armed",), "spent", By.ITSELF),
        Move("spend", ("taken",), "spent", By.ITSELF),
        Move("reset", ("spent",), "off", By.ITSELF),
    ),
    words={"on": ("armed", "taken")},
)


def bypass(key: Part, relays: Sequence[RouteRelay]) -> Part:
    """A route that cannot be seen over a dead line counts as having used it."""
    part = key.child("active", TABLE)
    part.resets = True
    free, unused = (all_of(*(relay.is_(word) for relay in relays)) for word in ("free", "unused"))
    part.guards = {
        "arm": key.is_("down"),
        "take": Not(free),
        "spend": any_of(free, Not(unused)),
        "reset": key.is_("up"),  # a key that sticks down bypasses only once
    }
    key.require("press", unused)
    part.delays["lapse"] = Delay(LAPSE, brief=False)
    part.outputs[""] = Output(part.is_("on"), warns=True)
    return part
