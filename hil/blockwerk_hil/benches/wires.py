"""A pin back end whose mock pins are wired, through a socket, to a bench in another process.

Each line is `CHIP PIN LEVEL TIME`, with a pulse width as the level of a servo,
or `sync`, which comes back once all before it has been handled.
"""

import os
import signal
import socket
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from blockwerk.devices.chips.pi.gpiozero_chip import GpiozeroChip
from blockwerk.devices.driver import Chip, HardwareError
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import Wiring

SYNC = b"sync"


def open_chips(wiring: Wiring, descriptor: str) -> dict[str, Chip]:
    try:
        wire = socket.socket(fileno=int(descriptor))
    except (ValueError, OSError):
        raise HardwareError("the back end 'wires' needs a bench at its other end") from None
    chips = {name: MockChip(spec.type) for name, spec in wiring.chips.items()}
    lines, sending = wire.makefile("rb"), threading.Lock()

    unsent = bytearray()

    def send(data: bytes, wait: bool = False) -> None:
        """A bench that is not listening just now must not hold up the controller's loop."""
        with sending, suppress(OSError):
            unsent.extend(data)
            while unsent:
                del unsent[: wire.send(unsent, 0 if wait else socket.MSG_DONTWAIT)]

    def written(chip: str, levels: Mapping[str, int]) -> None:
        send("".join(f"{chip} {pin} {level:d} 0\n" for pin, level in levels.items()).encode())

    def until_sync() -> bool:
        with suppress(OSError):
            for line in lines:
                if line.strip() == SYNC:
                    send(line, wait=True)
                    return True
                chip, pin, level, at = line.decode().split()
                chips[chip].drive(pin, level == "1", float(at))
        return False

    def follow() -> None:
        while until_sync():
            pass
        os.kill(os.getpid(), signal.SIGTERM)  # the bench has gone, and must leave nothing behind

    for name, chip in chips.items():
        chip.on_write, chip.lag = partial(written, name), GpiozeroChip.lag
    until_sync()  # the levels that are there at power-on
    threading.Thread(target=follow, name="wires", daemon=True).start()
    return dict(chips)
