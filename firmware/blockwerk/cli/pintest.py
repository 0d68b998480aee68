"""`blockwerk pintest`."""

import argparse
import os
import select
import signal
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from fnmatch import fnmatchcase
from math import inf
from pathlib import Path

from blockwerk.apparatus.section import Section
from blockwerk.catalog import wiring_folder
from blockwerk.cli.box_arguments import chosen_box
from blockwerk.cli.run import add_hardware, chosen_wiring
from blockwerk.controller.pintest import PinTest
from blockwerk.devices.backends import open_chips
from blockwerk.devices.loads.servo.calibration import Calibration, with_ends
from blockwerk.devices.loads.servo.spec import ServoSpec
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.logic.messages import speaking
from blockwerk.logic.part import Level
from blockwerk.reading.problems import InputError, unknown
from blockwerk.reading.textfile import read_text
from blockwerk.store.database import lock_folder
from blockwerk.wiring.assign import save
from blockwerk.wiring.electrical import findings

_LONGEST = 30.0
_WORDS = {True: "ACTIVE", False: "inactive", None: "UNKNOWN"}
_SECTION_WORDS = {**_WORDS, True: "clear", False: "OCCUPIED"}  # its input is active while it is clear
_ENDINGS = (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


def pintest(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Show the inputs of a box that is not running, try its outputs, or calibrate a servo."""
    add_hardware(parser)
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--outputs", nargs="*", metavar="NAME", help="try these, or all; * stands for anything")
    job.add_argument("--servo", metavar="NAME", help="find its two ends")
    parser.add_argument("--seconds", type=float, default=1, help="how long an output stays on; 1 by default")
    return _pintest


def _pintest(arguments: argparse.Namespace) -> int:
    installation, box, folder = chosen_box(arguments)
    wiring = chosen_wiring(arguments, installation, box, complete=False)  # addresses are found with it
    file = (arguments.wiring or wiring_folder(installation) / f"{box.name}.toml").absolute()
    if not 0 < arguments.seconds <= _LONGEST:
        raise InputError(f"--seconds must be more than 0 and at most {_LONGEST:g}")
    servos = {name: load for name, load in wiring.loads.items() if isinstance(load, ServoSpec)}
    if arguments.servo is not None and arguments.servo not in servos:
        raise InputError(unknown("servo", arguments.servo, servos))
    names = _matching(arguments.outputs or [], wiring)
    for finding in findings(box, {box.name: wiring}):
        print(speaking(arguments.language)(f"warning: {finding.message}"))
    with ExitStack() as stack:
        # Without a handler the process would end with the output still on. Nor may it be suspended.
        for number in (*_ENDINGS, signal.SIGTSTP):
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        stack.enter_context(lock_folder(folder))
        session = _Session(box, wiring, arguments)
        stack.enter_context(closing(session.test)).start()
        if arguments.servo is not None:
            session.calibrate(arguments.servo, servos[arguments.servo], file)
        elif arguments.outputs is not None:
            session.outputs(names, arguments.seconds)
        else:
            session.inputs()
    return 1 if session.test.had_fault else 0


def _matching(patterns: list[str], wiring: Wiring) -> list[str]:
    known = [*(terminal.partition(".")[2] for terminal in wiring.outputs), *wiring.loads]
    names: list[str] = []
    for pattern in patterns:
        if not (found := [name for name in known if fnmatchcase(name, pattern)]):
            raise InputError(unknown("output", pattern, known))
        names += found
    return list(dict.fromkeys(names)) or known


class _Session:
    def __init__(self, box: Box, wiring: Wiring, arguments: argparse.Namespace) -> None:
        self.rises: Counter[str] = Counter()
        self.say = say = speaking(arguments.language)
        self.yes = {"y", "yes", say("y"), say("yes")}
        self.sections = {terminal for terminal, (part, _) in box.inputs.items() if isinstance(part, Section)}
        self.test = PinTest(
            box,
            wiring,
            open_chips(arguments.pins, wiring),
            self._changed,
            lambda fault: print(f"{say('FAULT')}: {fault.say(arguments.language)}"),
            lambda pin, state: print(f"  {pin}  {say(state)}"),
        )
        self.width = max((len(self._name(terminal)) for terminal in self.test.wiring.inputs), default=0)

    @staticmethod
    def _name(terminal: str) -> str:
        return terminal.partition(".")[2]

    def _row(self, terminal: str, level: Level) -> str:
        pin = self.test.wiring.inputs[terminal].pin
        widest = max(len(self.say(word)) for word in (*_WORDS.values(), *_SECTION_WORDS.values()))
        word = self.say((_SECTION_WORDS if terminal in self.sections else _WORDS)[level]).ljust(widest)
        return f"  {self._name(terminal):<{self.width}}  {pin!s:<9} {word}"

    def _changed(self, terminal: str, level: Level, lasted: float) -> None:
        self.rises[terminal] += level is (terminal not in self.sections)
        before = f"{lasted * 1000:.1f} ms" if lasted < 1 else f"{lasted:.1f} s"
        print(self._row(terminal, level), self.say(f"after {before}, count {self.rises[terminal]}"), sep="  ")

    def _ask(self, question: str) -> str | None:
        """The pins are served while the operator thinks. None at the end of the input."""
        print(self.say(question), end=" ", flush=True)
        typed, keyboard = b"", sys.stdin.fileno()
        while not typed.endswith(b"\n"):
            self.test.wait(inf, lambda: bool(select.select([keyboard], [], [], 0)[0]))
            if not (byte := os.read(keyboard, 1)):
                print()
                return None
            typed += byte
        if not sys.stdin.isatty():
            print()
        return typed.decode(errors="replace").strip().lower()

    def _agreed(self, question: str) -> bool:
        return self._ask(f"{question} [y/N]") in self.yes

    def inputs(self) -> None:
        for terminal, level in self.test.levels.items():
            print(self._row(terminal, level).rstrip())
        if any(chip.remote for chip in self.test.wiring.chips.values()):
            print(self.say("Whatever is operated on the layout shows with its address, wired or not."))
        self._ask("Work each lever, key and contact; every change shows here. Enter ends the test.\n")
        if idle := [self._name(terminal) for terminal in self.test.levels if terminal not in self.rises]:
            print(self.say(f"Never changed: {', '.join(idle)}"))

    def outputs(self, names: list[str], seconds: float) -> None:
        print(self.say("No locking is at work: stop all trains, and keep your fingers clear of the points."))
        self.test.beat()
        pins = self.test.outputs()
        for name in names:
            answer = self._ask(f"Try {name} on {' and '.join(map(str, pins[name]))}? [y/N/q]")
            if answer in (None, "q"):
                return
            for move in self.test.exercise(name, seconds) if answer in self.yes else ():
                print(f"  {name}: {self.say(move)}")

    def calibrate(self, name: str, servo: ServoSpec, file: Path) -> None:
        if not self._agreed(f"The servo of {name} on {servo.pins[0]} will go to {servo.ends[0]} µs. Go on?"):
            return
        chip = self.test.chips[servo.pins[0].chip]
        if not (found := Calibration(servo, chip, self.test.wait, self._ask, self.say).find_ends()):
            return
        self.test.refit(name, found)
        ends = dict(zip(found.sides, found.ends, strict=True))
        print("ends = { " + ", ".join(f"{side} = {width}" for side, width in ends.items()) + " }")
        if found.ends != servo.ends and self._agreed(f"Write that to {file}?"):
            try:
                save(file, with_ends(read_text(file), name, ends))
            except ValueError:
                raise InputError(
                    f"{file}: the ends of '{name}' cannot be told apart: enter them yourself"
                ) from None
