"""The least that any program needs: pin 27 is high while pin 17 is low.

`libgpiod` does nothing else, `commit` first commits a row to SQLite, and `lgpio` is gpiozero as most use it.
"""

import signal
import sys
from collections.abc import Callable

LEVER, ARM = 17, 27


def _libgpiod(first: Callable[[int], object] = lambda stamp: None) -> None:
    import gpiod
    from gpiod.line import Bias, Direction, Edge, Value

    with gpiod.Chip("/dev/gpiochip0") as chip:
        lever = chip.request_lines({LEVER: gpiod.LineSettings(Direction.INPUT, Edge.BOTH, Bias.PULL_UP)})
        arm = chip.request_lines({ARM: gpiod.LineSettings(Direction.OUTPUT)})
    while True:
        for event in lever.read_edge_events():
            first(event.timestamp_ns)
            arm.set_value(
                ARM, Value.ACTIVE if event.event_type is event.Type.FALLING_EDGE else Value.INACTIVE
            )


def _commit() -> None:
    import sqlite3

    connection = sqlite3.connect("floor.sqlite", isolation_level=None)
    connection.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (k INTEGER PRIMARY KEY, v)"
    )
    _libgpiod(lambda stamp: connection.execute("REPLACE INTO t VALUES (1, ?)", (stamp,)))


def _lgpio() -> None:
    from gpiozero import LED, Button
    from gpiozero.pins.lgpio import LGPIOFactory

    factory = LGPIOFactory(0)
    lever, arm = Button(LEVER, pin_factory=factory), LED(ARM, pin_factory=factory)
    lever.when_pressed, lever.when_released = arm.on, arm.off
    signal.pause()


if __name__ == "__main__":
    floors: dict[str, Callable[[], None]] = {"libgpiod": _libgpiod, "commit": _commit, "lgpio": _lgpio}
    floors[sys.argv[1]]()
