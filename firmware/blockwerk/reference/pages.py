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


def generated_files() -> dict[Path, str]:
    schemas = {FOLDER / f"{form}.json": schema_text(form) for form in FORMS}
    return schemas | {_DOCS / f"{form}-keys.md": "\n".join(_page(form)) for form in FORMS}


def _page(form: str) -> Iterator[str]:
    yield from (f"<!-- Written by `{COMMAND}` from the declarations of the keys. -->", "")
    yield from (f"# Keys of a {form} file", "", _OPENINGS[form], "Keys in bold are required.", "")
    for shape in SHAPES[form].walk():
        heading = "##" if shape.title.startswith(("`[", "The")) else "###"
        yield from (f"{heading} {shape.title}", "", *([shape.doc, ""] if shape.doc else []))
        yield from ("| Key | Value | Meaning |", "| --- | --- | --- |")
        for name, key in shape.keys.items():
            written = f"**`{name}`**" if key.required else f"`{name}`"
            meaning = key.doc.replace("|", r"\|")
            yield f"| {written} | {_value(key, shape.inner.get(name))} | {meaning} |"
        yield ""


def _value(key: Key, place: Place | None) -> str:
    if key.choices:
        return ", ".join(f'`"{choice}"`' for choice in key.choices)
    return f"[{key.type.name}](#{_anchor(place.shapes[0])})" if place else key.type.name


def _anchor(shape: Shape) -> str:
    return re.sub(r"[^\w -]", "", shape.title.lower()).replace(" ", "-")


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text, encoding="utf-8")
        print(f"wrote {path}")
