"""Burgdorf against the tables of its regulation, chapters III and IV."""

import pytest

from blockwerk.catalog import wiring_folder
from blockwerk.interlocking import planner
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.interlocking.look_ahead import after, normal_position
from blockwerk.interlocking.network import Network
from blockwerk.reading.problems import InputError
from blockwerk.wiring.electrical import findings
from blockwerk.wiring.file import read_wiring
from blockwerk_hil import Bench
from conftest import shipped, states_at_rest

ONE, TWO = "green", "green orange"
CLEAR, SLOW, WARNING = "green green", "orange green", "orange orange"
A = ["A1", "A2", "A3", "A4", "A5"]
SIGNALS = "A J H K E B-A1 B-A2 B-A3 B-A4-5 D-A2 D-A3 D-A4 D-A5 D-E1-4 D-E1-10 F-A1 F-A2 FG-AC"
DISTANTS = "A J H K B D-A2-5 F-A1 F-A1-2 E-A1 G-A1"
AT_REST = {f"signal-{n}": "red" for n in SIGNALS.split()} | {
    f"distant-{n}": WARNING for n in DISTANTS.split()
}


def entries(letter, tracks, straight):
    signal = "J" if letter == "i" else letter.upper()
    return {
        f"{letter}-{track}": {f"distant-{signal}": CLEAR, f"signal-{signal}": ONE}
        if track in straight
        else {f"distant-{signal}": SLOW, f"signal-{signal}": TWO}
        for track in tracks
    }


ENTRIES = {
    **entries("a", A, ["A2"]),
    **entries("i", ["C1", *A], ["A3"]),
    **entries("k", ["E1-4", "E10-1", "C1", "C2-6", *A], ["E1-4", "E10-1"]),
    **entries("h", ["C1", *A], ["A4"]),
}
EXITS = {
    "b-C1": {"signal-B-A1": TWO},
    "b-A1": {"signal-B-A1": TWO},
    "b-A2": {"signal-B-A2": TWO},
    "b-A3": {"signal-B-A3": ONE},
    "b-A4": {"signal-B-A4-5": TWO},
    "b-A5": {"signal-B-A4-5": TWO},
    "f-C1": {"signal-FG-AC": TWO},
    "f-C2-6": {"signal-FG-AC": TWO},
    "f-A1": {"distant-F-A1-2": SLOW, "signal-F-A1": TWO},
    "f-A2": {"signal-D-A2": ONE, "signal-F-A2": ONE},
    **{f"f-{t}": {f"signal-D-{t}": TWO, "signal-F-A2": ONE} for t in ("A3", "A4", "A5")},
    "d-E1-4": {"signal-D-E1-4": ONE},
    "d-E1-10": {"signal-D-E1-10": ONE},
    "g-C1": {"signal-FG-AC": TWO},
    "g-C2-6": {"signal-FG-AC": TWO},
    "g-A1": {"distant-G-A1": SLOW, "signal-FG-AC": TWO},
    **{f"g-{t}": {f"signal-D-{t}": TWO, "signal-FG-AC": TWO} for t in A[1:]},
    "e-C1": {"signal-E": TWO},
    "e-A1": {"distant-E-A1": SLOW, "signal-E": TWO},
    **{f"e-{t}": {f"signal-D-{t}": TWO, "signal-E": TWO} for t in ("A2", "A3", "A5")},
    "e-A4": {"signal-D-A4": ONE, "signal-E": ONE},
}
SECOND_WAYS = [f"{letter}-{track}-41" for letter in "ifkg" for track in ("A4", "A5")]
FROM_EAST = {"A1": 16, "A2": 9, "A3": 2, "A4": 3, "A5": 4}
FROM_WEST = {"C1": 35, "A1": 36, "A2": 37, "A3": 24, "A4": 23, "A5": 21}
RECONSTRUCTED = {"C2-6": 48, "E1-4": 116, "E10-1": 116}
EXIT_POINTS = {"b": 8, "e": 39, "f": 65, "g": 118, "d": 118}
FAR_END = {"ab": "wynigen", "if": "lyssach", "he": "kirchberg", "kgd": "steinhof"}

_R51 = [f"{d}-{t}" for d in "kg" for t in ["C1", "C2-6", *A]] + ["i-C1", "f-C1", "f-C2-6"]
FORBIDDEN_BY = {
    "R3": ["k-E1-4", "k-E10-1", "d-E1-4", "d-E1-10"],
    "R51": _R51,
    "RH59": [route for route in _R51 if not route.endswith("A3")],
    "RH59-D1": _R51,
    "RH10": ["a-A5", "b-A5", "k-A5", "i-A5", "h-A5"],
}
ADVANCE = "71 82 1 2 3 4 5 7 10 21o 21w 22 23 24w 24o 27 36 37 40 41 42 80"


