"""Outputs: what they do before the controller starts and after it has died, and what they must carry."""

from collections.abc import Iterator

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.pi import header
from blockwerk.devices.finding import Finding, key_of
from blockwerk.devices.model import OutputPin, Pin, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.wiring.signal_pins import proceed_outputs, signals_on_chips

_MOVING = ("blades", "lever", "lever-lock", "derailer")


def milliamps(box: Box, wiring: Wiring) -> dict[Pin, int]:
    """What each output pin carries. Where the file does not say, as much as an LED."""
    given = {out.pin: out.milliamps for out in wiring.outputs.values()}
    pins = (use.pin for use in wiring.uses(box) if use.direction == "out" and use.pin != wiring.heartbeat)
    return {pin: given.get(pin, OutputPin.milliamps) for pin in pins}


def _active_high(wiring: Wiring) -> dict[Pin, bool]:
    plain = {out.pin: out.active_high for out in wiring.outputs.values()}
    return plain | {pin: load.active_high for load in wiring.loads.values() for pin in load.pins}


def _floating() -> list[str]:
    return [
        f"{kind.article} {kind.title}"
        for kind in CHIP_KINDS.values()
        if kind.start(Pin(kind.title, kind.pins[0])) is None
    ]


def on_during_boot(box: Box, wiring: Wiring) -> Iterator[Finding]:
    active = _active_high(wiring)
    moving = (p.terminal(name) for p in box.parts.values() if p.table.kind in _MOVING for name in p.outputs)
    harmful = {terminal.partition(".")[2] for terminal in (*moving, *proceed_outputs(box))} | {*wiring.loads}
    for use in wiring.uses(box):
        start = CHIP_KINDS[wiring.chips[use.pin.chip].type].start(use.pin)
        if use.direction != "out" or use.pin not in active or start is None:
            continue
        if start.high != active[use.pin] or start.high == use.rest:
            continue
        cures = [start.cure, *(f"use {chip}" for chip in _floating() if start.or_floating)]
        message = f"'{use}' is on during boot, since {start.cause}: {', or '.join(cures)}"
        yield Finding(key_of(box, wiring, use), message, use.name in harmful)


def current(box: Box, wiring: Wiring) -> Iterator[Finding]:
    drawn, active = milliamps(box, wiring), _active_high(wiring)
    totals: dict[tuple[str, bool], int] = {}
    last_straw: dict[tuple[str, bool], tuple[str, int]] = {}
    for use in (use for use in wiring.uses(box) if use.pin in drawn):
        kind, sinks, wanted = CHIP_KINDS[wiring.chips[use.pin.chip].type], not active[use.pin], drawn[use.pin]
        key, title, most = key_of(box, wiring, use), kind.title, kind.per_pin[sinks]
        too_much = (
            f"{wanted} mA for '{use}' is too much current: a pin of the {{}} carries {{}} mA; fit a driver"
        )
        if wanted > most:
            yield Finding(key, too_much.format(title, most))
            continue
        if kind.weakest and wanted > kind.weakest[1]:
            yield Finding(key, too_much.format(*kind.weakest), error=False)
        if isinstance(kind.per_chip, int):
            group, most = (use.pin.chip, False), kind.per_chip
        else:
            group, most = (use.pin.chip, sinks), kind.per_chip[sinks]
        totals[group] = totals.get(group, 0) + wanted
        if totals[group] > most:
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
