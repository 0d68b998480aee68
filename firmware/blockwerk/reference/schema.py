"""JSON Schemas of the station and wiring files, in draft 7, which editors understand best."""

import json
from pathlib import Path

from blockwerk.reading.keys import STRING, TABLES, Key, Schema
from blockwerk.reference.shapes import SHAPES, Place, Shape

FORMS = tuple(SHAPES)
FOLDER = Path(__file__).with_name("schemas")


def shipped_schema(form: str) -> str:
    return (FOLDER / f"{form}.json").read_text(encoding="utf-8")


def schema_text(form: str) -> str:
    builder = _Builder()
    schema = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": f"Blockwerk {form} file",
        **builder.table(SHAPES[form]),
        **({"definitions": builder.definitions} if builder.definitions else {}),
    }
    return json.dumps(schema, indent=1) + "\n"


class _Builder:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}

    def table(self, shape: Shape) -> Schema:
        required = [name for name, key in shape.keys.items() if key.required]
        return {
            **({"description": shape.doc} if shape.doc else {}),
            "type": "object",
            "properties": {
                name: {"description": key.doc, **self._value(name, key, shape.inner.get(name))}
                for name, key in shape.keys.items()
            },
            **({"required": required} if required else {}),
            "additionalProperties": False,
        }

    def _value(self, name: str, key: Key, place: Place | None) -> Schema:
        if place is None:
            return {"enum": list(key.choices)} if key.choices else key.type.schema or {}
        forms = [*([STRING.schema or {}] if place.short else []), *map(self.table, place.shapes)]
        if place.dotted:
            again = {"$ref": f"#/definitions/{name}"}
            # A table with a key of an entry is an entry, so that its mistakes are not taken for names.
            own = sorted({key for shape in place.shapes for key, spec in shape.keys.items() if spec.required})
            deeper = {
                "type": "object",
                "propertyNames": {"not": {"enum": own}},
                "additionalProperties": again,
            }
            self.definitions[name] = {"anyOf": [*forms, deeper]}
            forms = [again]
        one = forms[0] if len(forms) == 1 else {"anyOf": forms}
        if place.named:
            return {"type": "object", "additionalProperties": one}
        return {"type": "array", "items": one} if key.type is TABLES else one
