"""What the drawings of chips are made of: legs with their names, as SVG."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from blockwerk.devices.model import Use

INKS = {
    "in": "#1d6fb8",
    "out": "#c2570c",
    "pulse": "#7b3fa8",
    "bus": "#1b7f4b",
    "power": "#c01c28",
    "ground": "#222",
    "": "#fff",
}
_WIDTH, ROW, MARGIN, _SIZE = 700, 20, 10, 12
_LETTER = 0.6  # of the font's size, in a monospaced font


class Leg(NamedTuple):
    name: str
    label: str = ""
    colour: str = ""


def leg_of(name: str, use: Use | None, spare: str = "") -> Leg:
    if use is None:
        return Leg(name, spare)
    if use.role == "interrupt":
        chips = use.name.split(", ")
        return Leg(name, f"INTA of {use.name if len(chips) < 5 else f'{len(chips)} expanders'}", "bus")
    return Leg(name, f"{use.direction.upper()} {use}", use.direction)


def lettering(x: float, y: float, words: str, anchor: str, room: float, fill: str = "#111") -> str:
    size = min(_SIZE, room / max(len(words), 1) / _LETTER)
    style = f'text-anchor="{anchor}" font-size="{size:.1f}" fill="{fill}"'
    return f'<text x="{x:g}" y="{y + 4:g}" {style}>{escape(words)}</text>'


def body(left: float, width: float, height: float) -> str:
    place = f'x="{left:g}" y="{MARGIN - 4}" width="{width:g}" height="{height:g}"'
    return f'<rect {place} rx="4" fill="#eee" stroke="#444"/>'


def svg(title: str, height: float, shapes: Sequence[str]) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height:g}" role="img" '
        f'font-family="DejaVu Sans Mono, Menlo, Consolas, monospace"><title>{escape(title)}</title>\n'
        + "\n".join(shapes)
        + "\n</svg>"
    )


def two_rows(title: str, legs: Sequence[tuple[tuple[int, Leg], tuple[int, Leg]]], package: bool) -> str:
    """Numbered pins in two rows: those of a package stand at its edges, those of a header side by side."""
    middle, height = _WIDTH / 2, len(legs) * ROW + 8
    half, pin_at, name_at, label_at = (72, 72, 58, 90) if package else (28, 13, 34, 96)
    shapes = [body(middle - half, 2 * half, height)]
    if package:
        shapes.append(f'<path d="M{middle - 9:g} {MARGIN - 4}a9 9 0 0 0 18 0" fill="#fff" stroke="#444"/>')
    for row, pair in enumerate(legs):
        y = MARGIN + ROW * (row + 0.5)
        for side, (number, leg) in zip((-1, 1), pair, strict=True):
            x, (outward, inward) = middle + side * pin_at, ("start", "end")[::side]
            colour, ink = INKS[leg.colour], INKS[leg.colour] if leg.colour else "#666"
            shapes += [
                f'<rect x="{x - 10:g}" y="{y - 8.5:g}" width="20" height="17" rx="{0 if number == 1 else 8}" '
                f'fill="{colour}" stroke="#444"/>',
                lettering(
                    x, y - 0.5, str(number), "middle", 6 * len(str(number)), "#fff" if leg.colour else "#111"
                ),
                lettering(middle + side * name_at, y, leg.name, inward if package else outward, 54),
                lettering(middle + side * label_at, y, leg.label, outward, middle - label_at - 2, ink),
            ]
    return svg(title, height + MARGIN + 2, shapes)