@pytest.fixture(scope="module")
def burgdorf():
    return shipped("burgdorf")


@pytest.fixture
def bench(burgdorf):
    with Bench(burgdorf) as bench:
        yield bench


def far_end(route):
    return next(name for letters, name in FAR_END.items() if route[0] in letters)


def shows(bench, lamps):
    """These lamps, and every other signal of the station at rest."""
    bench.do("\n".join(f"expect {name} lamps {lit}" for name, lit in (AT_REST | lamps).items()))


def protects(bench, row):
    for name, routes in FORBIDDEN_BY.items():
        bench.do(f"expect signal-{name} {'forbidden' if row in routes else 'allowed'}")


def away_from_normal(bench):
    states, parts = states_at_rest(bench), bench.installation.parts
    normal = normal_position(bench.installation)
    # Motor points and the permission stay as the last train left them.
    stay = tuple(name for name, part in parts.items() if not part.returns)
    follow = ("wire", "lever-lock")
    return {
        name: state
        for name, state in states.items()
        if state != normal[name] and not name.startswith(stay) and parts[name].table.kind not in follow
    }


def test_these_are_all_the_routes(burgdorf):
    far = [f"{name}-{way}" for name in FAR_END.values() for way in ("in", "out")]
    assert sorted(burgdorf.routes) == sorted([*ENTRIES, *EXITS, *SECOND_WAYS, *far])


@pytest.mark.long
@pytest.mark.parametrize("letter", "aihk")
def test_entries_show_their_aspects_and_release_at_their_points(bench, letter):
    for route in (route for route in [*ENTRIES, *SECOND_WAYS] if route[0] == letter):
        row, far = route.removesuffix("-41"), f"{far_end(route)}-out"
        track = row[2:]
        release = f"points-{(FROM_EAST if letter == 'a' else FROM_WEST | RECONSTRUCTED)[track]}"
        way = list(dict.fromkeys(s.section for s in bench.installation.routes[route].way if s.section))
        before = way[1 : way.index(next(name for name in way if name.endswith(f".{release}")))]
        assert letter != "a" or way[0] == "command.points-1"
        for watched in (True, False):
            bench.do(f"set {far}\nrun {far}\nfinish {far}\nset {route}")
            if watched:
                shows(bench, ENTRIES[row])
                protects(bench, row)
                bench.do(f"run {route} until {way[0]}")
                shows(bench, {})
                if before:
                    bench.do(f"run {route} until {before[-1]}")
                bench.do(f"expect route {route} locked\nrun {route} until {release}")
                bench.do(f"expect route {route} free")
            bench.do(f"run {route}\nfinish {route}")
            if track in A:
                bench.do(f"expect track-{track} occupied\nvacate track-{track}")
            assert away_from_normal(bench) == {}, route


@pytest.mark.long
@pytest.mark.parametrize("letter", "bfegd")
def test_exits_show_their_aspects_until_the_last_axle_leaves_the_exit_points(bench, letter):
    for route in (route for route in [*EXITS, *SECOND_WAYS] if route[0] == letter):
        row, far = route.removesuffix("-41"), f"{far_end(route)}-in"
        for watched in (True, False):
            bench.do(f"set {route}")
            if watched:
                shows(bench, EXITS[row])
                protects(bench, row)
                bench.do(f"expect signal-S {'on' if letter == 'g' else 'off'}")
                bench.do(f"run {route} until points-{EXIT_POINTS[letter]}\nexpect route {route} locked")
                shows(bench, EXITS[row])
            bench.do(f"run {route}\nexpect route {route} free")
            shows(bench, {})
            bench.do(f"finish {route}\nset {far}\nrun {far}\nfinish {far}")
            assert away_from_normal(bench) == {}, route


def exit_distant(route):
    """Note 1 of the tables: what a through run adds."""
    lamps = CLEAR if route in ("b-A3", "f-A2") else SLOW
    name = "B" if route[0] == "b" else "F-A1" if route == "f-A1" else "D-A2-5"
    return {f"distant-{name}": lamps} if route[0] in "bf" else {}


@pytest.mark.long
@pytest.mark.parametrize(("into", "out"), ["af", "ae", "ag", "ib", "hb", "kb"])
def test_through_runs_over_every_main_track(bench, into, out):
    for track in A:
        entry, exit_ = f"{into}-{track}", f"{out}-{track}"
        bench.do(f"set {entry}\nset {exit_}")
        shows(bench, ENTRIES[entry] | EXITS[exit_] | exit_distant(exit_))
        far = f"{far_end(exit_)}-in"
        bench.do(f"run {entry}\nrun {exit_}\nfinish {entry}\nfinish {exit_}")
        bench.do(f"set {far}\nrun {far}\nfinish {far}")
        assert away_from_normal(bench) == {}, track


