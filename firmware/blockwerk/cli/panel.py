"""`blockwerk panel`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from blockwerk.cli.box_arguments import add_installation, chosen_box
from blockwerk.reading.problems import InputError


def _port(word: str) -> int:
    if not (word.isascii() and word.isdecimal() and len(word) < 6 and int(word) < 1 << 16):
        raise argparse.ArgumentTypeError(f"'{word}' must be a number from 0 to 65535")
    return int(word)


def _host(word: str) -> str:
    if not (word and word.isascii() and word.isprintable()):
        raise argparse.ArgumentTypeError(f"'{word}' must be an address or a name of this machine")
    return word


def add_listening(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host",
        type=_host,
        default="127.0.0.1",
        metavar="ADDRESS",
        help="where to listen; beyond loopback, as with 0.0.0.0, commands need a token",
    )
    parser.add_argument("--port", type=_port, metavar="N", help="8215 or the next free one; 0 for any")


def add_reach(parser: argparse.ArgumentParser) -> None:
    add_listening(parser)
    parser.add_argument(
        "--name", action="append", default=[], help="a further name under which browsers reach this machine"
    )


def panel(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Show running boxes in a browser, and work from there whatever is not wired."""
    add_installation(parser)
    parser.add_argument("boxes", metavar="BOX", nargs="+", help="a box whose controller runs on this machine")
    parser.add_argument(
        "--state", type=Path, action="append", metavar="DIR", help="as for `run`; one for each BOX, in order"
    )
    add_reach(parser)
    return _panel


def _panel(arguments: argparse.Namespace) -> int:
    import asyncio

    from blockwerk.panel.admission import Admission, is_loopback, kept_token
    from blockwerk.panel.commands import COMMANDS
    from blockwerk.panel.input_path import SocketPath
    from blockwerk.panel.launch import listen, serve
    from blockwerk.panel.panel import Panel

    states = arguments.state or [None] * len(arguments.boxes)
    if len(states) != len(arguments.boxes):
        raise InputError("give --state once for each BOX, or not at all")
    chosen = [
        chosen_box(argparse.Namespace(installation=arguments.installation, box=box, state=state))
        for box, state in zip(arguments.boxes, states, strict=True)
    ]
    # A further name on loopback means a proxy, and so a network.
    private = is_loopback(arguments.host) and not arguments.name
    admission = Admission(arguments.host, None if private else kept_token(chosen[0].folder), arguments.name)
    attached = Panel(chosen[0].installation, {each.box.name: each.folder for each in chosen}, SocketPath())
    with listen(arguments.host, arguments.port) as listener:
        asyncio.run(serve(attached, COMMANDS, listener, admission))
    return 0
