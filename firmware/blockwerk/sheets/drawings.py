"""The Pi's header and each further board as SVG, with the name on every pin."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from blockwerk.wiring import header
from blockwerk.wiring.boot import bus_pins
from blockwerk.wiring.chips import CHIP_KINDS, PI, Pin
from blockwerk.wiring.loads import Use
from blockwerk.wiring.model import Wiring

COLOURS = {
    "in": "#1d6fb8",
    "out": "#c2570c",
    "servo": "#7b3fa8",
    "bus": "#1b7f4b",
    "power": "#c01c28",
    "ground": "#222",
    "": "#fff",
}
_WIDTH, _ROW, _TOP, _SIZE = 700, 20, 10, 12
_LETTER = 0.6  # of the font's size, in a monospaced font


class _Leg(NamedTuple):
    name: str
    label: str = ""
    colour: str = ""


def _leg(name: str, use: Use | None, spare: str = "") -> _Leg:
    if use is None:
        return _Leg(name, spare)
    if use.role == "interrupt":
        chips = use.name.split(", ")
        return _Leg(name, f"INTA of {use.name if len(chips) < 5 else f'{len(chips)} expanders'}", "bus")
    return _Leg(name, f"{use.direction.upper()} {use}", use.direction)


def _text(x: float, y: float, words: str, anchor: str, room: float, fill: str = "#111") -> str:
    size = min(_SIZE, room / max(len(words), 1) / _LETTER)
    style = f'text-anchor="{anchor}" font-size="{size:.1f}" fill="{fill}"'
    return f'<text x="{x:g}" y="{y + 4:g}" {style}>{escape(words)}</text>'


def _body(left: float, width: float, height: float) -> str:
    place = f'x="{left:g}" y="{_TOP - 4}" width="{width:g}" height="{height:g}"'
    return f'<rect {place} rx="4" fill="#eee" stroke="#444"/>'


def _svg(title: str, height: float, shapes: Sequence[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height:g}" role="img" '
        f'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace"><title>{escape(title)}</title>\n'
        + "\n".join(shapes)
        + "\n</svg>"
    )


def _two_rows(title: str, legs: Sequence[tuple[tuple[int, _Leg], tuple[int, _Leg]]], package: bool) -> str:
    """Numbered pins in two rows: those of a package stand at its edges, those of a header side by side."""
    middle, height = _WIDTH / 2, len(legs) * _ROW + 8
    half, pin_at, name_at, label_at = (72, 72, 58, 90) if package else (28, 13, 34, 96)
    shapes = [_body(middle - half, 2 * half, height)]
    if package:
        shapes.append(f'<path d="M{middle - 9:g} {_TOP - 4}a9 9 0 0 0 18 0" fill="#fff" stroke="#444"/>')
    for row, pair in enumerate(legs):
        y = _TOP + _ROW * (row + 0.5)
        for side, (number, leg) in zip((-1, 1), pair, strict=True):
            x, (outward, inward) = middle + side * pin_at, ("start", "end")[::side]
            colour, ink = COLOURS[leg.colour], COLOURS[leg.colour] if leg.colour else "#666"
            shapes += [
                f'<rect x="{x - 10:g}" y="{y - 8.5:g}" width="20" height="17" rx="{0 if number == 1 else 8}" '
                f'fill="{colour}" stroke="#444"/>',
                _text(
                    x, y - 0.5, str(number), "middle", 6 * len(str(number)), "#fff" if leg.colour else "#111"
                ),
                _text(middle + side * name_at, y, leg.name, inward if package else outward, 54),
                _text(middle + side * label_at, y, leg.label, outward, middle - label_at - 2, ink),
            ]
    return _svg(title, height + _TOP + 2, shapes)


def _header(wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
    reserved = header.reserved(wiring)

    def leg(name: str) -> _Leg:
        if not name.isdecimal():
            return _Leg(name, "", "ground" if name == "GND" else "power")
        if name in reserved:
            return _Leg(f"GPIO{name}", reserved[name], "bus")
        return _leg(f"GPIO{name}", uses.get(Pin(PI, name)), "leave open" if int(name) < 2 else "")

    legs = list(enumerate(map(leg, header.LAYOUT), 1))
    return _two_rows("The header of the Pi", list(zip(legs[::2], legs[1::2], strict=True)), package=False)


def _bus_legs(bus: int) -> list[_Leg]:
    pins = bus_pins(bus)
    places = [f"Pi pin {header.PHYSICAL[pin]} (bus {bus})" for pin in pins] if pins else [f"bus {bus}"] * 2
    return [_Leg(name, place, "bus") for name, place in zip(("SDA", "SCL"), places, strict=True)]


def _expander(name: str, wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
    chip = wiring.chips[name]

    def port(letter: str) -> list[_Leg]:
        pins = (f"{letter}{number}" for number in range(8))
        return [_leg(f"GP{p}", uses.get(Pin(name, p)), "leave open" if p[1] == "7" else "") for p in pins]

    def tied(leg: str, high: object) -> _Leg:
        return _Leg(leg, "3.3 V", "power") if high else _Leg(leg, "ground", "ground")

    sda, scl = _bus_legs(chip.bus)
    line = chip.interrupt
    interrupt = (
        _Leg("INTA", f"Pi pin {header.PHYSICAL[line.name]} (GPIO{line.name})", "bus")
        if line
        else _Leg("INTA")
    )
    legs = [*port("B"), tied("VDD", True), tied("VSS", False), _Leg("NC"), scl, sda, _Leg("NC")]
    legs += [tied(f"A{bit}", chip.address >> bit & 1) for bit in range(3)]
    legs += [tied("RESET", True), _Leg("INTB"), interrupt, *port("A")]
    numbered = list(enumerate(legs, 1))
    return _two_rows(name, list(zip(numbered[:14], numbered[:13:-1], strict=True)), package=True)


def _servo_board(name: str, wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
    chip = wiring.chips[name]
    sda, scl = _bus_legs(chip.bus)
    bridged = [f"A{bit}" for bit in range(6) if chip.address >> bit & 1]
    supply = [_Leg("GND", "ground", "ground"), _Leg("OE", "ground", "ground"), scl, sda]
    supply += [_Leg("VCC", "3.3 V", "power"), _Leg("V+", "5 V of its own, never the Pi's", "power")]
    supply += [_Leg("A0–A5", f"bridge {', '.join(bridged) or 'none'}")]
    channels = [_leg(pin, uses.get(Pin(name, pin))) for pin in CHIP_KINDS[chip.type].pins]
    left, right, height = 278, 422, len(channels) * _ROW + 8
    shapes = [_body(left, right - left, height)]
    for x, side, legs in ((left, -1, supply), (right, 1, channels)):
        for row, leg in enumerate(legs):
            y, (outward, inward) = _TOP + _ROW * (row + 0.5), ("start", "end")[::side]
            shapes += [
                f'<circle cx="{x}" cy="{y:g}" r="7" fill="{COLOURS[leg.colour]}" stroke="#444"/>',
                _text(x - side * 14, y, leg.name, inward, 54),
                _text(x + side * 16, y, leg.label, outward, left - 18, COLOURS[leg.colour or "ground"]),
            ]
    return _svg(name, height + _TOP + 2, shapes)


def drawing(chip: str, wiring: Wiring, uses: Mapping[Pin, Use]) -> str:
    if chip == PI:
        return _header(wiring, uses)
    return {"mcp23017": _expander, "pca9685": _servo_board}[wiring.chips[chip].type](chip, wiring, uses)