@pytest.mark.parametrize(("entry", "exit_"), [("i-A5", "b-A4"), ("i-C1", "b-C1"), ("a-A4", "f-A2")])
def test_an_entry_into_another_track_is_no_through_run(bench, entry, exit_):
    bench.do(f"set {entry}\nset {exit_}")
    shows(bench, ENTRIES[entry] | EXITS[exit_])


def test_an_occupied_track_takes_one_train_for_each_press_of_its_bypass(bench):
    for track in A:
        bench.do(f"occupy track-{track}\nunseal bypass-{track}")
        for route in (f"{letter}-{track}" for letter in "aihk"):
            bench.do(f"refuse set {route}\npress bypass-{track}\nset {route}\nrun {route}")
            bench.do(f"expect route {route} free\nfinish {route}")
        bench.do(f"refuse set a-{track}")


def test_every_advance_signal_obeys_its_key(bench):
    for name in ADVANCE.split():
        bench.do(f"expect signal-V{name} forbidden\npress V{name}\nexpect signal-V{name} allowed")


# III a and the table of advance signals say which points belong to a track.
POINTS_IN = {"A1": "16 36", "A2": "9 16 37", "A3": "2 3 24 42", "A4": "3 4 23 27 41", "A5": "3 4 21"}


@pytest.mark.parametrize("track", A)
def test_a_bypass_covers_the_points_in_its_track_and_no_others(burgdorf, track):
    covered, normal = set(), normal_position(burgdorf)
    for name in (name for name in [*ENTRIES, *SECOND_WAYS] if name[0] in "aihk" and name[2:4] == track):
        route = burgdorf.routes[name]
        ready = before_the_switch(burgdorf, normal, route)
        armed = settled(burgdorf, ready | {f"command.bypass-{track}.active": "armed"})
        for section in {s.section for s in route.way if s.section and "points" in s.section}:
            number = section.rpartition("-")[2]
            assert not may_pull(burgdorf, route, ready | {section: "steady"})
            passes = may_pull(burgdorf, route, armed | {section: "steady"})
            assert passes == (number in POINTS_IN[track].split()), (name, section)
            covered |= {number} if passes else set()
    assert covered == set(POINTS_IN[track].split())


def settled(burgdorf, states):
    network = Network(burgdorf.rules, dict(states))
    network.stir_all()
    network.settle()
    return network.states


def before_the_switch(burgdorf, states, route):
    """With its releases given and its points right."""
    lying = {name: lie for at in route.lies for name, lie in lay(burgdorf, at.part, min(at.states)).items()}
    for action in planner.to_set(burgdorf, states, route):
        if action.part.name == route.levers[0].part:
            break
        states = after(burgdorf, states, action)
    return settled(burgdorf, states | lying)


def lay(burgdorf, points, lie):
    states = {points: lie}
    for part in (each for each in burgdorf.parts[points].children() if each.table.kind != "points-watch"):
        blades = part.table.kind == "blades"
        states[part.name] = lie if blades else "on" if part.name.endswith(lie) else "off"
    return states


def may_pull(burgdorf, route, states):
    return burgdorf.parts[route.levers[0].part].guard("pull reversed").holds(states)


def then(lies, over, onward):
    return [(f"{lies} {more}", f"{over} {further}") for more, further in onward]


