"""The schemas and the reference say what the readers do."""

import json
import pkgutil
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import blockwerk as firmware
from blockwerk.catalog import shipped_folder
from blockwerk.reading.keys import TABLE, TABLES, Key
from blockwerk.reference.pages import COMMAND, generated_files
from blockwerk.reference.schema import shipped_schema
from blockwerk.reference.shapes import SHAPES
from command_line import blockwerk as blockwerk

ALL_SHAPES = [shape for top in SHAPES.values() for shape in top.walk()]


def mistakes(form, text):
    return [
        error.message
        for error in Draft7Validator(json.loads(shipped_schema(form))).iter_errors(tomllib.loads(text))
    ]


def test_the_generated_files_are_fresh():
    stale = [path.name for path, text in generated_files().items() if path.read_text() != text]
    assert not stale, f"run: {COMMAND}"


def test_every_declared_key_has_its_place_in_the_shapes():
    placed = {(name, key.doc) for shape in ALL_SHAPES for name, key in shape.keys.items()}
    declared = {
        (name, key.doc)
        for module in pkgutil.walk_packages(firmware.__path__, "blockwerk.")
        if module.name != "blockwerk.__main__"
        for keys in vars(import_module(module.name)).values()
        if isinstance(keys, dict)
        for name, key in keys.items()
        if isinstance(key, Key)
    }
    assert len(declared) > 50
    assert declared - placed == set()
    undescribed = [
        (shape.title, name)
        for shape in ALL_SHAPES
        for name, key in shape.keys.items()
        if name not in shape.inner and (key.type in (TABLE, TABLES) or key.type.schema is None)
    ]
    assert undescribed == []


@pytest.mark.parametrize(
    ("form", "pattern"), [("station", "stations/*/station.toml"), ("wiring", "wiring/*/*.toml")]
)
def test_every_shipped_file_is_valid(blockwerk, form, pattern):
    Draft7Validator.check_schema(json.loads(blockwerk("schema", form)))
    found = {path: mistakes(form, path.read_text()) for path in shipped_folder().glob(pattern)}
    assert len(found) >= 6
    assert {path: errors for path, errors in found.items() if errors} == {}


@pytest.mark.parametrize("template", ["passing-loop", "terminus", "block-post", "double-track"])
def test_new_files_point_to_a_schema_that_they_meet(blockwerk, template):
    blockwerk("new", "x", "--template", template)
    for path in [Path("x/station.toml"), *Path("x/wiring").iterdir()]:
        schema = path.parent / path.read_text().splitlines()[0].removeprefix("#:schema ")
        assert schema.read_text() == shipped_schema(schema.stem)
        assert mistakes(schema.stem, path.read_text()) == []


STATION = 'format = 1\nname = "x"\n[box.b]\n'


@pytest.mark.parametrize(
    ("form", "right", "wrong"),
    [
        ("station", "signal.S = { aspects = 2 }", "signal.S = { aspect = 2 }"),
        ("station", 'signal.S = { form = "disc" }', 'signal.S = { form = "disk" }'),
        ("station", 'contact.K = { hold = "2s" }', "contact.K = { hold = 2 }"),
        ("station", 'bell.B.strikes = [{ when = "K busy" }]', "bell.B.strikes = [{ count = 1 }]"),
        (
            "station",
            '[[block]]\ntype = "line"\nfrom = { field = "a.f", routes = "r" }\nto = { field = "b.f" }',
            '[[block]]\ntype = "line"\nfrom = { field = "a.f" }\nto = { field = "b.f" }',
        ),
        ("wiring", 'inputs.F.key = { pin = "pi:4" }', 'inputs.F.key = { pin = "pi:4", activ = "low" }'),
        (
            "wiring",
            'outputs.A = { pin = "pi:4", readback = "pi:5" }',
            'outputs.A = { pin = "pi:4", readback = 5 }',
        ),
        (
            "wiring",
            'loads.A.lock = { type = "magnet", pin = "pi:4" }',
            'loads.A.lock = { type = "servo", pin = "pi:4" }',
        ),
    ],
)
def test_a_schema_tells_right_from_wrong(form, right, wrong):
    top = STATION if form == "station" else "format = 1\n"
    assert mistakes(form, top + right) == []
    assert mistakes(form, top + wrong) != []
