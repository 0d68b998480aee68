"""The shapes in which people write a table of routes."""

from pathlib import Path

import pytest

from blockwerk.catalog import load
from blockwerk.reading.problems import InputError
from blockwerk_hil import Bench
from command_line import blockwerk as blockwerk
from spreadsheets import as_workbook, read, turned

# Every shape below says this.
LOCKING = {
    "e1": ({"E": 1}, {"3": "+", "4": "+"}, {"e2", "n1"}),
    "e2": ({"E": 2}, {"3": "-", "4": "+"}, {"e1", "n1"}),
    "n1": ({"N": 1}, {"3": "+"}, {"e1", "e2"}),
}


def table(heading, first, second, third):
    return f"route;signal;aspect;{heading}\ne1;E;1;{first}\ne2;E;2;{second}\nn1;N;1;{third}"


def points(*cells):
    heading, first, *others = cells
    return table(f"excludes;{heading}", f"n1;{first}", *(f";{cell}" for cell in others))


def rivals(*cells):
    return table(*(f"{sign};{cell}" for sign, cell in zip(("3;4", "+;+", "-;+", "+;"), cells, strict=True)))


GROUPED = """\
Fahrstraße;Signal;Begriff;Weichen;;Feindliche Fahrstraßen;;
;;;3;4;e1;e2;n1
e1;E;Hp 1;+;+;;;x
e2;E;Hp 2;-;+;;;
n1;N;Hp 1;+;;x;;"""
SHAPES = {
    "signs": points("3;4", "+;+", "-;+", "+;"),
    "letters": points("3;4", "N;n", "R;N", "N;"),
    "letters and a dash for nothing": points("3;4", "N;N", "R;N", "N;-"),
    "words": points("3;4", "Normal;normal", "Reverse;Grundstellung", "normal;"),
    "flank marks": points("3;4", "+;(+)", "-*;+*", "[+];"),
    "lettered flank marks": points("3;4", "N;(N)", "R;N*", "N;"),
    "one column": points("Weichen", "3+ 4+", "3-, 4 +", "3+"),
    "one column, signs first": points("Weichenlage", "+3 +4", "-3 (+4)", "+3"),
    "one column, slashes": points("Fahrweg", "3+/4+", "3- / 4+", "3+"),
    "locks": points("3;4", "+;+", "-;+", "+;.").replace("excludes", "Locks"),
    "no heading for the route": points("3;4", "+;+", "-;+", "+;").replace("route", "Nr."),
    "group above the route": "Fahrstraße;;Signal;;Weichen\nNr;Bezeichnung;Name;Begriff;3;4;Ausschluss mit\n"
    "e1;Gleis 1;E;1;+;+;n1\ne2;Gleis 2;E;2;-;+\nn1;Ausfahrt;N;1;+",
    "one column, letters": points("Points", "3N 4N", "3R, 4 normal", "3: N"),
    "flank column": points("Points;Flank protection", "3+;4+", "3-;4+", "3+;-"),
    "flank column of dashes": points("3;4;Flankenschutz", "+;+;-", "-;+;-", "+;;-"),
    "normal and reverse": points("Points normal;Points (reverse)", "3, 4;-", "4;3", "3;"),
    "normal and reverse below": points("Points;\n;;;;Normal;Reverse", "3 4;", "4;3", "3;"),
    "plus and minus below": points("Weichen;\n;;;;+;-", "3 4;", "4;3", "3;"),
    "flank group": points("Weichen;;Flankenschutz\n;;;;3;4;4", "+;+;", "-;;+", "+;;"),
    "group of any name": points("West end;\n;;;;3;4", "+;+", "-;+", "+;"),
    "group above": ";;;;Points\n" + points("3;4", "+;+", "-;+", "+;"),
    "speed": points("3;4;Speed\n;;;;;;km/h", "+;+;60", "-;+;40", "+;;-"),
    "matrix": rivals("e1;e2;n1", ";;+", ";;", "+;;"),
    "matrix in capitals": rivals("E1;E2;N1", ";;+", ";;", "+;;"),
    "matrix with own lever": rivals("e1;e2;n1", "-;+;+", "+;-;", ";;-"),
    "matrix of crosses": rivals("e1;e2;n1", "\\;X;x", "x;\\;-", "x;o;\\"),
    "grouped": GROUPED,
    "titles within": GROUPED.replace("\nn1", "\nAusfahrten\nn1") + "\n+ = Grundstellung",
    "swiss aspects": GROUPED.replace("Hp ", "Fb"),
    "aspect in words": GROUPED.replace("Hp 1", "Fahrt").replace("Hp 2", "Langsamfahrt"),
    "aspect with the signal": "Fahrstr.;Signal;3;4;Ausschluss\ne1;E (Hp1);+;+;n1\ne2;E Hp2;-;+\nn1;N;+",
    "ditto": points("3;4", "+;+", "-;+", "+;").replace("e2;E", "e2;dto."),
    "a column for each signal": "Fahrstrasse;;;Signale;;Weichen;;Ausschluss\nNr.;von;nach;E;N;3;4;\n"
    "e1;West;1;Hp1;;+;+;n1\ne2;West;2;Hp2;Hp0;-;+;\nn1;1;West;;x;+;;",
}


