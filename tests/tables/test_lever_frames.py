"""Lever against lever: read, worked, printed and read again."""

import random
import re
from pathlib import Path

import pytest

from blockwerk.catalog import load
from blockwerk.panel.description import describe
from blockwerk.reading.problems import InputError
from blockwerk.tables.reader import read_table
from blockwerk_hil import Bench, RefusedError
from command_line import blockwerk as blockwerk
from spreadsheets import as_workbook, read, turned

FRAME = """\
No.;Description;Released by;Locks;Locks both ways
1;Up distant;2;;
2;Up home;3;(5 when 4 reversed) 10;4
3;F.P.L. for 4 points;;;4
4;Loop points;;;
5;Siding points;;;
6-7;Spare;;;
8;Gate lock;(4 or 5);;(3 when 10 normal)
10;Down starter;;2;
"""
# The same from the signalman's side: for each lever, what may not be while it is over.
FORBIDDEN = {
    1: lambda over: 2 not in over,
    2: lambda over: 3 not in over or {4, 5} <= over or 10 in over,
    8: lambda over: not {4, 5} & over,
}


def is_free(lever, over):
    after = over ^ {lever}
    bolted = (lever == 4 and {2, 3} & over) or (lever == 3 and 8 in over and 10 not in over)
    return not bolted and not any(broken(after) for own, broken in FORBIDDEN.items() if own in after)


def test_every_move_of_an_imported_frame_is_as_its_table_says(blockwerk):
    Path("t.csv").write_text(FRAME)
    assert "signals: 1 2 10\npoints: 4 5\n" in blockwerk("import", "t.csv", "--out", "x")
    blockwerk("test", "x")
    blockwerk("prove", "x")
    seen, levers = set(), (1, 2, 3, 4, 5, 8, 10)

    def explore(bench, over):
        seen.add(over)
        for lever in levers:
            there, back = ("restore", "pull") if lever in over else ("pull", "restore")
            if not is_free(lever, over):
                with pytest.raises(RefusedError):
                    bench.do(f"{there} {lever}")
                continue
            bench.do(f"{there} {lever}")
            bench.do(f"expect signal-2 {'proceed' if 2 in over ^ {lever} else 'stop'}")
            if over ^ {lever} not in seen:
                explore(bench, over ^ {lever})
            bench.do(f"{back} {lever}")

    with Bench(load("x")) as bench:
        explore(bench, frozenset())
    assert {frozenset({1, 2, 3, 5, 8}), frozenset({2, 3, 4, 8})} <= seen


CONDITION = "(5 when 4 reversed)"
SAME = {
    **{
        text: FRAME.replace(CONDITION, text)
        for text in (
            "(5 w 4R)",
            "5 (unless 4N)",
            "(5W4R).",
            "5 (4R)",
            "5 (when 4 is reverse),",
            "[5 if 4-]",
            "(5 wenn 4 umgelegt)",
        )
    },
    "locks reversed": FRAME.replace("home;3;", "home;;3R "),
    "both ways in one column": FRAME.replace("10;4\n", "10, 4 B/W;\n"),
    "dashes": FRAME.replace("points;;;\n", "points;-;-;nil\n"),
    "spares in two rows": FRAME.replace("6-7;Spare;;;", "7;Spare\n06;Spare"),
    "spare across the row": FRAME.replace("Spare;;;", "Spare;Spare;Spare;Spare"),
    "continued": FRAME.replace(" 10;4\n", ";\n;;;10;4\n"),
    "from one side only": FRAME.replace("starter;;2;", "starter;;;"),
    "releases": FRAME.replace("ways\n", "ways;Releases\n")
    .replace("distant;2", "distant;")
    .replace("10;4\n", "10;4;1\n")
    .replace("Loop points;;;", "Loop points;;;;(8)"),
    "a release under locks": FRAME.replace("4 points;;;4", "4 points;;2;4"),
    "german": FRAME.replace(FRAME.split("\n")[0], "Hebel;Funktion;frei durch;sperrt;sperrt beidseitig"),
    "two heading rows": FRAME.replace("Locks;Locks both ways", "Locks;\n;;;Normal;Both ways"),
    "merged headings": as_workbook(
        FRAME.replace("Locks;Locks both ways", "Locks;\n;;;Normal;Both ways"), ["A1:A2", "C1:C2", "D1:E1"]
    ),
    "a column of conditions": FRAME.replace("ways\n", "ways;When\n").replace(
        f"{CONDITION} 10;4\n", "10;4\n;;;5;;4R\n"
    ),
    "workbook": as_workbook(FRAME),
    "turned": turned(FRAME),
}


