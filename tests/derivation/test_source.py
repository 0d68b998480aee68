import os
import tomllib

import pytest

from blockwerk.catalog import shipped_folder
from blockwerk.derivation.sheet import Sheet
from blockwerk.derivation.source import ChangedMeanwhileError, Source
from blockwerk.reading.problems import InputError

TEXT = """# Bahnhof Zürich
format = 1
strict = True

[box.a.points]  # all of them
W1 = {}  # the first
W2 = {}

# What joins what.
[tracks]
runs = [
    "a W1+ b",  # main
    "W1- c",
]
"""


def changed(source):
    sheet = Sheet(source.path, source.data)
    sheet.add("a", "points", "W3", motor=True)
    sheet.add("a", "contact", "K")
    sheet.slots("points")[0].remove()
    sheet.data["tracks"]["runs"].append("W3 d")
    return sheet.data


def test_only_what_differs_is_written_and_no_comment_is_lost(tmp_path):
    source = Source(tmp_path / "s.toml", TEXT.encode())
    expected = TEXT.replace("W1 = {}  # the first", "# the first").replace("True", "true")
    expected = expected.replace("W2 = {}\n", "W2 = {}\nW3 = { motor = true }\n\n[box.a.contact]\nK = {}\n")
    assert source.rewritten(changed(source)) == expected.replace('c",\n', 'c",\n    "W3 d",\n')


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_keeps_its_encoding_line_ends_mode_and_links(tmp_path, encoding):
    (real := tmp_path / "real.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    real.chmod(0o640)
    (path := tmp_path / "s.toml").symlink_to(real)
    source = Source.read(path)
    text = source.rewritten(changed(source))
    source.save(changed(source))
    assert real.read_bytes() == text.replace("\n", "\r\n").encode(encoding)
    assert (path.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o640)


@pytest.mark.parametrize("before", [TEXT, None])
def test_a_change_made_meanwhile_is_never_overwritten(tmp_path, before):
    path = tmp_path / "s.toml"
    source = Source(path, before and before.encode())
    path.write_text("# mine\n")
    with pytest.raises(ChangedMeanwhileError):
        source.save({"format": 1})
    assert path.read_text() == "# mine\n"


def test_a_failed_write_leaves_the_file_whole(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "s.toml").write_text(TEXT)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="cannot be written: No space"):
        (source := Source.read(path)).save(changed(source))
    assert [file.read_text() for file in tmp_path.iterdir()] == [TEXT]


@pytest.mark.parametrize("path", sorted(shipped_folder().glob("stations/*/station.toml")), ids=str)
def test_every_shipped_station_can_be_changed_in_place(path):
    source = Source.read(path)
    sheet = Sheet(path, source.data)
    for slot in [*sheet.slots("signal"), *sheet.slots("route")[::3]]:
        slot.put("label", "changed")
    for box in sheet.boxes:
        sheet.add(box, "contact", "K-new")
    text = source.rewritten(sheet.data)
    assert tomllib.loads(text) == sheet.data
    assert text.count("#") >= source.text.count("#")


def test_entries_go_from_a_table_that_is_written_in_several_places(tmp_path):
    text = "[box.a.route.x]\nto = 1\n[box.a.lever]\nL = {}\n[box.a.route.y]\nto = 2\n"
    text += "[tracks]\n[box.a.route.z]\nto = 3\n"
    source = Source(tmp_path / "s.toml", text.encode())
    data = {"box": {"a": {"route": {"z": {"to": 3}}, "lever": {"L": {}}}}, "tracks": {}}
    assert tomllib.loads(source.rewritten(data)) == data