def locking(found):
    return {row.route: (row.signals, row.signs, found.conflicts()[row.route]) for row in found.rows}


@pytest.mark.parametrize("saved", [str, as_workbook])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_locking(tmp_path, shape, saved):
    found = read(tmp_path, saved(SHAPES[shape]))
    assert (locking(found), found.points) == (LOCKING, ["3", "4"])


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "titles within"])
def test_the_routes_may_stand_in_columns(tmp_path, shape):
    assert locking(read(tmp_path, f"Signal box North\n\n{turned(SHAPES[shape])}")) == LOCKING


def test_merged_headings(tmp_path):
    upright = ["A1:A2", "B1:B2", "C1:C2", "D1:E1", "F1:H1", "B3:B4"]
    assert locking(read(tmp_path, as_workbook(GROUPED, upright))) == LOCKING
    assert locking(read(tmp_path, as_workbook(GROUPED, ["D1:E1", "F1:H1"]))) == LOCKING
    sideways = ["A1:B1", "A2:B2", "A3:B3", "A4:A5", "A6:A8"]
    assert locking(read(tmp_path, as_workbook(turned(GROUPED), sideways))) == LOCKING
    titled = as_workbook(SHAPES["titles within"], [*upright, "A5:H5"])
    assert locking(read(tmp_path, titled)) == LOCKING


def test_places_make_the_label_and_names_are_spelt_out(tmp_path):
    text = "Route;Signal;From;To;Description;Conflicts\n"
    text += "1A(M);S1;Up line;Bay;;A > 2, b/1\nA > 2;A;;2;Goods\nb/1;B"
    assert [(row.route, row.description, row.excludes) for row in read(tmp_path, text).rows] == [
        ("1A-M", "Up line - Bay", ["A-2", "b-1"]),
        ("A-2", "Goods (2)", []),
        ("b-1", "", []),
    ]


@pytest.mark.parametrize("route", ["entry", "exit", "no", "name", "r"])
def test_a_first_route_is_not_taken_for_a_heading(tmp_path, route):
    assert [row.route for row in read(tmp_path, f"route;signal;W1\n{route};A;\nb;B;+").rows] == [route, "b"]


@pytest.mark.parametrize("heading", ["Yard", "Block", "to", "Name", "R", "Weiche", "Gleissperre"])
def test_a_column_of_signs_stays_a_lever_whatever_its_name(tmp_path, heading):
    found = read(tmp_path, f"route;signal;{heading}\na;A;+\nb;B;-")
    assert [row.signs for row in found.rows] == [{heading: "+"}, {heading: "-"}]


