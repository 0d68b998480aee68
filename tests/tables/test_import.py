"""A locking table becomes a station, in whatever form it was saved, and comes back the same."""

import csv
import datetime
import io
import re
import zipfile
from itertools import permutations
from pathlib import Path

import openpyxl
import pytest

from blockwerk.catalog import load, shipped_names
from blockwerk.reading.problems import InputError
from blockwerk.tables.from_station import route_table
from blockwerk.tables.model import RouteTable, Row
from blockwerk.tables.reader import read_table
from blockwerk_hil import Bench, RefusedError
from command_line import blockwerk as blockwerk
from conftest import shipped
from spreadsheets import read, workbook

TABLE = """\
route,signal,aspect,W7,W8,excludes,description
m-1,M,1,+,,n-1,Von Büren
m-2,M,2,-,+,n-2 p,Vers Delémont
n-1,N,1,+,,,
n-2,N,3,-,+,,
p,P,1,,+,,Goods
"""
READ = RouteTable(
    ["W7", "W8"],
    [
        Row("m-1", {"M": 1}, {"W7": "+"}, ["n-1"], "Von Büren"),
        Row("m-2", {"M": 2}, {"W7": "-", "W8": "+"}, ["n-2", "p"], "Vers Delémont"),
        Row("n-1", {"N": 1}, {"W7": "+"}),
        Row("n-2", {"N": 3}, {"W7": "-", "W8": "+"}),
        Row("p", {"P": 1}, {"W8": "+"}, [], "Goods"),
    ],
)
HEADER, BODY = TABLE.split("\n", 1)
CELLS = list(csv.reader(io.StringIO(TABLE)))


