"""The ports of the lines to neighbouring boxes."""

import re
from collections.abc import Iterator, Mapping

from blockwerk.devices.chips.pi import header
from blockwerk.devices.chips.pi.header import HEADER_UARTS
from blockwerk.devices.finding import Finding
from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.lines.carriers import carrier_of, port_forms
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box, Installation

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
            and not carrier_of(port)
            and not ((url := _SOCKET.fullmatch(port)) and 0 < int(url[1]) < 65536)
        ):
            yield Finding(key, f"write {port_forms()}")


def limits(installation: Installation, box: Box, wiring: Wiring) -> Iterator[Finding]:
    for protocol in dict.fromkeys(line.protocol for line in wiring.lines.values()):
        lines = {name: line for name, line in wiring.lines.items() if line.protocol == protocol}
        yield from LINE_KINDS[protocol].limits(installation, box, lines)


def far_ends(box: Box, wirings: Mapping[str, Wiring]) -> Iterator[Finding]:
    for name, near in wirings[box.name].lines.items():
        far = wirings[name].lines.get(box.name) if name in wirings else None
        if far is None or far.protocol != near.protocol:  # then the other file is not in use
            continue
        if mismatch := LINE_KINDS[near.protocol].mismatch(near, far, name):
            yield Finding(f"lines.{name}", mismatch)
