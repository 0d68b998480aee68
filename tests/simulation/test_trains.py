"""Trains that know only the plan, and the accidents that befall them."""

from contextlib import ExitStack
from itertools import pairwise

import pytest

from blockwerk.reading.problems import InputError
from blockwerk_hil import Bench, StepError
from blockwerk_hil.scenarios.file import Reader
from conftest import shipped

# Each signal has a lever that locks nothing.
LOOP = """
points."W{1,2}" = {}
contact.K = {}
signal."signal-{A,B,C,F}" = {}
route.a = { signal = "signal-A", lever = "none" }
route.b = { signal = "signal-B", lever = "none" }
route.c = { signal = "signal-C", lever = "none" }
route.f = { signal = "signal-F", lever = "none" }
[tracks]
places = { "{west,east}" = 500, "track-{1,2}" = 300 }
runs = ["west signal-A> K <signal-B W1+ track-1 W2+ signal-C> <signal-F east", "W1- track-2 W2-"]
"""
ONE_SIGNAL = """
signal.signal-A = {}
route.a = { signal = "signal-A", lever = "none" }
"""


@pytest.fixture
def bench_of(station):
    with ExitStack() as stack:
        yield lambda text: stack.enter_context(Bench(station(f'format = 1\nname = "t"\n[box.c]\n{text}')))


def under(bench, train):
    return [leg.stretch.name for leg in bench.trains.find(train).legs if leg.stretch.length]


@pytest.mark.parametrize(
    ("steps", "told"),
    [
        ("pull A, send T past signal-A, send U past signal-A", "U runs into train T from behind at track-1"),
        ("pull A, pull F, send T past signal-A, send U past signal-F", "U meets train T head-on at track-1"),
        ("pull A, send T past signal-A until W1, pull W1", "points c.W1 move under train T"),
        ("pull A, send T past signal-A until signal-A, pull W1", "points c.W1 move ahead of train T"),
        ("pull A, send T past signal-A length 320, pull W1", "points c.W1 move under train T"),
        ("pull B, send T past signal-B until W1, pull W1", "wird unter Zug T umgestellt"),
    ],
)
def test_accidents_in_a_station_without_locking(bench_of, steps, told):
    bench_of(LOOP).do("\n".join([*steps.split(", "), f"expect accident {told}"]))


def test_a_train_follows_the_points_and_waits_for_its_own_group_signal(bench_of):
    bench = bench_of(LOOP)
    bench.do("pull W1\npull A\npull C\nsend T past signal-A\nrestore W1\nrefuse drive T")
    assert under(bench, "T") == ["track-2"]
    bench.do("pull W2\nrefuse send U past signal-C\ndrive T\nrefuse drive T\nexpect no accident")
    assert under(bench, "T") == ["east"]
    bench.do("pull F\ndrive T\nlift T\nrefuse send U past signal-B\nsend U past signal-F\nexpect no accident")
    assert under(bench, "U") == ["track-2"]


def test_a_contact_is_closed_only_while_a_wheel_is_on_it(bench_of):
    bench = bench_of(LOOP)
    bench.do("pull A\nsend T past signal-A until K\nexpect K holding\nwait 11s\nexpect K clear")
    assert not bench.world.inputs["c.K"]
    bench.do("drive T\nlift T\nsend U past signal-A for 10\nwait 11s\nexpect K closed")  # its second axle
    bench.do("lift U\nexpect K clear")


def test_a_train_that_sets_back_from_astride_a_contact_brings_each_axle_over_it_again(bench_of):
    bench = bench_of(LOOP)
    bench.do("pull A\nsend T past signal-A for 31")
    train, closings = bench.trains.find("T"), wheels_on(bench, "c.K")
    train.reverse()
    bench.trains.advance(train, metres=25)
    assert (len(closings), train.astride(), bench.world.inputs["c.K"]) == (6, [], False)


def wheels_on(bench, contact):
    """A list that will get the time of each closing."""
    times, set_levels = [], bench.world.set

    def noting(levels):
        times.extend([bench.stand.now()] * bool(levels.get(contact)))
        set_levels(levels)

    bench.world.set = noting
    return times


@pytest.mark.parametrize("step", ["send T past signal-A", "run a", "axles 12 K"])
@pytest.mark.parametrize(("stock", "gap"), [("", 11), ("gap 20", 20)])
def test_every_train_has_bogies_and_keeps_its_speed(bench_of, step, stock, gap):
    bench = bench_of(LOOP.replace('"none" }', '"none", from = "west", to = "track-1" }', 1))
    times = wheels_on(bench, "c.K")
    bench.do(f"speed 10km/h\nstock {stock}\npull A\n{step}")
    metres = [(after - before) * 10 / 3.6 for before, after in pairwise(times)]
    assert metres == pytest.approx(([2.5, gap, 2.5, 4] * 3)[:-1], abs=0.05)


