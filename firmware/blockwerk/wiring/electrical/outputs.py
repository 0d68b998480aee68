"""Outputs: what they do before the controller starts and after it has died, and what they must carry."""

from collections.abc import Iterator

from blockwerk.interlocking.installation import Box
from blockwerk.wiring import header
from blockwerk.wiring.chips import CHIP_KINDS, PI, Pin
from blockwerk.wiring.electrical.finding import Finding, key_of
from blockwerk.wiring.model import OutputPin, Wiring
from blockwerk.wiring.signal_pins import proceed_outputs, signals_on_chips

# In milliamperes, as (out of the pin, into the pin).
_PER_PIN = {PI: (16, 16), "mcp23017": (25, 25), "pca9685": (10, 25)}
_PER_CHIP = {"mcp23017": (125, 150), "pca9685": (160, 400)}
_WHOLE_PI, _PIN_OF_A_PI_4 = 50, 8
_MOVING = ("blades", "lever", "lever-lock", "derailer")


def milliamps(box: Box, wiring: Wiring) -> dict[Pin, int]:
    """What each output pin carries. Where the file does not say, as much as an LED."""
    given = {out.pin: out.milliamps for out in wiring.outputs.values()}
    pins = (use.pin for use in wiring.uses(box) if use.direction == "out" and use.pin != wiring.heartbeat)
    return {pin: given.get(pin, OutputPin.milliamps) for pin in pins}


def _active_high(wiring: Wiring) -> dict[Pin, bool]:
    plain = {out.pin: out.active_high for out in wiring.outputs.values()}
    return plain | {pin: load.active_high for load in wiring.loads.values() for pin in load.pins}


def on_during_boot(box: Box, wiring: Wiring) -> Iterator[Finding]:
    """The pins of an MCP23017 float until they are set up, so the resistor of the driver decides."""
    active = _active_high(wiring)
    moving = (p.terminal(name) for p in box.parts.values() if p.table.kind in _MOVING for name in p.outputs)
    harmful = {terminal.partition(".")[2] for terminal in (*moving, *proceed_outputs(box))} | {*wiring.loads}
    for use in wiring.uses(box):
        type_ = wiring.chips[use.pin.chip].type
        if use.direction != "out" or use.pin not in active or type_ == "mcp23017":
            continue
        starts = type_ == PI and header.starts_high(use.pin.name)
        if starts != active[use.pin] or starts == use.rest:
            continue
        if type_ != PI:
            cause, cure = f"a {CHIP_KINDS[type_].title} starts low", "make it active high, or use an MCP23017"
        elif starts:
            cause, cure = f"pin {use.pin} is pulled up", "take a pin from 9 to 27"
        else:
            cause, cure = f"pin {use.pin} is pulled down", "take a pin from 4 to 8, or use an MCP23017"
        message = f"'{use}' is on during boot, since {cause}: {cure}"
        yield Finding(key_of(box, wiring, use), message, use.name in harmful)


def current(box: Box, wiring: Wiring) -> Iterator[Finding]:
    drawn, active = milliamps(box, wiring), _active_high(wiring)
    totals: dict[tuple[str, bool], int] = {}
    last_straw: dict[tuple[str, bool], tuple[str, int]] = {}
    for use in (use for use in wiring.uses(box) if use.pin in drawn):
        type_, sinks, wanted = wiring.chips[use.pin.chip].type, not active[use.pin], drawn[use.pin]
        key, title, most = key_of(box, wiring, use), CHIP_KINDS[type_].title, _PER_PIN[type_][sinks]
        too_much = (
            f"{wanted} mA for '{use}' is too much current: a pin of the {{}} carries {{}} mA; fit a driver"
        )
        if wanted > most:
            yield Finding(key, too_much.format(title, most))
            continue
        if type_ == PI and wanted > _PIN_OF_A_PI_4:
            yield Finding(key, too_much.format("Pi 4", _PIN_OF_A_PI_4), error=False)
        group = (use.pin.chip, sinks and type_ != PI)
        totals[group] = totals.get(group, 0) + wanted
        if totals[group] > (most := _WHOLE_PI if type_ == PI else _PER_CHIP[type_][sinks]):
            last_straw.setdefault(group, (key, most))
    for group, (key, most) in last_straw.items():
        message = (
            f"too much current: the outputs of '{group[0]}' add up to {totals[group]} mA, over its {most} mA"
        )
        stated = any(pin.chip == group[0] and each != OutputPin.milliamps for pin, each in drawn.items())
        yield Finding(
            key, f"{message}; fit drivers and give their 'milliamps', or use a further chip", stated
        )


def heartbeat(box: Box, wiring: Wiring) -> Iterator[Finding]:
    pin = wiring.heartbeat
    if pin and header.starts_high(pin.name):
        message = f"pin {pin} rises at power-on, which the timer can take for a beat: take a pin from 9 to 27"
        yield Finding("heartbeat", message, error=False)
    if not pin and (signals := signals_on_chips(box, wiring)):
        name = signals[0].partition(".")[2]
        message = f"'{name}' is on a chip that holds it while the Pi hangs or restarts: add a 'heartbeat'"
        yield Finding(f"{'loads' if name in wiring.loads else 'outputs'}.{name}", message, error=False)
