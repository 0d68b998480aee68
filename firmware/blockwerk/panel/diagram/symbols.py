"""Signals as small pictures that stand on the origin, at stop. The style sheet moves their arms and discs."""

from collections.abc import Collection, Mapping

from blockwerk.apparatus.signal import FORMS, STOP, Signal
from blockwerk.logic.part import Part
from blockwerk.panel.diagram.shapes import Shape, circle, group, path, rect, shape


def symbol(part: Part, heading: int = 1) -> Shape:
    if not isinstance(part, Signal):
        return shape("g", "symbol", *_body(part.table.kind, False, (), ()), data_state="forbidden")
    pictures = FORMS[part.form]
    used = {output for aspect in part.aspects for output in pictures[aspect]}
    mirror = "scale(-1 1)" if heading < 0 and part.form == "semaphore" else None
    body = _body(part.form, part.distant, used, pictures[STOP])
    return shape("g", "symbol", *body, data_state="forbidden", transform=mirror)


def _body(form: str, distant: bool, used: Collection[str], lit: Collection[str]) -> list[Shape]:
    def lamps(places: Mapping[str, tuple[float, float]]) -> list[Shape]:
        return [
            circle(f"lamp {output.removesuffix('-2')}{' on' * (output in lit)}", *at, 2.9, data_output=output)
            for output, at in places.items()
        ]

    match form:
        case "semaphore":
            return [path("mast", "M-5 0V-25"), *[_arm("arm-2", -10)] * ("arm-2" in used), _arm("arm-1", -22)]
        case "disc":
            face = circle("warning" if distant else "blade", 0, 0, 7), circle("blade-stripe", 0, 0, 2)
            return [
                path("mast", "M0 0V-17"),
                group("", 0, -17, shape("g", "plate-disc", *face, data_output="disc")),
            ]
        case "light":
            lowest = {"orange": (0, -11.5)} | ({"green-2": (0, -11.5)} if "green-2" in used else {})
            shield = rect("shield", -5.5, -32, 11, 26, 5.5)
            return [path("mast", "M0 0V-8"), shield, *lamps({"green": (0, -26.5), "red": (0, -19), **lowest})]
        case "distant-light":
            places = {
                "orange": (-4.3, -20.5),
                "orange-2": (4.3, -20.5),
                "green": (-4.3, -10.5),
                "green-2": (4.3, -14),
            }
            return [path("mast", "M0 0V-7"), rect("shield", -9, -25, 18, 19, 3), *lamps(places)]
        case "derailer":
            return [shape("g", "shoe", path("blade", "M-6 4L5-9V4z"))]
    return [
        path("mast", "M0 0V-4"),
        rect("shield", -6.5, -17, 13, 13, 2),
        path("bar allowed", "M0-14.5v8"),
        path("bar forbidden", "M-3.5-14l7 7M3.5-14l-7 7"),
    ]


def _arm(output: str, y: float) -> Shape:
    blade = rect("blade", -3, -2, 16, 4), rect("blade-stripe", -2, -0.6, 12, 1.2), circle("blade", 14, 0, 3.4)
    return group(
        "", -5, y, shape("g", f"arm {output}", *blade, circle("blade-stripe", 14, 0, 1.5), data_output=output)
    )
