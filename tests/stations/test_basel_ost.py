"""Basel Ost against the tables of Dienstvorschrift 57a."""

from functools import cache
from itertools import combinations, product

import pytest

from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.line import KNOWN
from blockwerk.apparatus.points import Points
from blockwerk.catalog import load
from blockwerk.interlocking import planner
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.interlocking.look_ahead import after, normal_position
from blockwerk.interlocking.stored import Kept
from blockwerk_hil import Bench
from blockwerk_hil.bench import bench_wiring
from conftest import states_at_rest

BASEL = load("basel-ost")
BOX, NORMAL, WIRINGS = BASEL.boxes["box2"], normal_position(BASEL), bench_wiring(BASEL)
TRACKS = ["XXXV", "XXXIII", "XXXI", "I", "III", "V", "VII", "IX", "XI", "XIII", "XIV"]
SERVES = {  # III.A.1
    **dict.fromkeys("uteg", "XXXV-XIV"),
    **dict.fromkeys("pmih", "XI-XIV"),
    "k": "I-XIV",
    "f": "I-IX",
}


def span(text):
    first, _, last = text.partition("-")
    return TRACKS[TRACKS.index(first) : TRACKS.index(last or first) + 1]


def routes(text):
    """`ut V-IX, l` is u and t on tracks V to IX, and l. Without tracks, a letter has all its own."""
    found = []
    for item in text.split(","):
        letters, _, tracks = item.strip().partition(" ")
        for letter in letters:
            if letter in "ld":
                found.append(letter)
            else:
                found += [f"{letter}-{t}" for t in span(SERVES[letter]) if t in span(tracks or "XXXV-XIV")]
    return found


ROUTES = routes("utpmklegihfd")
SIMULTANEOUS = [  # III.A.3
    ("u V-XIV", "ld"),
    ("u V-VII", "pmih XI-XIV"),
    ("u XXXV-III", "t V-XIV, pm XI-XIV, k V-XIV, l, ih XI-XIV, f V-IX, d"),
    ("t V-XIV", "l, eg XXXV-III, d"),
    ("t V-VII", "pmih XI-XIV"),
    ("t XXXV-III", "pm XI-XIV, k V-XIV, l, ih XI-XIV, d"),
    ("p XI-XIV", "k I-VII, eg XXXV-IX, f I-IX"),
    ("p XIII-XIV", "ih XI"),
    ("m XI-XIV", "k I-VII, eg XXXV-IX"),
    ("k I-XIV", "d"),
    ("k V-XIV", "eg XXXV-III"),
    ("k I-VII", "ih XI-XIV"),
    ("l", "eg XXXV-XIV, d"),
    ("e V-XIV", "d"),
    ("e V-VII", "ih XI-XIV"),
    ("e XXXV-III", "ih XI-XIV"),
    ("e XXXV-I", "f V-IX"),
    ("e XXXV-III", "d"),
    ("g V-XIV", "d"),
    ("g V-VII", "ih XI-XIV"),
    ("g XXXV-III", "ih XI-XIV, d"),
    ("i XI-XIV", "f I-VII"),
]
TOGETHER = {frozenset(pair) for a, b in SIMULTANEOUS for pair in product(routes(a), routes(b))}
BY_DIRECTION = [  # III.B.7 a
    ("ue V-XIV", "23 24 26"),
    ("ue XXXV-III", "22 26"),
    ("t V-XIV", "24"),
    ("t XXXV-III", "22 23 24"),
    ("g V-XIV", "23"),
    ("g XXXV-III", "22 23"),
    ("k V-XIV", "25 28 28a"),
    ("k I-III", "22 23 24 25 28 28a"),
    ("f V-IX", "25 28 28a 29 29a"),
    ("f I-III", "22 23 24 25 28 28a 29 29a"),
    ("p", "21"),
    ("imh", "21 21a"),
    ("l", "20 27 27a 27b"),
    ("d", "20 21a"),
]
BY_TRACK = [  # III.B.7 b: for an exit, and in addition for an entry
    ("utkegf XIV", "9 11 13 14", "14a"),
    ("utkegf XIII", "9 11 13", "13a"),
    ("utkegf XI", "9 11", "11a"),
    ("utkegf IX", "9", "9a"),
    ("utkegf VII", "5 7", "7a"),
    ("utkegf V", "5 7", "5a"),
    ("uteg III", "3", "3a"),
    ("kf III", "3 3a", ""),
    ("uteg I", "1 3", "1a"),
    ("kf I", "1 1a 3", ""),
    ("uteg XXXIII-XXXI", "1 3 31", ""),
    ("uteg XXXV", "1 3 31 35", ""),
    ("pmih XIV", "11 13 14", "14a"),
    ("pmih XIII", "11 13", "13a"),
    ("pmih XI", "11", "11a"),
]
LISTED = {  # III.B.3 a: the trains that each signal protects
    "1": "uteg XXXV-I, kf I",
    "1a": "utk I",
    "3": "uteg XXXV-III, kf I-III",
    "3a": "ut III, kf III",
    "5": "ute V-VII, g V-XIV",
    "5a": "utk V",
    "7": "ute V-VII, g V-XIV",
    "7a": "utk VII",
    "9": "utegk IX-XIV, f IX",
    "9a": "utk IX",
    "11": "utegkmhpi XI-XIV",
    "11a": "utkmp XI",
    "13": "utegkmhpi XIII-XIV",
    "13a": "utkmp XIII",
    "14": "utegkmhpi XIV",
    "14a": "utkmp XIV",
    "31": "ue XXXV-XXXI",
    "35": "ue XXXV",
    "20": "ld",
    "21": "pimh",
    "21a": "mihd",
    "22": "ue XXXV-III, kf I-III",
    "23": "ue V-XIV, g, t XXXV-III, kf I-III",
    "24": "ue V-XIV, t, kf I-III",
    "26": "ue",
    **dict.fromkeys(("25", "28", "28a"), "kf"),
    **dict.fromkeys(("27", "27a", "27b"), "l"),
    **dict.fromkeys(("29", "29a"), "f"),
}
SHUNTING = {n for _, *columns in BY_DIRECTION + BY_TRACK for n in " ".join(columns).split()}
LIGHT_REPEATERS = {  # III.B.9
    "e": "E",
    "h": "H",
    "g XXXV": "G-XXXIII G-XXXV",
    "g XXXIII-XXXI": "G-XXXIII G-XXXV G-XXXI",
    "g I": "G-XXXI G-I",
    "g III": "G-III",
    "g V": "G-V",
    "g VII": "G-VII",
    "g IX": "G-IX",
    "g XI-XIV": "G-XI G-XIII G-XIV",
}
# The routes that one train takes over the installation, with {} for that of box II.
JOURNEYS = {
    "u": "bad-bahnhof-out {}",
    "t": "muttenz-out {}",
    "p": "muenchenstein-out {}",
    "d": "a2 {}",
    "e": "{} bad-bahnhof-in",
    "g": "{} muttenz-in",
    "i": "{} muenchenstein-in",
    "l": "{} b",
}