def test_the_train_of_a_route_goes_where_the_points_lie(bench_of):
    bench = bench_of(LOOP.replace('"none" }', '"none", from = "west", to = "track-1" }', 1))
    bench.do("pull A\nrun a until K\nrestore A\npull W1\nexpect accident points c.W1 move ahead\nrun a")
    assert under(bench, "a") == ["track-2"]


SECTIONS = ONE_SIGNAL + 'section."{p,q,r}" = { length = 100 }\n[tracks]\nruns = ["p signal-A> q r"]'


def test_track_circuits_see_only_the_engine_of_a_pushed_train(bench_of):
    bench = bench_of(SECTIONS)
    bench.do("stock pushed\npull A\nsend T past signal-A for 39\nexpect q clear\nexpect p occupied")
    bench.do("drive T for 2\nexpect q occupied\nexpect p occupied\ndrive T for 16\nexpect p clear")


def test_a_train_can_be_lost_by_one_track_circuit_or_by_all(bench_of):
    bench = bench_of(SECTIONS)
    bench.do("pull A\nsend T past signal-A for 20\nlose T in q\nexpect q clear\nexpect p occupied")
    bench.do("lose T\nexpect p clear\ndrive T for 100\nexpect r clear\nfind T\nexpect q occupied")
    bench.do("expect r occupied\nexpect p clear")


@pytest.mark.parametrize("length", [8, 60, 130])
def test_an_axle_counter_counts_a_train_that_stops_again_and_again(biel, length):
    biel.do(f"set out-3\nsend T past signal-G1-3 length {length} for 1")
    while under(biel, "T") != ["single-line"]:
        if "biel.K-inner" in under(biel, "T")[1:]:
            biel.do("expect route-lock-out white")
        biel.do("drive T for 7")
    biel.do("expect route-lock-out red\nexpect biel.alarm off")


def test_a_diamond_a_derailer_and_points_of_no_box(bench_of):
    bench = bench_of("""
        lever.Sp = {}
        derailer.D = { lever = "Sp normal" }
        signal."signal-{A,B}" = {}
        route.a = { signal = "signal-A", lever = "none" }
        route.b = { signal = "signal-B", lever = "none" }
        [tracks]
        diamonds = ["X"]
        hand_points = ["H"]
        places = { "{n,e,s,w,spur}" = 100 }
        runs = ["w signal-A> X D e", "n signal-B> X H- s", "spur H+"]
    """)
    bench.do("""
        pull A
        pull B
        send T past signal-A until X
        send U past signal-B
        expect accident U runs into train T from the side at X
        refuse drive T
        lift T
        lift U
        send T past signal-A
        expect accident derailer c.D is on
        lift T
        send T past signal-A until X
        pull Sp
        expect accident derailer c.D moves ahead
        lift T
        send T past signal-B
        expect accident points H lie against train T
        lift T
        throw H reversed
        send T past signal-B
    """)
    assert under(bench, "T") == ["s"]


def test_barriers_and_a_fiddle_yard(bench_of):
    bench = bench_of(f"""{ONE_SIGNAL}
        lever.gates = {{}}
        [tracks]
        level_crossings = {{ road = "gates reversed" }}
        fiddle_yards = ["yard"]
        places = {{ west = 100 }}
        runs = ["west signal-A> road yard"]
    """)
    bench.do("""
        pull A
        send T past signal-A
        expect accident barriers of road are open
        lift T
        pull gates
        send T past signal-A until yard
        drive T for 100
        send U past signal-A length 900
        send V past signal-A until road
        restore gates
        expect accident barriers of road open before train V
    """)
    assert not bench.trains.named("U")


def test_a_train_goes_once_round_an_oval_and_works_its_sections(bench_of):
    bench = bench_of(f"""{ONE_SIGNAL}
        section."{{near,far}}" = {{}}
        [tracks]
        runs = ["near signal-A> far near"]
    """)
    bench.do("pull A\nsend T past signal-A until far\nexpect near occupied\nexpect far occupied")
    bench.do("drive T for 100\nexpect near clear\nrestore A\ndrive T\npull A\ndrive T\nexpect far clear")
    assert bench.trains.find("T").head == 800
    bench.do("lift T\nexpect near clear\nexpect no accident")