def repacked(raw, change):
    with zipfile.ZipFile(io.BytesIO(raw)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet2.xml") else old.read(name))
    return saved.getvalue()


def with_cell(row, column, value):
    cells = [list(each) for each in CELLS]
    cells[row][column] = value
    return cells


FORMS = {
    "clean": TABLE,
    **{code: TABLE.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": TABLE.replace("\n", "\r\n"),
    "semicolons": "sep=;\n" + TABLE.replace(",", ";").replace("n-2 p", "n-2, p"),
    "unicode text": TABLE.replace(",", "\t").encode("utf-16"),
    "title": f"Signal box Büren, route table; 1931\n,,,\n\n{TABLE}\n , ,\n",
    "spaces": re.sub(r"[^,\n]+", "\xa0\\g<0> ", TABLE),
    "spaced quotes": re.sub(r"[^,\n]+", ' "\\g<0>" ', TABLE),
    "upper": f"{HEADER.upper()}\n{BODY}",
    "lower": f"{HEADER.lower()}\n{BODY}",
    "german": f"Fahrstraße,Signal,Fahrbegriff,W7,W8,Ausschlüsse,Beschreibung\n{BODY}",
    **{f"dash {ord(dash):x}": TABLE.replace("-", dash) for dash in "\u2013\u2014\u2212"},
    "apostrophes": re.sub(r"[^,\n]+", "'\\g<0>", TABLE),
    "decimals": TABLE.replace(",2,", ",2.0,"),
    "full signal names": TABLE.replace(",M,", ",signal-M,"),
    "second page": TABLE.replace("\np,", f"\n{HEADER}\np,"),
    "remarks": re.sub(r"(?m)^(?=.)", "Nr.,", TABLE),
    "xlsx": workbook([["Title"], [], *with_cell(2, 2, 2.0)]),
    "merged": workbook(CELLS, merge=["B2:B3", "E5:E6"]),
    "wrong size": repacked(workbook(CELLS), lambda xml: xml.replace(b"A1:G6", b"A1:B2")),
    "formula": repacked(
        workbook(with_cell(1, 3, "=D4")),
        lambda xml: re.sub(rb"><f>D4</f>.*?</c>", b' t="str"><f>D4</f><v>+</v></c>', xml),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_reads_the_same(tmp_path, form):
    assert read(tmp_path, FORMS[form]) == READ


MISTAKES = [
    (TABLE.replace("M,1,+", "M,1,x"), 2, "'x' in column 'W7' must be +, -, N, R or nothing"),
    (TABLE.replace("n-2 p", "n-2 P"), 3, "unknown route 'P'; did you mean 'p'?"),
    (TABLE.replace("n-2 p", "n-2,p"), 3, "column 8, which has no heading"),
    (TABLE.replace("N,3", "N,4"), 5, "'4' in column 'aspect' must be an aspect from 1 to 3"),
    (TABLE.replace("N,3", "N,1.5"), 5, "'1.5' in column 'aspect'"),
    (TABLE.replace("p,P", "p,"), 6, "has no signal"),
    (TABLE.replace("p,P", "p,P Q"), 6, "one aspect for each"),
    (TABLE.replace("p,P", "p,W8"), 6, "'W8' is the name of a points lever already, in line 1"),
    (TABLE.replace("p,P", "p,alarm"), 6, "uses that word itself"),
    (TABLE + "m-1,M,1", 7, "'m-1' is the name of a route already, in line 2"),
    (TABLE + ",M,1", 7, "has no route"),
    (TABLE + "q{1..9},M", 7, "cannot name a route"),
    (TABLE.replace("W8", "W7"), 1, "'W7' is the name of a points lever already"),
    (TABLE.replace("W8", "Begriff"), 1, "two columns are headed 'aspect'"),
    (TABLE.replace("Von", '"Von'), 2, "check the quotes"),
    ("a,A,1,+\n" + TABLE, 1, "looks like a route"),
    (TABLE.encode().replace("é".encode(), b"\xe9"), 3, "mixes UTF-8 with another encoding"),
    (BODY, 1, "no row has the headings"),
    (HEADER, 1, "no route below"),
    (HEADER + "\nr,S" * 2001, 1, "limit of 2000"),
    (HEADER + ",W" * 1000, 1, "1000 columns"),
    (workbook(with_cell(1, 3, "=D4")), 2, "'=D4' in column 'W7'"),
    (workbook(with_cell(5, 1, datetime.date(2020, 2, 1))), 6, "cannot name"),
    (workbook(CELLS, CELLS), None, "choose with --sheet"),
    (workbook(CELLS)[:900], None, "cannot be read as an xlsx workbook"),
    (repacked(workbook(CELLS), lambda xml: xml + b" " * (32 << 20)), None, "limit of 32 MiB"),
    (repacked(workbook(CELLS), lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), None, "XML entities"),
    (b"\xd0\xcf\x11\xe0", None, "old xls"),
]


@pytest.mark.parametrize(("content", "line", "message"), MISTAKES, ids=[case[2] for case in MISTAKES])
def test_a_mistake_is_named_with_its_line(tmp_path, content, line, message):
    with pytest.raises(InputError) as raised:
        read(tmp_path, content)
    (problem,) = raised.value.problems
    assert (problem.file, problem.line) == (tmp_path / "t", line)
    assert message in problem.message


def test_a_sheet_can_be_chosen(tmp_path):
    assert read(tmp_path, workbook(CELLS[:1], CELLS), sheet="Sheet2") == READ


def test_an_imported_table_locks_as_written(blockwerk):
    Path("t.csv").write_text(TABLE)
    blockwerk("import", "t.csv", "--out", "x")
    assert "exists already" in blockwerk("import", "t.csv", "--out", "x", status=2)
    assert "1 passed, 0 failed" in blockwerk("test", "x")
    blockwerk("prove", "x")
    installation, possible = load("x"), set()
    for first, second in permutations(installation.routes, 2):
        with Bench(installation) as bench:
            bench.do(f"set {first}")
            try:
                bench.do(f"set {second}")
                possible.add(frozenset((first, second)))
            except RefusedError:
                continue
    assert possible == {frozenset((route, "p")) for route in ("m-1", "n-1", "n-2")}
    told = [line.split() for line in blockwerk("table", "x").splitlines()]
    assert ["m-2", "M", "2", "-", "+", "n-2", "p", "Vers", "Delémont"] in told
    assert ["p", "o", "x", "o", "o", "\\"] in told


def test_the_table_of_the_manual_is_proved(blockwerk):
    manual = (Path(__file__).parents[2] / "docs/tables.md").read_text()
    Path("t.csv").write_text(re.search(r"```csv\n(.*?)```", manual, re.DOTALL)[1])
    blockwerk("import", "t.csv", "--out", "x")
    blockwerk("prove", "x")


AWKWARD = 'route,signal,7,description\n1-2,A,+,=1+1\n01,B,-,\'\'s <b>\nü,none,+,"@a, ""b"" \\ {}"\n'


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_awkward_cells_stay_text_and_come_back(blockwerk, ending, language):
    Path("t.csv").write_text(AWKWARD)
    blockwerk("import", "t.csv", "--out", "x")
    blockwerk("table", "x", "--out", out := Path(f"out.{ending}"), "--language", language)
    assert read_table(out) == read_table(Path("t.csv"))
    if ending == "csv":
        assert out.read_text().replace(";", ",").splitlines()[1:3] == [
            "'1-2,A,1,+,,'=1+1",
            "'01,B,1,-,,''s <b>",
        ]
    else:
        cells = [cell for row in openpyxl.load_workbook(out).worksheets[0] for cell in row if cell.value]
        assert {(cell.data_type, cell.number_format) for cell in cells} == {("s", "@")}
        assert {"=1+1", "+", "-", "01"} <= {cell.value for cell in cells}
    assert "s &lt;b&gt;" in blockwerk("table", "x", "--format", "html")


@pytest.mark.parametrize("name", shipped_names())
def test_the_table_of_a_shipped_station_comes_back(blockwerk, name):
    blockwerk("table", name, "--out", "t.csv")
    blockwerk("import", "t.csv", "--out", "x")
    blockwerk("table", "x", "--out", "again.csv")
    assert Path("again.csv").read_bytes() == Path("t.csv").read_bytes()
    assert route_table(load("x"), "en").conflicts() == route_table(shipped(name), "en").conflicts()


def test_what_another_lever_forbids_becomes_an_exclusion(tmp_path):
    (tmp_path / "station.toml").write_text(
        'format = 1\nname = "x"\n[box.b]\npoints.W = {}\nlever.R = {}\nlever.bolt = { points = "W-" }\n'
        'route.a = { locks = ["R", "bolt"] }\nroute.b = { locks = "R normal" }\nroute.c = { locks = "R" }'
    )
    rows = route_table(load(tmp_path), "en").rows
    assert [(row.signs, row.excludes) for row in rows] == [({"W": "-"}, ["b"]), ({}, ["a", "c"]), ({}, ["b"])]


def test_an_unknown_ending_is_refused(blockwerk):
    assert "or give --format" in blockwerk("table", "starter", "--out", "t.pdf", status=2)
    assert not Path("t.pdf").exists()
