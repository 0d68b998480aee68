"""SVG as plain lists, `[tag, attributes, *children]`: JSON for a browser, and markup for a file."""

from collections.abc import Iterable
from typing import Any
from xml.sax.saxutils import escape, quoteattr

from blockwerk.panel.diagram.sketch import Point

Shape = list[Any]


def shape(tag: str, kind: str, *children: object, **attributes: object) -> Shape:
    """`data_part` is written `data-part`. What is None is left out, and so are children that are false."""
    named = {name.replace("_", "-"): value for name, value in attributes.items() if value is not None}
    return [tag, named | ({"class": kind} if kind else {}), *filter(None, children)]


def group(kind: str, x: float, y: float, *children: object, **attributes: object) -> Shape:
    return shape("g", kind, *children, transform=f"translate({x:g} {y:g})", **attributes)


def path(kind: str, d: str, **attributes: object) -> Shape:
    return shape("path", kind, d=d, **attributes)


def circle(kind: str, x: float, y: float, r: float, **attributes: object) -> Shape:
    return shape("circle", kind, cx=x, cy=y, r=r, **attributes)


def rect(kind: str, x: float, y: float, width: float, height: float, rx: float = 0) -> Shape:
    return shape("rect", kind, x=x, y=y, width=width, height=height, rx=rx)


def outline(*lines: Iterable[Point]) -> str:
    return "".join("M" + "L".join(f"{round(x, 1):g} {round(y, 1):g}" for x, y in line) for line in lines)


def markup(element: Shape | dict[str, str] | str, language: str) -> str:
    """A child may be a string, or a text in every language."""
    if not isinstance(element, list):
        return escape(element if isinstance(element, str) else element.get(language, element["en"]))
    tag, attributes, *children = element
    written = "".join(f" {name}={quoteattr(str(value))}" for name, value in attributes.items())
    return f"<{tag}{written}>{''.join(markup(child, language) for child in children)}</{tag}>"
