import csv
import re
import shutil
from xml.etree import ElementTree

import pytest
from gpiozero.pins.mock import MockFactory

from blockwerk.catalog import load_wiring, shipped_folder, shipped_names
from blockwerk.cli import main
from blockwerk.devices.chips.pi import header
from blockwerk.sheets.page import write_sheets
from blockwerk.wiring.file import read_wiring
from conftest import shipped
from loaded_wiring import loaded


def pictures(page):
    """The texts of each drawing, by its title."""
    found = (ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page, re.DOTALL))
    return {svg.findtext("{*}title"): [text.text for text in svg.findall(".//{*}text")] for svg in found}


def test_the_header_is_as_gpiozero_has_it():
    pins = MockFactory().board_info.headers["J8"].pins
    assert tuple(pins[n].name.removeprefix("GPIO") for n in range(1, 41)) == header.LAYOUT


@pytest.mark.parametrize("name", [*shipped_names(), "loaded"])
def test_every_pin_is_drawn_and_listed(name, tmp_path):
    installation = shipped("biel-mett" if name == "loaded" else name)
    wirings = loaded(installation) if name == "loaded" else load_wiring(installation)
    write_sheets(installation, wirings, tmp_path, "en")
    for box in installation.boxes.values():
        page, uses = (tmp_path / f"{box.name}.html").read_text(), list(wirings[box.name].uses(box))
        drawn = pictures(page)
        assert page.count("☐") == len(uses)
        assert set(re.findall(r'<a href="#(.*?)"', page)) <= set(re.findall(r'<figure id="(.*?)"', page))
        for use in (use for use in uses if use.role != "interrupt"):
            texts = drawn["The header of the Pi" if use.pin.chip == "pi" else use.pin.chip]
            legend = "SERVO" if use.direction == "pulse" else use.direction.upper()
            beside = texts[texts.index(f"{legend} {use}") - 1]
            assert beside.removeprefix("GPIO").removeprefix("GP") == use.pin.name


def test_what_biels_sheet_says(tmp_path):
    assert main(["wiring", "biel-mett", "--out", str(tmp_path)]) == 0
    page = (tmp_path / "biel.html").read_text()
    texts = pictures(page)["out2"]  # at 0x25
    legs = {texts[n + 1]: (texts[n], texts[n + 2]) for n in range(0, len(texts), 3)}
    assert [legs[leg] for leg in ("A0", "A1", "A2")] == [("15", "3.3 V"), ("16", "ground"), ("17", "3.3 V")]
    assert (legs["SCL"], legs["GPA0"][0]) == (("12", "Pi pin 5 (bus 1)"), "21")
    assert "A servo keeps its arm" in page
    assert "dtparam=i2c_arm=on" in page
    with (tmp_path / "biel-parts.csv").open(encoding="utf-8-sig") as file:
        parts = {row["part"]: int(row["quantity"]) for row in csv.DictReader(file)}
    wanted = {"micro servo": 7, "twin-coil point motor": 8, "optocoupler PC817": 8, "supply 5 V, 5 A": 1}
    assert {part: parts[part] for part in wanted} == wanted


def test_a_station_without_wiring_gets_sheets_and_stays_as_it_is(tmp_path):
    station = tmp_path / "station"
    station.mkdir()
    text = shipped("starter").file.read_text().replace("[box.west]", '[box.west]\nlabel = "<b>A & B"')
    (station / "station.toml").write_text(text)
    assert main(["wiring", str(station), "--out", str(tmp_path / "out")]) == 0
    assert [file.name for file in station.iterdir()] == ["station.toml"]
    assert "&lt;b&gt;A &amp; B" in (tmp_path / "out/west.html").read_text()
    assert "OPEN while an axle is on it" in (tmp_path / "out/east.html").read_text()
    assert len(read_wiring(tmp_path / "out/east.assigned.toml", shipped("starter").boxes["east"]).inputs) == 6


def test_out_must_be_a_folder(tmp_path):
    file = shutil.copy(shipped("starter").file, tmp_path)
    assert main(["wiring", "starter", "--out", file]) == main(["wiring", "starter"]) == 2


def test_the_guide_has_the_starters_pins():
    guide = (shipped_folder() / "docs/first-pi.md").read_text()
    for name, wiring in load_wiring(shipped("starter")).items():
        for use in wiring.uses(shipped("starter").boxes[name]):
            assert f"| `{use.name}` | {header.PHYSICAL[use.pin.name]} |" in guide


def test_the_guides_train(starter):
    starter.do(
        """pull A
        expect signal-A proceed
        restore A
        expect A locked
        block start-field
        expect start-field red
        expect end-field red
        force pull A
        expect signal-A stop
        expect west.alarm on
        force restore A
        expect west.alarm off
        pull B
        expect signal-B proceed
        axles 1 K-end
        expect signal-B stop
        restore B
        block end-field
        expect start-field white
        expect end-field white
        expect A free"""
    )
