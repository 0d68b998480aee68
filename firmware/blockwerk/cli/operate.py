"""The commands for a box in service: `status`, `log`, `confirm`, `normalise` and `handover`."""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import takewhile
from typing import Any

from blockwerk.cli.box_arguments import Chosen, add_box, chosen_box
from blockwerk.controller.control import Client
from blockwerk.controller.requests import LONGEST_NOTE
from blockwerk.interlocking.installation import Box
from blockwerk.logic.text import Text, phrase
from blockwerk.reading.problems import InputError
from blockwerk.store.database import read_logbook

Handler = Callable[[argparse.Namespace], int]
_ALWAYS_SHOWN = ("field", "route-lock", "signal")
_SURE = phrase(
    "This puts the signals of {} to stop and lifts every lock that waits for a train. Is no train under way?"
)


def agreed(question: str) -> bool:
    try:
        return input(f"{question} [y/N] ").strip().lower() in ("y", "yes", "j", "ja")
    except EOFError:
        return False


def _ask(chosen: Chosen, ask: str, **arguments: object) -> dict[str, Any]:
    with closing(Client(chosen.folder)) as client:
        return client.ask(ask, **arguments)


def _rows(box: Box, answer: dict[str, Any], notes: list[list[Any]], language: str) -> Iterator[str]:
    """Alarms, then lines, then the apparatus."""
    states, alarms = answer["states"], {name: Text(*text) for name, text in answer["alarms"].items()}
    lines = [line.shared[0] for line in box.lines.values()]
    yield from (f"ALARM: {text.say(language)}" for name, text in alarms.items() if name not in lines)
    for name in lines:
        yield "ALARM: " * (name in alarms) + box.parts[name].describe(states).say(language)
        # Why it is dead, as far as the controller has found out since it was last alive.
        own = [(heading, Text(*text)) for _, heading, subject, text in notes if subject == name]
        recent = takewhile(lambda note: note[0] == "alarm", reversed(own))
        cause = next((text for _, text in recent if text != alarms.get(name)), None)
        if cause and states[name] != "alive":
            yield f"  {cause.say(language)}"
    for name, part in box.parts.items():
        unusual = part.table.durable and states[name] != part.initial and part.table.kind != "position"
        if (part.table.kind in _ALWAYS_SHOWN or unusual) and name not in alarms:
            colours = (f" ({c})" for c in ("red", "white") if states[name] in part.words.get(c, ()))
            yield part.describe(states).say(language) + "".join(colours)


def status(parser: argparse.ArgumentParser) -> Handler:
    """Show a running box: its alarms, lines, fields and signals, and what is not normal."""
    add_box(parser)

    def handle(arguments: argparse.Namespace) -> int:
        chosen = chosen_box(arguments)
        answer = _ask(chosen, "status")
        states = answer["states"]
        if states.keys() != chosen.box.parts.keys():
            raise InputError("the controller runs another station file than this one: restart it")
        print(chosen.box.label.say(arguments.language))
        for row in _rows(chosen.box, answer, _ask(chosen, "notes")["notes"], arguments.language):
            print(f"  {row}")
        return 1 if answer["alarms"] else 0

    return handle


def log(parser: argparse.ArgumentParser) -> Handler:
    """Print the logbook of a box, or add an entry to it."""
    add_box(parser)
    parser.add_argument("--add", metavar="TEXT", help="write an entry; the box must be running")
    parser.add_argument(
        "--only", metavar="HEADING", action="append", help="refusal, alarm, seal, hand, duty, ..."
    )

    def handle(arguments: argparse.Namespace) -> int:
        chosen = chosen_box(arguments)
        if arguments.add is not None:
            if not 0 < len(arguments.add.strip()) <= LONGEST_NOTE or not arguments.add.isprintable():
                raise InputError(f"--add takes one line of up to {LONGEST_NOTE} characters")
            _ask(chosen, "write", text=arguments.add)
            return 0
        for when, note in read_logbook(chosen.folder):
            if not arguments.only or note.heading in arguments.only:
                stamp = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(when))
                print(f"{stamp}  {note.heading:<8}  {note.text.say(arguments.language)}")
        return 0

    return handle


def confirm(parser: argparse.ArgumentParser) -> Handler:
    """Vouch for the position of a box that has no stored state, or whose points somebody else has thrown."""
    add_box(parser)

    def handle(arguments: argparse.Namespace) -> int:
        confirmed = _ask(chosen_box(arguments), "confirm")["confirmed"]
        print("The position is confirmed." if confirmed else "The position was not in doubt.")
        return 0

    return handle


def normalise(parser: argparse.ArgumentParser) -> Handler:
    """Bring a running box back to its normal position, once the stock has been packed away."""
    add_box(parser)
    parser.add_argument("--yes", action="store_true", help="do not ask first")

    def handle(arguments: argparse.Namespace) -> int:
        chosen = chosen_box(arguments)
        _ask(chosen, "activity")  # nobody should be asked about a box that is not running
        if not arguments.yes and not agreed(_SURE.fill(chosen.box.label).say(arguments.language)):
            print("Nothing was changed. A script says --yes.")
            return 1
        left = _ask(chosen, "normalise")["left"]
        print("The box is normalised.", *(Text(*text).say(arguments.language) for text in left), sep="\n  ")
        return 0

    return handle


def handover(parser: argparse.ArgumentParser) -> Handler:
    """Record the state of the seals at a change of shift; exit 1 if one is broken."""
    add_box(parser)

    def handle(arguments: argparse.Namespace) -> int:
        answer = _ask(chosen_box(arguments), "handover")
        print(Text(*answer["text"]).say(arguments.language))
        return 0 if answer["intact"] else 1

    return handle