@pytest.mark.parametrize("form", SAME)
def test_every_way_to_write_it_reads_the_same(tmp_path, form):
    assert read(tmp_path, SAME[form]) == read(tmp_path, FRAME)


@pytest.mark.parametrize(
    ("cell", "printed"),
    [
        ("2.3.4.", "2 3 4"),
        ("4-6, 2", "2 4 5 6"),
        ("2 to 4 & 6", "2 3 4 6"),
        ("2 or 3", "(2 or 3)"),
        ("(2 3 w 4N 5R)", "(2 when 4N 5R) (3 when 4N 5R)"),
        ("(2 when 4 and 5 normal)", "(2 when 4N 5N)"),
        ("(2 w 4N or 5R)", "(2 when 4N) (2 when 5R)"),
        ("(2 w 4N) or (3 w 4R)", "(2 when 4N) (3 when 4R)"),
        ("6 2 (4N) 3 (4R)", "6 (2 when 4N) (3 when 4R)"),
        ("2 or 3 (w 4N)", "(2 or 3 when 4N)"),
        ("2W4N, 3W4R", "(2 when 4N) (3 when 4R)"),
        ("2 when 4 normal, 6", None),
    ],
)
def test_a_cell_of_releases(tmp_path, cell, printed):
    text = f"lever;released by\n1;{cell}\n2-6"
    if printed is None:
        with pytest.raises(InputError, match="must say normal or reversed"):
            read(tmp_path, text)
    else:
        assert read(tmp_path, text).cells("en")[1][2] == printed


def test_a_column_for_each_lever(tmp_path):
    crossed = read(tmp_path, "Lever;1;2;3;4\n1;-;N;R;B\n2\n3\n4;;N")
    assert crossed == read(tmp_path, "Lever;Released by;Locks;Both ways\n1;3;2;4\n2\n3\n4;;2")


MISTAKES = [
    (FRAME.replace(CONDITION, "(5 w 4)"), 3, "must say normal or reversed"),
    (FRAME.replace(CONDITION, "(5)"), 3, "brackets whose meaning is not clear"),
    (FRAME.replace(CONDITION, "(5 w 4R"), 3, "not closed"),
    (FRAME.replace(CONDITION, "(5 or 6)"), 3, "only releases can be alternatives"),
    (FRAME.replace(CONDITION, "(5 w 4R) or (6 w 7R)"), 3, "'or' between brackets"),
    (FRAME.replace(CONDITION, "51"), 3, "unknown lever '51'"),
    (FRAME.replace(CONDITION, "2"), 3, "names lever 2 itself"),
    (FRAME.replace("distant;2;", "distant;2;3"), 2, "1 could never be pulled: it needs 3 reversed"),
    (FRAME.replace("ways\n", "ways;Detects\n").replace("10;4\n", "10;4;4\n"), 1, "column 'Detects'"),
    ("lever;locks\n1-2000;2001-4000\n2001-4000", None, "more locks than can be worked out"),
    (FRAME.replace("1;Up d", ";Up d"), 2, "has no lever"),
]


@pytest.mark.parametrize(("content", "line", "message"), MISTAKES, ids=[case[2] for case in MISTAKES])
def test_a_mistake_is_named_with_its_line(tmp_path, content, line, message):
    with pytest.raises(InputError) as raised:
        read(tmp_path, content)
    (problem,) = raised.value.problems
    assert problem.line == line
    assert message in problem.message


def random_frame(seed):
    draw = random.Random(seed)
    rows = ["lever;works;released by;locks;locks both ways"]
    for lever in range(1, 13):
        a, b, c, d, e = draw.sample([other for other in range(1, 13) if other != lever], 5)
        when = f"w {d}{draw.choice('NR')}" + draw.choice(["", f" {e}N"])
        cells = [draw.choice(["", "", f"({a} or {b})", f"({a} or {b} {when})"])]
        cells += [draw.choice(["", f"{other}", f"({other} {when})"]) for other in (b, c)]
        rows.append(";".join([str(lever), draw.choice(["", "signal", "points"]), *cells]))
    return "\n".join(rows)