def signal_of(route):
    return "J" if route[0] == "i" else route[0].upper()


def lever_of(route):
    return signal_of(route) + "2" * (route in routes("uteg V-XIV, p XIII-XIV"))


def forbidding(route):
    rows = [signals for named, signals in BY_DIRECTION if route in routes(named)]
    for named, always, entering in BY_TRACK:
        if route in routes(named):
            rows += [always, entering if route[0] in "utkpm" else ""]
    return set(" ".join(rows).split()) | {name for name, named in LISTED.items() if route in routes(named)}


def expectations(route):
    """What the regulation says of the signals while this route alone is set."""
    forbidden = forbidding(route)
    lit = [n for named, names in LIGHT_REPEATERS.items() if route in routes(named) for n in names.split()]
    yield f"expect box2.{lever_of(route)} reversed"
    for name in "DEFGHJKLMPTU":
        yield f"expect box2.signal-{name} {'proceed' if name == signal_of(route) else 'stop'}"
        yield f"expect command.indicator-{name} {'white' if name == signal_of(route) else 'red'}"
    for name in SHUNTING:
        yield f"expect box2.signal-R{name} {'forbidden' if name in forbidden else 'allowed'}"
    yield f"expect signal-R40 {'forbidden' if route[0] in 'fd' else 'allowed'}"
    yield f"expect signal-R41 {'forbidden' if route[0] in 'mh' else 'allowed'}"
    for name in set(" ".join(LIGHT_REPEATERS.values()).split()):
        yield f"expect box2.repeater-{name} {'on' if name in lit else 'off'}"


def test_the_frame_has_the_routes_and_levers_of_the_regulation():
    def levers(box):
        return [part for part in BASEL.boxes[box].parts.values() if isinstance(part, Lever)]

    own = [route for route in BASEL.routes.values() if route.box == "box2"]
    assert len(ROUTES) == 71
    assert {route.name for route in own} == set(ROUTES)
    assert len({route.levers[0].part for route in own if len(route.levers) == 2}) == 15
    assert len({route.levers[-1].part for route in own}) == 17
    assert len(levers("command")) == 10
    remote = {p.local[1:] for p in levers("box2") if isinstance(p, Points) and p.source.startswith("II.3")}
    named = "114-115 116 123b 123a 124 125 126 128 129 192 193b 140b 140a 141b 141a 142b 142a"
    assert remote == set(named.split())
    assert {p.local for p in BOX.parts.values() if p.table.kind == "shunting-signal"} == {
        f"signal-R{name}" for name in SHUNTING
    }


