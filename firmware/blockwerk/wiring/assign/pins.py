"""Chooses pins. What a wiring has already stays where it is."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.pi import header
from blockwerk.devices.chips.pi.header import HEADER_UARTS, bus_pins
from blockwerk.devices.model import PI, ChipSpec, InputPin, LineSpec, OutputPin, Pin, Wiring
from blockwerk.interlocking.installation import Box
from blockwerk.reading.problems import InputError
from blockwerk.wiring.broken_wire import restrictive_when_active
from blockwerk.wiring.signal_pins import proceed_outputs, signals_on_chips

# Those that a further bus would want come last. The UART's pins carry a console on a fresh card.
_HEADER = tuple(map(str, (17, 18, 27, 24, 25, 16, 19, 20, 21, 26, 6, 7, 10, 11, 22, 23, 12, 13, 9, 8, 5, 4)))
_OUTPUTS_ON_THE_PI = 16  # with an LED on each, the most that it can feed


def assign_pins(box: Box, wiring: Wiring | None = None) -> Wiring:
    """A copy of the wiring with a pin for every terminal, as far as one Pi has room: see `unwired`."""
    return _Assigner(box, wiring or Wiring()).assign(heartbeat=False)


def complete_wiring(box: Box, wiring: Wiring | None = None) -> Wiring:
    """As `assign_pins`, with a port for each line and a heartbeat for the signals."""
    assigner = _Assigner(box, wiring or Wiring())
    assigner.give_ports()
    # Whoever has put signals on the Pi's own pins without a heartbeat has chosen so.
    settled = wiring and set(proceed_outputs(box)) <= wiring.shown() and not signals_on_chips(box, wiring)
    return assigner.assign(heartbeat=bool(proceed_outputs(box)) and not settled)


def unwired(box: Box, wiring: Wiring) -> tuple[list[str], list[str]]:
    """The inputs and the outputs that have no pin, but for contacts that the apparatus does without."""
    shown = wiring.shown()
    inputs = [
        t for t in box.inputs if t not in wiring.inputs and not (box.input(t).optional or box.input(t).spare)
    ]
    return inputs, [terminal for terminal in box.outputs if terminal not in shown]


class _Assigner:
    def __init__(self, box: Box, given: Wiring) -> None:
        self.box = box
        self.wiring = replace(
            given,
            chips=dict(given.chips),
            lines=dict(given.lines),
            inputs=dict(given.inputs),
            outputs=dict(given.outputs),
            loads=dict(given.loads),
        )
        self.taken = {use.pin for use in given.uses(box)}
        self.new_chips: list[str] = []
        self.breaking = restrictive_when_active(box)

    def give_ports(self) -> None:
        lines = self.wiring.lines
        uart_free = not {Pin(PI, header.TX), Pin(PI, header.RX)} & self.taken
        uart_free &= not any(header.on_header(line.port) for line in lines.values())
        for neighbour in [name for name in self.box.lines if name not in lines]:
            # Numbered USB devices change places, so the sheet gives a udev rule for this name.
            lines[neighbour] = LineSpec(HEADER_UARTS[0] if uart_free else f"/dev/line-{neighbour}")
            uart_free = False

    def assign(self, heartbeat: bool) -> Wiring:
        box, wiring = self.box, self.wiring
        inputs, outputs = self._wanting(), unwired(box, wiring)[1]
        if heartbeat and not wiring.heartbeat:
            wiring.heartbeat = self._own(output=True)
        if not self._fits_the_header(len(inputs), len(outputs)):
            # An expander would miss their pulses. Rail contacts go before the crank.
            for terminal in sorted(inputs, key=lambda terminal: not box.input(terminal).vital):
                if box.input(terminal).pulses and (pin := self._own()):
                    self._input(terminal, pin)
            self._inputs_on_chips()
            self._outputs_on_chips(outputs)
            self._interrupts()
        else:
            for terminal, pin in zip(outputs, iter(lambda: self._own(output=True), None), strict=False):
                wiring.outputs[terminal] = OutputPin(pin)
            for terminal, pin in zip(inputs, iter(self._own, None), strict=False):
                self._input(terminal, pin)
        wiring.inputs = {t: wiring.inputs[t] for t in box.inputs if t in wiring.inputs}
        return wiring

    def _wanting(self) -> list[str]:
        return [t for t in self.box.inputs if t not in self.wiring.inputs and not self.box.input(t).spare]

    # The header

    def _free(self, output: bool = False) -> list[Pin]:
        reserved = header.reserved(self.wiring)
        names = (n for n in _HEADER if n not in reserved and not (output and header.starts_high(n)))
        return [pin for name in names if (pin := Pin(PI, name)) not in self.taken]

    def _own(self, output: bool = False) -> Pin | None:
        pin = next(iter(self._free(output)), None)
        if pin:
            self.taken.add(pin)
        return pin

    def _fits_the_header(self, inputs: int, outputs: int) -> bool:
        fed = sum(use.pin.chip == PI and use.direction == "out" for use in self.wiring.uses(self.box))
        room = min(len(self._free(output=True)), _OUTPUTS_ON_THE_PI - fed)
        return (
            len(self.wiring.on_pins().chips) == 1
            and outputs <= room
            and inputs + outputs <= len(self._free())
        )

    # Chips

    def _new_chip(self, prefix: str, inputs: bool) -> str | None:
        """When the addresses of one kind run out, those of the next are still free."""
        types = (type_ for type_, kind in CHIP_KINDS.items() if kind.inputs or not inputs)
        return next(filter(None, (self._place(type_, prefix) for type_ in types)), None)

    def _place(self, type_: str, prefix: str) -> str | None:
        chips, in_use = self.wiring.chips, header.buses(self.wiring)
        places = {(chip.bus, chip.address) for chip in chips.values()}
        usable = [
            bus
            for bus in header.BUSES
            if bus in in_use or self.taken.isdisjoint(Pin(PI, name) for name in bus_pins(bus) or ())
        ]
        for bus in sorted(usable, key=lambda bus: bus not in in_use):
            for address in CHIP_KINDS[type_].addresses:
                if address not in CHIP_KINDS[type_].barred and (bus, address) not in places:
                    name = next(name for number in count(1) if (name := f"{prefix}{number}") not in chips)
                    chips[name] = ChipSpec(type_, bus, address)
                    self.new_chips.append(name)
                    return name
        return None

    def _spare(self, chip: str, inputs: bool) -> list[Pin]:
        kind = CHIP_KINDS[self.wiring.chips[chip].type]
        pins = (Pin(chip, name) for name in (kind.inputs if inputs else kind.pins))
        return [pin for pin in pins if pin not in self.taken]

    def _expanders(self, other_than: str) -> list[str]:
        """Inputs and outputs keep to their own chips, since they go to different boards."""
        mixed = {use.pin.chip for use in self.wiring.uses(self.box) if use.direction == other_than}
        chips = self.wiring.on_pins().chips.items()
        return [n for n, chip in chips if n != PI and CHIP_KINDS[chip.type].inputs and n not in mixed]

    def _input(self, terminal: str, pin: Pin) -> None:
        usual = self.box.input(terminal)
        self.wiring.inputs[terminal] = InputPin(pin, usual.on, usual.off, terminal in self.breaking, "up")
        self.taken.add(pin)

    def _inputs_on_chips(self) -> None:
        """A part gets all its pins or none. If room is short, what the locking relies on comes first."""
        box, parts = self.box, dict[str, list[str]]()
        for terminal in self._wanting():
            parts.setdefault(box.inputs[terminal][0].name, []).append(terminal)
        wanted = sum(map(len, parts.values()))
        pins = [pin for chip in self._expanders("out") for pin in self._spare(chip, inputs=True)]
        while len(pins) < wanted and (chip := self._new_chip("in", inputs=True)):
            pins += self._spare(chip, inputs=True)
        order = list(parts.values())
        if len(pins) < wanted:
            others = (chip for chip in self.wiring.on_pins().chips if chip != PI)
            pins = [pin for chip in others for pin in self._spare(chip, inputs=True)]
            order.sort(key=lambda terminals: not self._indispensable(terminals))
        for terminals in order:
            if len(terminals) <= len(pins):
                for terminal in terminals:
                    self._input(terminal, pins.pop(0))
            elif self._indispensable(terminals):
                raise InputError(
                    f"one Pi has no pin left for {terminals[0]}: divide '{box.name}' into two boxes"
                )

    def _indispensable(self, terminals: list[str]) -> bool:
        part = self.box.inputs[terminals[0]][0]
        begun = any(part.terminal(name) in self.wiring.inputs for name in part.inputs)
        return begun or any(self.box.input(terminal).vital for terminal in terminals)

    def _outputs_on_chips(self, outputs: list[str]) -> None:
        for terminal, pin in zip(outputs, self._output_pins(), strict=False):
            self.wiring.outputs[terminal] = OutputPin(pin)
            self.taken.add(pin)

    def _output_pins(self) -> Iterator[Pin]:
        for name in self._expanders("in"):
            yield from self._spare(name, inputs=False)
        while chip := self._new_chip("out", inputs=False):
            yield from self._spare(chip, inputs=False)

    def _interrupts(self) -> None:
        """A line for each bus while there are pins; then buses share one."""
        chips = self.wiring.chips
        reading = {at.pin.chip for at in self.wiring.inputs.values()}
        lines = {chip.bus: chip.interrupt for chip in chips.values() if chip.interrupt}
        for name in (name for name in self.new_chips if name in reading):
            bus = chips[name].bus
            if line := lines.get(bus) or self._own() or next(reversed(lines.values()), None):
                lines[bus] = line
                chips[name] = chips[name]._replace(interrupt=line)