@pytest.mark.parametrize(
    ("text", "ending", "language"),
    [(FRAME, "csv", "en"), (FRAME, "xlsx", "de"), *((random_frame(n), "csv", "de") for n in range(4))],
    ids=range(6),
)
def test_import_table_and_import_give_the_same_station(blockwerk, text, ending, language):
    Path("t.csv").write_text(text)
    blockwerk("import", "t.csv", "--out", "one/x")
    blockwerk("table", "one/x", "--out", out := f"out.{ending}", "--language", language)
    assert read_table(Path(out)) == read_table(Path("t.csv"))
    blockwerk("import", out, "--out", "two/x")
    assert Path("two/x/station.toml").read_text() == Path("one/x/station.toml").read_text()
    blockwerk("test", "two/x")


def station(text):
    Path("station.toml").write_text(f'format = 1\nname = "x"\n[box.b]\n{text}')


def printed(blockwerk, folder="."):
    return blockwerk("table", folder, "--format", "csv").replace("'", "").splitlines()[1:]


def test_levers_stand_in_the_order_of_their_numbers(blockwerk):
    station('lever.10 = { locks = ["2", "9 normal"] }\nlever.9 = {}\npoints.2 = {}\nlever.1 = {}')
    rows = [line.split() for line in blockwerk("table", ".").splitlines()[4:]]
    assert rows == [["1"], ["2", "points"], ["9"], ["10", "2", "9"]]
    parts = describe(load("."))["parts"]
    assert [name for name in parts if parts[name]["drawing"].get("numbered")] == ["b.1", "b.2", "b.9", "b.10"]


def test_the_locking_of_routes_is_printed_as_that_of_their_levers(blockwerk):
    station("""
        "points"."{4,5}" = {}
        lever.3 = { locks = "4 either" }
        signal."signal-{1,2}" = {}
        route.main = { signal = "signal-1", lever = "none", points = "4+", locks = "3", excludes = "out" }
        route.loop = { signal = "signal-1", lever = "none", points = "4- 5+", locks = "3" }
        route.out = { signal = "signal-2", lever = "none", points = "5+" }
    """)
    assert printed(blockwerk)[:2] == ["1,signal,3,(2 when 4N) (5 when 4R),4,", "2,signal,,5 (1 when 4N),,"]


def test_alternatives_of_any_position_are_printed_as_conditions(blockwerk):
    station('lever."{2,3}" = {}\nlever.1.locks = "2 normal or 3"\nlever.4.locks = "2 normal or 3 normal"')
    assert printed(blockwerk)[::3] == ["1,,(3 when 2R),,,", "4,,,(2 when 3R),,"]


def test_a_signal_heeds_a_forced_lever_only_while_the_condition_holds(blockwerk):
    station("""
        lever."{5,7}" = {}
        lever.1.locks = "5 normal when 7 normal"
        signal.signal-1 = {}
        route.a = { signal = "signal-1", lever = "none" }
    """)
    for steps, aspect in (("pull 1", "stop"), ("pull 7, pull 1", "proceed")):
        with Bench(load(".")) as bench:
            for step in (
                *steps.split(", "),
                "expect signal-1 proceed",
                "force pull 5",
                f"expect signal-1 {aspect}",
            ):
                bench.do(step)


@pytest.mark.parametrize(
    ("lock", "message"),
    [
        ("2 when 3", "is not a lock"),
        ("2 when 3 normal or 4 normal", "is not a lock"),
        ("2 when 9 normal", "unknown lever '9'"),
        ("2 when 1 normal", "names '1' itself"),
        ("2 or 3 either", "'either' cannot be"),
    ],
)
def test_a_conditional_lock_that_is_unclear_is_refused(blockwerk, lock, message):
    station(f'lever."{{2..4}}" = {{}}\nlever.1.locks = "{lock}"')
    assert message in blockwerk("check", ".", status=2)


def test_the_frame_of_the_manual_and_that_of_the_template_come_back(blockwerk):
    manual = (Path(__file__).parents[2] / "docs/tables.md").read_text()
    Path("t.csv").write_text(re.findall(r"```csv\n(.*?)```", manual, re.DOTALL)[-1])
    blockwerk("import", "t.csv", "--out", "manual")
    blockwerk("new", "template", "--template", "british-frame")
    assert printed(blockwerk, "manual") == printed(blockwerk, "template")


def test_a_lever_whose_routes_the_points_choose_is_drawn_as_a_signal_lever(blockwerk):
    blockwerk("new", "x", "--template", "british-frame")
    assert describe(load("x"))["parts"]["cabin.1"]["drawing"]["job"] == "signal"