def test_a_train_ends_its_run_at_a_halt(bench_of):
    bench = bench_of(ONE_SIGNAL + '[tracks]\nplaces = { "{p,q,r}" = 100 }\nruns = ["p signal-A> q r"]')
    bench.do("pull A\nsend T past signal-A\nhalt q\nsend U past signal-A\nrefuse drive U")
    assert (under(bench, "T"), under(bench, "U")) == (["r"], ["q"])


def test_only_a_shunting_move_stops_at_a_shunting_signal(bench_of):
    bench = bench_of(
        ONE_SIGNAL
        + """
        shunting-signal."signal-{R,S}" = {}
        route.r = { signal = "signal-R", lever = "none" }
        route.s = { signal = "signal-S", lever = "none" }
        [tracks]
        places = { "{p,q,u,far}" = 100 }
        runs = ["p signal-A> q signal-R> u signal-S> far"]
    """
    )
    bench.do("pull A\nsend T past signal-A\npull R\nsend U past signal-R\nrefuse drive U")
    assert (under(bench, "T"), under(bench, "U")) == (["far"], ["u"])


def test_a_train_waits_at_a_signal_that_has_no_track_before_it(bench_of):
    bench = bench_of(
        ONE_SIGNAL
        + """
        contact.K = {}
        signal.signal-B = {}
        route.b = { signal = "signal-B", lever = "none" }
        [tracks]
        places = { far = 100 }
        runs = ["signal-A> K signal-B> far"]
    """
    )
    bench.do("pull A\nsend T past signal-A length 5\nrefuse drive T\nrefuse send T past signal-A")
    assert under(bench, "T") == ["c.K"]
    bench.do("restore A\npull B\nsend T past signal-B")
    assert under(bench, "T") == ["far"]


def test_a_train_comes_back_out_of_a_reversing_loop(bench_of):
    bench = bench_of("""
        points.W = {}
        signal."signal-{A,B}" = {}
        route.a = { signal = "signal-A", lever = "none" }
        route.b = { signal = "signal-B", lever = "none" }
        [tracks]
        places = { "{main,loop}" = 300 }
        runs = ["main signal-A> W+ loop", "W- <signal-B loop"]
    """)
    bench.do("pull A\nsend T past signal-A\npull W\npull B\ndrive T\nexpect no accident")
    assert under(bench, "T") == ["main"]


@pytest.mark.parametrize("after", ["", "wait 1s\n", "expect no accident\n", "expect accident head-on\n"])
def test_an_accident_that_is_not_expected_fails_the_scenario(station, after):
    path = station(f'format = 1\nname = "t"\n[box.c]\n{LOOP}').with_name("it.scenario")
    path.write_text(
        f"installation ./station.toml\npull A\nsend T past signal-A\nsend U past signal-A\n{after}"
    )
    failure = Reader().read(path).run()
    assert failure.line.number == 4 + bool(after)
    assert "train U runs into train T from behind at track-1" in failure.say("en")


def test_trains_on_routes_are_watched_but_fail_nothing_unasked(station):
    text = shipped("starter").file.read_text().partition("[[block]]")
    with Bench(station(text[0] + text[2][text[2].index("[box.") :])) as bench:
        bench.do("pull A\nrun departure\nexpect no accident\nrun departure\nwait 1s\nrun departure")
        with pytest.raises(StepError, match="from behind at open-line"):
            bench.do("expect no accident")
        bench.do("expect accident from behind\npull B\ndrive departure\nrun departure\nexpect no accident")
        with pytest.raises(StepError, match="there is no accident"):
            bench.do("expect accident")


@pytest.mark.parametrize(
    ("step", "told"),
    [
        ("send T past K-end", "unknown signal on the tracks 'K-end'"),
        ("send T past signal-A length 0", "must be a number from 1"),
        ("send T past signal-A until nowhere", "unknown piece of track 'nowhere'"),
        ("drive T length 5", "write this step as: drive TRAIN"),
        ("speed fast", "write this step as: speed 10km/h"),
        ("speed 10", "write this step as: speed 10km/h"),
        ("speed 0km/h", "the speed must be from 1 to 400km/h"),
        ("stock gap 0", "must be a number from 1"),
        ("stock pulled", "write this step as: stock"),
        ("run departure until K-end", "route departure does not run over K-end"),
        ("run departure until open-lin", "unknown section or piece of track 'open-lin'"),
    ],
)
def test_bad_steps(starter, step, told):
    with pytest.raises(InputError, match=told):
        starter.do(step)


def test_a_train_that_was_never_sent_is_found_before_anything_runs(tmp_path):
    (path := tmp_path / "it.scenario").write_text("installation starter\nsend T1 past signal-A\ndrive T2\n")
    with pytest.raises(InputError, match=":3: unknown train 'T2'"):
        Reader().read(path)
