"""`blockwerk doctor`."""

import argparse
import shlex
from collections.abc import Callable

from blockwerk.cli.service import add_needs, chosen_needs
from blockwerk.host.doctor import Doctor


def doctor(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Say what keeps a box from working on this Pi, and what mends it."""
    add_needs(parser)
    return _doctor


def _install_command(arguments: argparse.Namespace) -> str:
    words = ["blockwerk", "service", arguments.installation, arguments.box]
    for option in ("state", "wiring", "baud", "user"):
        words += [f"--{option}", str(value)] if (value := getattr(arguments, option)) else []
    words += ["--pins", arguments.pins] if arguments.pins != "gpiozero" else []
    words += [word for line in arguments.line for word in ("--line", line)]
    return shlex.join([*words, "--install"])


def _doctor(arguments: argparse.Namespace) -> int:
    _, needs = chosen_needs(arguments)
    wrong = 0
    for title, check in Doctor(needs, _install_command(arguments)).checks().items():
        ailments = list(check())
        print(f"{title}:" if ailments else f"{title}: in order")
        for ailment in ailments:
            print(f"  {ailment.wrong}\n      {ailment.mend}")
        wrong += len(ailments)
    if wrong:
        print(
            f"\n{'One thing is' if wrong == 1 else f'{wrong} things are'} wrong. Under each is what mends it."
        )
    else:
        print(f"\nNothing was found that keeps {needs.box.name} from working.")
    return 1 if wrong else 0
