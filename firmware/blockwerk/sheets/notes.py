"""What the builder of this one box must know, and no check can see."""

from collections.abc import Iterator, Sequence

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.pi import header
from blockwerk.devices.chips.pi.header import HEADER_UARTS
from blockwerk.devices.fittings import OPTO
from blockwerk.devices.loads import LOAD_KINDS
from blockwerk.devices.model import PI, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.sheets.parts import FROM_THE_PI, logic_milliamps
from blockwerk.sheets.terminals import Terminal
from blockwerk.wiring.signal_pins import proceed_outputs

OWN_NAME = "/dev/line-"


def notes(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> list[str]:
    topics = (_supply, _when_dead, _buses, _loads, _lines)
    return [note for topic in topics for note in topic(box, wiring, terminals)]


def _supply(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> Iterator[str]:
    yield "Every pin is 3.3 V only: 5 V or track voltage destroys it. Wire with all supplies off."
    if (drawn := logic_milliamps(box, wiring)) > FROM_THE_PI:
        yield (
            f"The boards can draw {drawn} mA. Give them a 3.3 V supply that comes on with the Pi. "
            "Join its ground to the Pi's, but not its 3.3 V."
        )
    if any(t.use.pin.chip == PI and t.use.pin.name in header.SPI for t in terminals):
        yield "Leave SPI switched off: its driver would hold GPIO7 to GPIO11."
    if any(t.fitting is OPTO for t in terminals):
        yield (
            "Whatever touches the rails goes through an optocoupler; a reed contact may be wired as a plain "
            "contact. Run with the gpiozero back end, since rpi-gpio polls and can miss an axle."
        )


def _when_dead(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> Iterator[str]:
    signals = set(proceed_outputs(box))
    if any(t.timed for t in terminals):
        yield (
            "Outputs keep their level when the Pi hangs. Feed those marked TIMED from the heartbeat timer, "
            "and stop lamps from the plain supply."
        )
    elif signals and not wiring.heartbeat:
        yield "There is no heartbeat timer: if the whole Pi hangs, the signals stay as they are."
    on_signals = (load.type for load in wiring.loads.values() if signals & set(load.terminals))
    yield from (kind.when_hung for kind in LOAD_KINDS.among(on_signals) if kind.when_hung)


def _buses(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> Iterator[str]:
    buses = header.buses(wiring)
    if buses:
        yield (
            "Keep each I2C bus under about a metre and away from track wiring; beyond that it needs buffers. "
            "Run the chips on 3.3 V, and take the pull-up resistors off ready-made boards."
        )
    if further := [str(bus) for bus in buses if bus in header.BUSES[1:]]:
        yield (
            f"SDA and SCL of bus {', '.join(further)} need 2.2 kΩ each to 3.3 V. A Pi 4 has these buses in "
            "hardware; other models get them in software, which is slower."
        )
    if foreign := [str(bus) for bus in buses if bus not in header.BUSES]:
        yield f"Bus {', '.join(foreign)} is not on the header. Keep a multiplexer off address 0x70."
    yield from (kind.note for kind in CHIP_KINDS.among(c.type for c in wiring.chips.values()) if kind.note)


def _loads(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> Iterator[str]:
    fittings = dict.fromkeys(terminal.fitting for terminal in terminals)
    if any(fitting.drives for fitting in fittings):
        yield (
            "Pins float at boot and after a reset. Every driver needs its 10 kΩ towards off, "
            "and every coil its flyback diode."
        )
    if any(terminal.endswith(".reversed") for terminal in wiring.outputs):
        yield "Steady outputs stay on. A solenoid point motor on one would burn: declare it under [loads]."
    if any(load.burns for load in wiring.loads.values()):
        yield "A hung Pi can leave a pulse on. Give each coil that cannot stand that a resettable fuse."
    yield from (fitting.note for fitting in fittings if fitting.note)


def _lines(box: Box, wiring: Wiring, terminals: Sequence[Terminal]) -> Iterator[str]:
    ports = [line.port for line in wiring.lines.values()]
    if any(map(header.on_header, ports)):
        yield (
            "In raspi-config, turn the serial login shell off and the port on. "
            f"On a Pi 5, {HEADER_UARTS[0]} is the debug connector: use {HEADER_UARTS[1]}."
        )
    if any(port.startswith("/") for port in ports):
        yield "Both ends of a line talk at once: two-wire RS-485 will not do. Beyond 3 m, use RS-422."


def udev_rules(wiring: Wiring) -> list[str]:
    """They name an adapter after the socket that it is in, since cheap ones have no serial number."""
    names = (
        port.removeprefix("/dev/")
        for line in wiring.lines.values()
        for port in line.ports
        if port.startswith(OWN_NAME)
    )
    return [f'SUBSYSTEM=="tty", ENV{{ID_PATH}}=="PATH", SYMLINK+="{name}"' for name in names]
