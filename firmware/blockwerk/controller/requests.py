"""What may be asked of a running controller. Requests and answers are JSON objects."""

from collections.abc import Callable
from functools import partial
from typing import Any

from blockwerk.apparatus.seal import Seal
from blockwerk.controller.control import Caller
from blockwerk.controller.controller import Controller
from blockwerk.controller.subscription import Subscription
from blockwerk.interlocking.normalising import left_to_do, normalise
from blockwerk.logic.text import Text, phrase
from blockwerk.reading.problems import unknown

Message = dict[str, Any]

LONGEST_NOTE = 1000
_HANDOVER = phrase("change of shift: {}")
_INTACT = phrase("all {} seals are intact")


class RequestError(Exception):
    pass


def _activity(controller: Controller, request: Message) -> Message:
    states = controller.interlocking.states
    return {
        "busy": controller.busy,
        "activity": controller.activity,
        "lines": {name: states[line.shared[0]] for name, line in controller.box.lines.items()},
    }


def _status(controller: Controller, request: Message) -> Message:
    interlocking = controller.interlocking
    details = {name: mechanism.detail() for name, mechanism in interlocking.mechanisms.items()}
    return _activity(controller, request) | {
        "states": dict(interlocking.states),
        "details": {name: detail for name, detail in details.items() if detail},
        "alarms": dict(interlocking.alarms),
    }


def _states(controller: Controller, request: Message) -> Message:
    return {"states": dict(controller.interlocking.states)}


def _notes(controller: Controller, request: Message) -> Message:
    since = request.get("since", 0)
    if type(since) is not int:
        raise RequestError("'since' must be the number of a note")
    return {"notes": [(number, *note) for number, note in controller.notes if number > since]}


def _caller(request: Message) -> Caller:
    caller = request.get("caller")
    if not isinstance(caller, Caller):
        raise RequestError("this can be asked only over the socket")
    return caller


def _watch(controller: Controller, request: Message) -> Message:
    """Everything at first, then what has changed."""
    caller = _caller(request)
    if caller.watch:
        return caller.watch()
    watch = Subscription(controller, partial(caller.news.put, None))
    caller.watch, caller.farewells["watch"] = watch.take, watch.close
    return watch.take() | {"wired": list(controller.terminals.wiring.inputs)}


def _leave(controller: Controller, request: Message) -> Message:
    farewells = _caller(request).farewells
    controller.catch_up()
    while farewells:
        farewells.popitem()[1]()
    return {}


def _work(controller: Controller, request: Message) -> Message:
    """Stand in for inputs that have no pin. With `hold`, they are let go if the caller goes away."""
    levels = request.get("levels")
    if not isinstance(levels, dict) or not all(isinstance(level, bool) for level in levels.values()):
        raise RequestError("'levels' must give true or false for each input")
    for terminal in levels:
        if terminal not in controller.box.inputs:
            raise RequestError(unknown("input", terminal, controller.box.inputs))
        if terminal in controller.terminals.wiring.inputs or controller.box.input(terminal).optional:
            raise RequestError(f"{terminal} can be worked only through its pin")
    farewells = _caller(request).farewells if request.get("hold") else {}
    controller.catch_up()
    for terminal, level in levels.items():
        controller.interlocking.sense(terminal, level)
        farewells.pop(terminal, None)
        if level:
            farewells[terminal] = partial(controller.interlocking.sense, terminal, False)
    return {}


def _stop(controller: Controller, request: Message) -> Message:
    controller.catch_up()
    controller.interlocking.stop_all()
    return {}


def _confirm(controller: Controller, request: Message) -> Message:
    layout = controller.layout
    return {
        "confirmed": controller.interlocking.confirm() | layout.recall_points() | layout.believe_detectors()
    }


def _normalise(controller: Controller, request: Message) -> Message:
    controller.catch_up()
    return {"left": normalise(controller.interlocking)}


def _left(controller: Controller, request: Message) -> Message:
    return {"left": left_to_do(controller.interlocking)}


def _write(controller: Controller, request: Message) -> Message:
    text = request.get("text")
    if not isinstance(text, str) or not 0 < len(text.strip()) <= LONGEST_NOTE or not text.isprintable():
        raise RequestError(f"a logbook entry is one line of up to {LONGEST_NOTE} characters")
    controller.interlocking.note("note", controller.box.name, Text.plain(text.strip()))
    return {}


def _handover(controller: Controller, request: Message) -> Message:
    states = controller.interlocking.states
    seals = [part for part in controller.box.parts.values() if isinstance(part, Seal)]
    broken = [seal.describe(states) for seal in seals if states[seal.name] == "unsealed"]
    text = _HANDOVER.fill(Text.plain("; ").join(broken) if broken else _INTACT.fill(len(seals)))
    controller.interlocking.note("handover", controller.box.name, text)
    return {"text": text, "intact": not broken}


_REQUESTS: dict[str, Callable[[Controller, Message], Message]] = {
    "activity": _activity,
    "status": _status,
    "states": _states,
    "notes": _notes,
    "watch": _watch,
    "leave": _leave,
    "work": _work,
    "stop": _stop,
    "confirm": _confirm,
    "normalise": _normalise,
    "left": _left,
    "write": _write,
    "handover": _handover,
}


def answer(controller: Controller, request: object) -> Message:
    """To be called in the controller's own thread."""
    try:
        if not isinstance(request, dict) or not isinstance(request.get("ask"), str):
            raise RequestError("a request is an object with an 'ask'")
        if request["ask"] not in _REQUESTS:
            raise RequestError(unknown("request", request["ask"], _REQUESTS))
        controller.flush()
        return _REQUESTS[request["ask"]](controller, request)
    except RequestError as error:
        return {"error": str(error)}