# Where each order of the table in IV takes a move: how the facing points lie, and the sections and the track
# that it runs over, up to the next advance signal for it.
FROM_9 = [("W16+", "9 16 A2"), ("W16- W17+", "9 16 A1"), ("W16- W17-", "9 16 C1")]
FROM_2 = [("W3+", "2 3 A3"), ("W3- W4+", "2 3 4 A4"), ("W3- W4-", "2 3 4 A5")]
FROM_38 = [("W38-39+", "38 49"), ("W38-39-", "38 39")]
FROM_57 = [("W51-52+", "57 51 64 65"), *then("W51-52-", "57 51 52 60", [("W60+", "118"), ("W60-", "64 65")])]
FROM_37 = [
    *then("W37-38-", "37", FROM_38),
    *then("W37-38+", "37 55", [("W56-57+", "65"), *then("W56-57-", "", FROM_57)]),
]
WESTWARD = {
    "71": then("W1-2+", "1", FROM_9) + then("W1-2-", "1", FROM_2),
    "82": then("W8-9-", "8", FROM_9) + then("W8-9+", "8", FROM_2),
    "10": [("W4+", "4 A4"), ("W4-", "4 A5")],
    "21o": [("W21-", "21"), ("W21+ W23-24+", "21 23 27"), ("W21+ W23-24-", "21 23 24")],
    "23": [("W23-24+", "23 27"), ("W23-24-", "23 24")],
    "24w": [("", "24")],
    "41": [("W41-42+", "41 39"), *then("W41-42-", "41 42", FROM_38)],
    "42": then("", "42", FROM_38),
    "37": FROM_37,
    "36": then("W36-37+", "36", FROM_57) + then("W36-37-", "36", FROM_37),
}
FROM_23 = [("W23b+", "23 A4"), ("W23b-", "23 21 A5")]
EASTWARD = {
    **{name: [("W8-9+", "16 9 1"), ("W8-9-", "16 9 8")] for name in "12"},
    "3": [("W1-2+", "3 2 8"), ("W1-2-", "3 2 1")],
    **{name: [("W1-2+", "4 3 2 8"), ("W1-2-", "4 3 2 1")] for name in "45"},
    "24o": [("W23-24+", "24 A3"), *then("W23-24-", "24", FROM_23)],
    "27": then("", "27", FROM_23),
    "21w": [("", "21 A5")],
}
FALLS_AT = {"71": "1", "82": "8", "10": "4", "1": "16", "2": "16", "4": "3", "5": "3"}
IN_ITS_TRACK = {"24o": "a-A3", "27": "a-A4", "21w": "a-A5"}


def carried(burgdorf, states):
    """The states once the wires between the boxes have followed."""
    wires = (part for part in burgdorf.parts.values() if part.table.kind == "wire")
    return states | {wire.name: "on" if wire.fed_by.holds(states) else "off" for wire in wires}


@pytest.mark.parametrize("letter", "abihkefgd")
def test_advance_signals_are_locked_with_exactly_the_trains_that_they_would_meet(burgdorf, letter):
    named = {part.local: name for name, part in burgdorf.parts.items() if part.box in ("cabin", "command")}
    normal, tried = normal_position(burgdorf), set()
    opposing = EASTWARD if letter in "aefgd" else WESTWARD
    for route in (burgdorf.routes[name] for name in [*ENTRIES, *EXITS, *SECOND_WAYS] if name[0] == letter):
        ready = before_the_switch(burgdorf, normal, route)
        pieces = ((s.section or s.name).rpartition(".")[2].partition("-") for s in route.way[1:])
        way = {name for kind, _, name in pieces if kind in ("points", "track")}
        for name, moves in (WESTWARD | EASTWARD).items():
            for lies, over in moves:
                lying = {named[w[:-1]]: "normal" if w[-1] == "+" else "reversed" for w in lies.split()}
                if any(at.part in lying and lying[at.part] not in at.states for at in route.lies):
                    continue
                states = ready | {k: v for at in lying.items() for k, v in lay(burgdorf, *at).items()}
                head_on = name in opposing and not way.isdisjoint(over.split())
                locked = head_on or FALLS_AT.get(name, name.rstrip("ow")) in way
                locked |= IN_ITS_TRACK.get(name) == route.name
                standing = carried(burgdorf, states | {f"{route.box}.route.{route.name}": "locked"})
                key = burgdorf.parts[named[f"V{name}"]]
                assert key.guard("press").holds(standing) != locked, (route.name, name, lies)
                ordered = carried(burgdorf, states | {named[f"signal-V{name}"]: "allowed"})
                assert may_pull(burgdorf, route, ordered) != locked, (route.name, name, lies)
                tried.add(locked)
    assert tried == ({False} if letter == "d" else {True, False})


def test_a_layout_without_points_66b_keeps_its_wiring_file(burgdorf, tmp_path):
    box, file = burgdorf.boxes["cabin"], tmp_path / "cabin.toml"
    lines = (wiring_folder(burgdorf) / file.name).read_text(encoding="utf-8").splitlines()
    file.write_text("\n".join(line for line in lines if "W66b" not in line), encoding="utf-8")
    wiring = read_wiring(file, box)
    (warning,) = findings(box, {"cabin": wiring})
    assert not warning.error
    assert "'W66b' have no pin" in warning.message
    interlocking = Interlocking(box, {})
    interlocking.start({terminal: box.input(terminal).at_rest for terminal in wiring.inputs})
    assert burgdorf.parts["cabin.W66b"].proof.holds(interlocking.states)
    # With their motor wired they exist, and their detection must not be left out.
    file.write_text("\n".join(line for line in lines if "W66b" not in line or "out" in line), "utf-8")
    with pytest.raises(InputError, match=r"'W66b\.blades\.normal' has no pin"):
        read_wiring(file, box)