def test_the_journeys_cover_the_routes_of_the_far_ends():
    assert set(" ".join(JOURNEYS.values()).split()) - {"{}"} == set(BASEL.routes) - set(ROUTES)


@pytest.mark.long
@pytest.mark.parametrize("letter", "utpmklegihfd")
def test_every_route_shows_its_signals_and_takes_two_trains_in_a_row(letter):
    with Bench(BASEL, wirings=WIRINGS) as bench:
        if letter == "u":
            bench.do("block box2.permission")  # it stays with the end that sent the last train
        normal, earlier = bench.world.all_states(), len(bench.world.notes())
        for route in routes(letter):
            for train in (1, 2):
                for leg in JOURNEYS.get(letter, "{}").format(route).split():
                    bench.do(f"set {leg}")
                    if leg == route and train == 1:
                        bench.do("\n".join(expectations(route)))
                    bench.do(f"run {leg}\nfinish {leg}")
                assert states_at_rest(bench) == normal, route
        assert bench.world.notes()[earlier:] == []


def test_the_moves_that_may_run_together_share_no_track():
    for pair in TOGETHER:
        a, b = ({stretch.name for stretch in BASEL.routes[name].way} for name in pair)
        assert len(a) > 2 < len(b)
        assert not a & b, pair


def planned(plan, states, route):
    for action in plan(BASEL, states, BASEL.routes[route]):
        states = after(BASEL, states, action)
    return states


def test_the_other_boxes_prevent_no_listed_pair_and_finishing_one_move_leaves_the_other():
    by_levers = {(lever_of(a), lever_of(b)): (a, b) for a, b in sorted(map(sorted, TOGETHER))}
    for first, second in by_levers.values():
        states = planned(planner.to_set, planned(planner.to_set, NORMAL, first), second)
        assert BASEL.routes[first].cleared.holds(states), (first, second)
        states = planned(planner.to_finish, states, first)
        assert BASEL.routes[second].cleared.holds(states), (first, second)
        states = planned(planner.to_finish, states, second)
        assert not [n for n, p in BASEL.parts.items() if isinstance(p, Lever) and states[n] != NORMAL[n]]


@cache
def lever_moves(route):
    actions = planner.to_set(BASEL, NORMAL, BASEL.routes[route])
    return [action for action in actions if action.part.box == "box2" and isinstance(action.part, Lever)]


class Frame:
    """Box II running alone, with every command and consent given: only its own locking can refuse."""

    def __init__(self):
        orders = [part for part in BOX.parts.values() if part.local.startswith("order-") and not part.owner]
        memory = dict.fromkeys(("step", "count", "target", "giving", "adrift"), 0)
        self.box = Interlocking(BOX, {part.name: Kept(part.family, "free", False, memory) for part in orders})
        self.box.start({})
        for neighbour, line in BOX.lines.items():
            heard = {0: (KNOWN, 0, 0)}
            for number, wire in enumerate(line.wires, len(line.shared)):
                heard[number] = (int(wire.leaf.holds(NORMAL | {"post22.consent": "reversed"})),)
            self.box.hear(neighbour, heard)

    def put(self, lever, position):
        for name, level in sorted(lever.levels_at(position).items(), key=lambda item: item[1]):
            if not lever.inputs[name].spare:
                self.box.sense(lever.terminal(name), level)
        assert self.box.states[lever.name] == position

    def attempt(self, route):
        """Work each lever of a route that the locking lets go, and return those."""
        worked = []
        for lever, move in lever_moves(route):
            if self.box.permits(lever.name, move.event):
                self.put(lever, move.dest)
                worked.append(lever)
        return worked

    def shows(self, route):
        return BASEL.routes[route].cleared.holds(self.box.states)

    def take_back(self, levers):
        """Put levers back and reset their repetition locks, as blocking back and a fresh command would."""
        for lever in reversed(levers):
            self.put(lever, "normal")
        for name in self.box.states:
            if name.endswith((".repetition", ".sequence-L")) and self.box.states[name] == "on":
                self.box.mechanisms[name].state = "off"
                self.box.moved(name, "off")
        self.box.settle()


@pytest.mark.long
@pytest.mark.parametrize("letter", "utpmklegihfd")
def test_the_running_interlocking_lets_exactly_the_listed_pairs_stand_together(letter):
    assert len(list(combinations(ROUTES, 2))) == 2485
    for first in routes(letter):
        frame = Frame()
        frame.attempt(first)
        assert frame.shows(first)
        alone = dict(frame.box.states)
        for second in (route for route in ROUTES if route != first):
            worked = frame.attempt(second)
            assert frame.shows(first), second
            listed = frozenset((first, second)) in TOGETHER
            assert frame.shows(second) == listed, (first, second)
            assert BASEL.routes[second].stands.holds(frame.box.states) == listed, (first, second)
            frame.take_back(worked)
            assert frame.box.states == alone, (first, second)
