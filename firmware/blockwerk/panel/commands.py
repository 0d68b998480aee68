"""The commands that a browser may send, each checked before anything is done."""

import asyncio
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass

from blockwerk.apparatus.lever import Lever
from blockwerk.interlocking.installation import Route
from blockwerk.logic.part import Part
from blockwerk.logic.text import Text
from blockwerk.panel.groups import electric_boxes
from blockwerk.panel.holders import what_holds
from blockwerk.panel.operator import KEYS
from blockwerk.panel.panel import Panel
from blockwerk.panel.topics import Message
from blockwerk.reading.problems import unknown

_LONGEST_NAME = 200


class MalformedError(Exception):
    pass


@dataclass
class Order:
    """One message from a browser."""

    panel: Panel
    values: Message
    sender: object

    def choice(self, key: str, known: Collection[str]) -> str:
        value = self.values.get(key)
        if not isinstance(value, str) or len(value) > _LONGEST_NAME:
            raise MalformedError(f"'{key}' must be a name")
        if value not in known:
            raise MalformedError(unknown(f"'{key}'", value, known))
        return value

    def flag(self, key: str) -> bool:
        value = self.values.get(key)
        if not isinstance(value, bool):
            raise MalformedError(f"'{key}' must be true or false")
        return value

    def box(self, key: str = "box") -> str:
        return self.choice(key, self.panel.boxes)

    def route(self) -> Route:
        routes = self.panel.installation.routes
        return routes[self.choice("route", routes)]

    def part(self, what: str, fits: Callable[[Part], bool]) -> Part:
        parts = self.panel.installation.parts
        part = parts[self.choice("part", parts)]
        if not fits(part):
            raise MalformedError(f"{part.name} is not {what}")
        return part

    def key(self) -> Part:
        return self.part("a key", lambda p: p.table.kind in KEYS and KEYS[p.table.kind][0] in p.inputs)


Command = Callable[[Order], Awaitable[Message | None]]


async def _move(order: Order) -> None:
    lever = order.part("a lever", lambda part: isinstance(part, Lever))
    assert isinstance(lever, Lever)
    await order.panel.operator.move(lever, order.choice("to", lever.table.states))


async def _hold(order: Order) -> None:
    await order.panel.operator.hold(order.key(), order.sender)


async def _release(order: Order) -> None:
    await order.panel.operator.release(order.key())


async def _turn(order: Order) -> None:
    await order.panel.operator.turn(order.part("a crank", lambda part: part.table.kind == "crank"))


async def _seal(order: Order) -> None:
    part = order.part("sealed", lambda part: any(child.table.kind == "seal" for child in part.children()))
    await order.panel.operator.seal(part, order.flag("broken"))


async def _hand(order: Order) -> None:
    await order.panel.operator.hand(order.part("a field", lambda part: "hand" in part.inputs))


async def _stop(order: Order) -> None:
    relief = order.panel.relief
    relief.dismiss()
    if relief.busy:  # the lever that he has in his hand may yet clear a signal
        await asyncio.gather(*(box.ask("stop") for box in order.panel.boxes.values()), return_exceptions=True)
        await relief.gone()
    await _stop_boxes(order)


async def _stop_boxes(order: Order) -> None:
    """A box that does not answer keeps no other from its turn, but the operator must hear of it."""
    boxes = order.panel.boxes
    answers = await asyncio.gather(*(box.ask("stop") for box in boxes.values()), return_exceptions=True)
    for name, answer in zip(boxes, answers, strict=True):
        if not isinstance(answer, BaseException):
            order.panel.input_path.did(f"stop {name}")
    for answer in answers:
        if isinstance(answer, BaseException):
            raise answer


async def _confirm(order: Order) -> None:
    await order.panel.boxes[order.box()].ask("confirm")
    order.panel.input_path.did(f"confirm {order.box()}")


async def _normalise(order: Order) -> Message:
    await order.panel.input_path.normalise(box := order.panel.boxes[order.box()])
    return {"left": [Text(*text).by_language() for text in (await box.ask("left"))["left"]]}


async def _handover(order: Order) -> Message:
    answer = await order.panel.boxes[order.box()].ask("handover")
    order.panel.input_path.did(f"handover {order.box()}")
    return {"text": Text(*answer["text"]).by_language(), "intact": answer["intact"]}


async def _note(order: Order) -> None:
    text = order.values.get("text")
    if not isinstance(text, str):
        raise MalformedError("'text' must be a string")
    await order.panel.boxes[order.box()].ask("write", text=text)
    order.panel.input_path.did(f"note {order.box()} {text.replace('#', 'No. ')}")


async def _guide(order: Order) -> None:
    route = None if order.values.get("route") is None else order.route()
    phase = order.choice("phase", ("set", "finish")) if "phase" in order.values else "set"
    work = order.choice("work", ("switches", "all")) if "work" in order.values else None
    panel, boxes = order.panel, {order.box()} if "box" in order.values else set(order.panel.boxes)
    boxes &= electric_boxes(panel.installation) if work == "switches" else boxes
    panel.relief.dismiss()
    if phase != "finish" or (route, phase) != (panel.guide.route, panel.guide.advice.phase):
        panel.guide.choose(route, phase)  # else it keeps all the routes that the train has run over
    if work and route:
        panel.relief.call(
            order.sender, lambda step: step.part.box in boxes and panel.operator.can_perform(step)
        )


async def _why(order: Order) -> Message:
    part = order.part("apparatus", lambda part: True)
    order.panel.operator.attached(part.box).need_live()
    text, holders = what_holds(order.panel.installation, part, order.panel.guide.states())
    return {"text": text.by_language(), "holders": holders}


COMMANDS: dict[str, Command] = {
    "move": _move,
    "hold": _hold,
    "release": _release,
    "turn": _turn,
    "seal": _seal,
    "hand": _hand,
    "stop": _stop,
    "confirm": _confirm,
    "normalise": _normalise,
    "handover": _handover,
    "note": _note,
    "guide": _guide,
    "why": _why,
}
