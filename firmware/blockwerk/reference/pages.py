"""The reference of every key. In a checkout, run this module to write it and the schemas anew."""

import re
from collections.abc import Iterator
from pathlib import Path

from blockwerk.reading.keys import Key
from blockwerk.reference.schema import FOLDER, FORMS, schema_text
from blockwerk.reference.shapes import SHAPES, Place, Shape

COMMAND = "python -m blockwerk.reference.pages"
_DOCS = Path(__file__).resolve().parents[3] / "docs"
_OPENINGS = {
    "station": "Every key of `station.toml`. [The station file](station-file.md) explains the whole.",
    "wiring": "Every key of a box's wiring file, `wiring/BOX.toml`. An input, an output or a line\n"
    'that needs only its first key can be a plain text: `"W1" = "pi:17"`.',
}
_LEGEND = (
    'Keys in bold are required. A time is written as `"2s"` or `"50ms"`. "Text(s)" is one, as `"a"`,\n'
    'or a list, as `["a", "b"]`. A chip, load or block "of type `x`" has `type = "x"`.'
)
_HEAD = ("| Key | Value | Meaning |", "| --- | --- | --- |")
_COMMON = ("label", "source")
_WORTH_A_LINK = 3  # a table of fewer keys is quicker read again than looked up


def generated_files() -> dict[Path, str]:
    schemas = {FOLDER / f"{form}.json": schema_text(form) for form in FORMS}
    return schemas | {_DOCS / f"{form}-keys.md": "\n".join(_page(form)) for form in FORMS}


def _page(form: str) -> Iterator[str]:
    yield from (f"<!-- Written by `{COMMAND}` from the declarations of the keys. -->", "")
    yield from (f"# Keys of a {form} file", "", _OPENINGS[form])
    yield from (_LEGEND, "")
    tables = [(shape, _rows(shape)) for shape in SHAPES[form].walk()]
    if common := {name: rows[name] for name in _COMMON for _, rows in reversed(tables) if name in rows}:
        yield from ("Many tables take these as well, and say so:", "", *_HEAD, *common.values(), "")
    written: list[tuple[Shape, dict[str, str]]] = []
    for shape, rows in tables:
        heading = "##" if shape.title.startswith(("`[", "The")) else "###"
        yield from (f"{heading} {shape.title}", "", *([shape.doc, ""] if shape.doc else []))
        inner = _inner_tables(shape)
        also = [f"`{name}`" for name, row in rows.items() if common.get(name) == row]
        own = {name: row for name, row in rows.items() if common.get(name) != row and name not in inner}
        if like := next(((other, its) for other, its in written if its.items() <= own.items()), None):
            also.insert(0, f"the keys of [{like[0].title}](#{_anchor(like[0])})")
            own = {name: row for name, row in own.items() if name not in like[1]}
        elif len(own) >= _WORTH_A_LINK:
            written.append((shape, own))
        if own:
            yield from (*_HEAD, *own.values(), "")
        if inner:
            yield from (f"Its tables: {', '.join(inner.values())}.", "")
        if also:
            yield from (f"{'Also' if own else 'It takes'} {' and '.join(also)}.", "")


def _inner_tables(shape: Shape) -> dict[str, str]:
    """Links for the keys of which there is no more to say than under their own heading."""
    return {
        name: f"[`{name}`](#{_anchor(place.shapes[0])})"
        for name, place in shape.inner.items()
        if shape.keys[name].doc == place.shapes[0].doc and not shape.keys[name].required
    }


def _rows(shape: Shape) -> dict[str, str]:
    """Its keys, but for a `type` that the heading gives."""
    typed = " of type " in shape.title
    keys = {name: key for name, key in shape.keys.items() if not (typed and name == "type")}
    return {name: _row(name, key, shape.inner.get(name)) for name, key in keys.items()}


def _row(name: str, key: Key, place: Place | None) -> str:
    written = f"**`{name}`**" if key.required else f"`{name}`"
    meaning = key.doc.replace("|", r"\|")
    return f"| {written} | {_value(key, place)} | {meaning} |"


def _value(key: Key, place: Place | None) -> str:
    if key.choices:
        return ", ".join(f'`"{choice}"`' for choice in key.choices)
    kind = re.sub(r"^a (\w+) or a list of \1s$", r"\1(s)", key.type.name.partition(" such as ")[0])
    return f"[{kind}](#{_anchor(place.shapes[0])})" if place else kind


def _anchor(shape: Shape) -> str:
    return re.sub(r"[^\w -]", "", shape.title.lower()).replace(" ", "-")


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
        print(f"wrote {path}")