UNCLEAR = [
    (points("3;Schlüssel", "+;-", "-;-", "+;-"), 1, "column 'Schlüssel' has only dashes"),
    (points("3;Schlüssel", "+;", "-;K2", "+;"), 1, "column 'Schlüssel', with 'K2', is not understood"),
    (points("3;4", "N;+", "R;-", "N;"), 3, "'-' in column '4' may mean reversed or nothing"),
    (points("3;4", "L;R", "R;R", "R;"), 2, "'L' in column '3' must be"),
    (points("Points", "3+ 4", "3-", "3+"), 2, "'4' has none"),
    (points("Points", "3+ 4+", "3-4+", "3+"), 3, "part them with spaces"),
    (points("Points;Flank", "3+;3-", "3-;", "3+;"), 2, "both normal and reversed"),
    (points("3;Block", "+;West", "-;", "+;"), 2, "as 'in West' or 'out West'"),
    (rivals("e1;e2;n1", ";;-", ";;", ";;"), 2, "'-' in column 'n1' is unclear"),
    (rivals("e1;e2;n1", ";x;+", ";;", ";;"), 2, "'+' in column 'n1' is unclear"),
    (rivals("e1;e3;n1", ";+;+", ";;", ";;"), 1, "unknown route 'e3'"),
    (GROUPED.replace("Hp 2", "Hp0"), 4, "must be an aspect"),
    ("route;signal;1;2\n1;A;+;+\nb;B;-;+", 2, "'1' is the name of a points lever already"),
    ("route;signal;W1\n;A;+\nb;B;-", 2, "has no route"),
    ("route;signal;W1\na2\nb;B;-", 2, "has no signal"),
    (turned(points("3;4", "+;+", "-;?", "+;")), 6, "'?' in column '4'"),
]


@pytest.mark.parametrize(("content", "line", "message"), UNCLEAR, ids=[case[2] for case in UNCLEAR])
def test_what_could_mean_two_things_is_refused(tmp_path, content, line, message):
    with pytest.raises(InputError) as raised:
        read(tmp_path, content)
    (problem,) = raised.value.problems
    assert problem.line == line
    assert message in problem.message


def test_import_ends_by_saying_how_it_read_the_table(blockwerk):
    Path("t.csv").write_text("route;signal;W1;Gs2;Yard;Overlap;Notes\na;A;+;+;+;50 m;new\nb;B;+\nc;C;-")
    assert blockwerk("import", "t.csv", "--out", "x").split("read as:\n")[1].splitlines() == [
        "  route: the route",
        "  signal: its signal",
        "  W1, Yard: a points lever",
        "  Gs2: the lever of a derailer",
        "  Overlap, Notes: not read",
        "note: column 'Yard' holds only signs, so it became a points lever",
        "note: column 'Overlap' was not read: add what it says to the station file",
        "These routes need the same points alike and may stand together. Exclude any that meet:",
        "  a and b",
    ]


def work(folder, steps):
    with Bench(load(folder)) as bench:
        for step in steps.split(", "):
            bench.do(step)


def test_a_route_has_the_lever_of_its_row(blockwerk):
    rows = "a;A;a/b;;+\nb;B;a/b;;\nc;C;7;8;\nd;D;none;;+\n9;9;9;;"
    Path("t.csv").write_text(f"Fahrstrasse;Signal;Hebel;Signalhebel;W1\n{rows}")
    blockwerk("import", "t.csv", "--out", "x")
    blockwerk("test", "x")
    work("x", "pull a-b a, refuse pull W1, refuse pull B, pull A, expect signal-A proceed, refuse set b")
    work("x", "refuse pull 8, pull 7, pull 8, expect signal-C proceed, pull 9, expect signal-9 proceed")
    work("x", "pull D, expect signal-D proceed, refuse pull W1")


def test_a_route_has_the_block_of_its_row(blockwerk):
    rows = "a;A;;Ein West;b\nb;B;;aus West;\nc;C;Ost;Ost;\nd;D;;-;"
    Path("t.csv").write_text(f"Fahrstrasse;Signal;nach;Streckenblock;Ausschluss\n{rows}")
    assert "line West ends in a box of that name; it is used both" in blockwerk(
        "import", "t.csv", "--out", "x"
    )
    blockwerk("test", "x")
    blockwerk("prove", "x")
    work("x", "set c, run c, finish c, pull c, refuse pull C")
    work("x", "set c, run c, finish c, set to-Ost, run to-Ost, finish to-Ost, pull c, pull C")
    work("x", "set from-West, pull b, refuse pull B")
