"""Finds the kernel's chip for the header, whose number differs between models and kernels."""

import fcntl
import os
import re
import struct
from collections.abc import Iterable
from pathlib import Path

from blockwerk.devices.driver import HardwareError

CONSUMER = "blockwerk"
_HEADER = "pinctrl-"  # -bcm2835, -bcm2711 or -rp1
# From <linux/gpio.h>. Asking the kernel itself works with any pin library, and with none.
_GET_CHIP_INFO, _CHIP_INFO = 0x8044B401, struct.Struct("32x32s4x")
_GET_LINE_INFO, _LINE_INFO = 0xC100B405, struct.Struct("=32x32sI4xQ176x")
_USED = 1


class NoAccessError(HardwareError):
    """There are chips, but this user may not open them."""


def _ask(number: int, what: int, question: bytes) -> bytes:
    handle = os.open(device(number), os.O_RDWR)
    try:
        return fcntl.ioctl(handle, what, question)
    finally:
        os.close(handle)


def _word(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace")


def device(number: int) -> str:
    return f"/dev/gpiochip{number}"


def _labels() -> tuple[dict[int, str], bool]:
    """Those that can be read, and whether some may not."""
    labels, barred = {}, False
    names = (re.fullmatch(r"gpiochip(\d+)", path.name) for path in Path("/dev").iterdir())
    for number in sorted(int(name[1]) for name in names if name):
        try:
            labels[number] = _word(*_CHIP_INFO.unpack(_ask(number, _GET_CHIP_INFO, bytes(_CHIP_INFO.size))))
        except OSError as error:
            barred |= isinstance(error, PermissionError)
    return labels, barred


def find_header(wanted: int | None = None) -> int:
    """Its number. One that the user has given is checked too: the next kernel may count differently."""
    labels, barred = _labels()
    headers = [number for number, label in labels.items() if label.startswith(_HEADER)]
    if not headers and barred:
        raise NoAccessError("the Pi's pins may not be used: join the group 'gpio', or see 'blockwerk doctor'")
    if not headers:
        others = ", ".join(f"gpiochip{number} is '{label}'" for number, label in labels.items())
        raise HardwareError(f"no Raspberry Pi GPIO was found: {others or 'this machine has no gpiochip'}")
    if wanted is not None and wanted not in headers:
        raise HardwareError(
            f"the header is gpiochip{headers[0]}, not {wanted}: leave the number out of --pins"
        )
    return headers[0] if wanted is None else wanted


def holders(number: int, pins: Iterable[int]) -> dict[int, str]:
    """The pins that are taken, each with the name that its program or driver gave."""
    asked = (_LINE_INFO.unpack(_ask(number, _GET_LINE_INFO, _LINE_INFO.pack(b"", pin, 0))) for pin in pins)
    return {pin: _word(consumer) for consumer, pin, flags in asked if flags & _USED}
