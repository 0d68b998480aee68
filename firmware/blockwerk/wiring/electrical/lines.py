"""The ports of the lines to neighbouring boxes."""

import re
from collections.abc import Iterator, Mapping

from blockwerk.interlocking.installation import Box
from blockwerk.wiring import header
from blockwerk.wiring.boot import HEADER_UARTS
from blockwerk.wiring.credentials import broker_address, on_broker
from blockwerk.wiring.electrical.finding import Finding
from blockwerk.wiring.fremo import FREMO
from blockwerk.wiring.model import Wiring

_NUMBERED = re.compile(r"/dev/tty(USB|ACM)\d+")
_FURTHER_UART = re.compile(r"/dev/ttyAMA[1-9]")
_SOCKET = re.compile(r"(?:socket|listen)://.+:(\d{1,5})/?")


def ports(box: Box, wiring: Wiring) -> Iterator[Finding]:
    for neighbour in (name for name in box.lines if name not in wiring.lines):
        yield Finding("lines", f"the line to '{neighbour}' has no port, so 'run' will need --line", False)
    uart = [name for name, line in wiring.lines.items() if header.on_header(line.port)]
    for name in uart[1:]:
        yield Finding(
            f"lines.{name}", f"the header's UART is the line to '{uart[0]}' already: use a USB adapter"
        )
    plugged = [(name, port) for name, line in wiring.lines.items() for port in line.ports]
    numbered = [port for _, port in plugged if _NUMBERED.fullmatch(port)]
    for name, port in plugged:
        key = f"lines.{name}"
        if port == header.MINI_UART:
            yield Finding(key, f"the speed of {port} follows the core clock: use {HEADER_UARTS[0]}", False)
        elif _FURTHER_UART.fullmatch(port):
            message = f"the pins of {port} depend on the model, so they are not checked: keep them free"
            yield Finding(key, message, error=False)
        elif port in numbered and len(numbered) > 1:
            message = (
                f"{port} may be another adapter after the next boot: use its name in /dev/serial/by-path"
            )
            yield Finding(key, message, error=False)
        elif (
            "://" in port
            and not on_broker(port)
            and not ((url := _SOCKET.fullmatch(port)) and 0 < int(url[1]) < 65536)
        ):
            yield Finding(
                key, "write a device, socket://HOST:PORT, listen://HOST:PORT or mqtt://HOST:PORT/PREFIX"
            )


def _prefix(port: str) -> str | None:
    """The broker itself may have another name at each end."""
    return broker_address(port, prefixed=True).prefix if on_broker(port) else None


def far_ends(box: Box, wirings: Mapping[str, Wiring]) -> Iterator[Finding]:
    for name, near in wirings[box.name].lines.items():
        far = wirings[name].lines.get(box.name) if name in wirings else None
        if far is None or FREMO in (near.protocol, far.protocol):  # then the other file is not in use
            continue
        if near.port.startswith("listen://") and far.port.startswith("listen://"):
            yield Finding(
                f"lines.{name}", f"'{name}' listens too: one end must call, with socket://HOST:PORT"
            )
        elif _prefix(near.port) != _prefix(far.port):
            yield Finding(
                f"lines.{name}", f"'{name}' has {far.port}: both ends need one broker and one prefix"
            )
        elif near.key and not far.key:
            yield Finding(f"lines.{name}", f"this end has a key, but '{name}' has none")
        elif near.baud != far.baud and near.port.startswith("/") and far.port.startswith("/"):
            yield Finding(f"lines.{name}", f"this end has {near.baud} baud, but '{name}' has {far.baud}")
