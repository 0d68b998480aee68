"""Electric routes, motor points, track circuits and light signals on a small station, sound and faulty."""

import pytest

from blockwerk.catalog import load
from blockwerk.reading.problems import InputError
from blockwerk_hil import Bench

STATION = """
format = 1
name = "halt"

[box.halt.section]
"{s1,s2,s3,s4,t1,t2}" = { length = 40 }

[box.halt.points]
W1 = { motor = true, section = "s1" }
W4 = { motor = true, section = "s4" }
X = { motor = true, blades = ["Xa", "Xb"], section = { Xa = "s2", Xb = "s3" } }

[box.halt.signal]
"signal-{A,B,C}" = { form = "light", aspects = 2, proved = true, reserve_red = true }

[box.halt.distant]
distant-A = { of = "signal-A", proved = true }

[box.halt.key]
emergency = { sealed = true }
halt = {}

[box.halt.route]
in-1 = { from = "west", to = "t1", signal = "signal-A", released_at = "s3" }
in-2 = { from = "west", to = "t2", signal = "signal-A", aspect = 2, released_at = "s3" }
out = { from = "t1", to = "west", signals = { signal-B = 1, signal-C = 1 }, released_after = "s1" }

[[box.halt.table]]
routes = "*"
emergency = "emergency"

[box.halt.bypass]
bypass = { sections = ["s3", "t1"], routes = "in-1" }

[box.halt.shunting-signal]
signal-V = { key = "V", falls_at = "s2", forbidden = "halt down" }

[tracks]
places = { "{west,spur,stub-a,stub-b}" = 100 }
runs = ["west signal-A W1+ Xa+ Xb+ W4+ signal-B t1", "W4- t2", "W1- spur", "Xa- stub-a", "stub-b Xb-"]
"""
WAYS = {"in-1": ["s1", "s2", "s3", "s4", "t1"], "out": ["s4", "s3", "s2", "s1"]}
BY_HAND = "restore in-1\nunseal emergency\npress emergency"


def station(folder, old="", new=""):
    assert old in STATION
    (folder / "station.toml").write_text(STATION.replace(old, new, 1))
    return load(folder / "station.toml")


@pytest.fixture(scope="module")
def halt(tmp_path_factory):
    return station(tmp_path_factory.mktemp("halt"))


@pytest.fixture
def bench(halt):
    with Bench(halt) as bench:
        yield bench


# Points


def test_points_that_do_not_arrive_keep_the_signal_at_stop(bench):
    bench.do("""
        fail W4.blades.reversed
        pull in-2
        expect logged halt alarm points 'W4' have not arrived
        expect signal-A stop
        expect route in-2 free
        restore in-2
        set in-1
        expect alarm off
    """)


@pytest.mark.parametrize("fault", ["fail X.Xb.normal", "jam X.Xb.reversed"])
def test_trailed_points_drop_the_signal_until_it_is_cleared_afresh(bench, fault):
    bench.do(f"""
        set in-1
        {fault}
        expect logged halt alarm points 'Xb' were trailed
        expect signal-A lamps red
        expect distant-A stop
        expect route in-1 locked
        repair {fault.split()[1]}
        expect signal-A stop
        set in-1
    """)


def test_points_without_detection_under_a_vehicle_are_reported_after_a_restart(bench):
    bench.do("""
        occupy s4
        power off halt
        fail W4.blades.normal
        power on halt
        wait 7s
        expect logged halt alarm points 'W4' were trailed or have lost their detection
    """)
    assert not bench.world.output("halt.W4.blades.normal")


@pytest.mark.parametrize("back_after", [0.15, 0.3, 0.45, 0.55, 1.0])
def test_coupled_motors_run_one_after_the_other_even_when_called_back(bench, back_after):
    running = []
    for seconds in (back_after, 1.5):
        bench.world.set({"halt.X": True})
        for tick in range(round(seconds * 100)):
            bench.world.wait(0.01)
            if tick == 5:
                bench.world.set({"halt.X": False})
            states = bench.world.states("halt")
            running.append("+".join(b for b in ("Xa", "Xb") if states[f"halt.X.{b}"].startswith("to-")))
    assert running[5] == "Xa"
    assert "Xa+Xb" not in running
    assert ("Xb" in running) == (back_after > 0.3)
    bench.do("expect X.Xa normal\nexpect X.Xb normal")


@pytest.mark.parametrize("section", ["s2", "s3"])
def test_no_points_move_under_a_vehicle_on_either_pair_of_blades(bench, section):
    bench.do(f"occupy {section}\nrefuse press X\nvacate {section}\npress X\noccupy {section}")
    bench.do("refuse prepare in-1\nforce pull in-1\nexpect X.Xa reversed\nexpect X.Xb reversed")


def test_points_ahead_of_a_train_stay_after_its_route_is_released(bench):
    bench.do("""
        set in-1
        run in-1 until s3
        expect route in-1 free
        finish in-1
        expect in-1 normal
        expect s4 clear
        refuse press W4
        refuse set in-2
        run in-1
        set in-2
    """)


def test_points_beyond_a_gap_in_the_circuits_wait_for_the_train(tmp_path):
    with Bench(station(tmp_path, 'motor = true, section = "s4"', "motor = true")) as bench:
        for arrives in ("occupy t2", "wait 61s"):
            bench.do("vacate t2\nset in-2\noccupy s1\noccupy s2\noccupy s3\nfinish in-2")
            bench.do(f"vacate s1\nvacate s2\nvacate s3\nrefuse press W4\n{arrives}\npress W4")


# Track circuits


@pytest.mark.parametrize("route", WAYS)
def test_no_flicker_releases_a_route_wherever_the_train_is(halt, route):
    way = WAYS[route]
    for reached in [None, *(way[:2] if route == "in-1" else way)]:
        for section in way:
            for disturb in ("flicker", "chatter"):
                with Bench(halt) as bench:
                    bench.do(f"set {route}" + (f"\nrun {route} until {reached}" if reached else ""))
                    bench.do(f"{disturb} {section}\nwait 3s\nexpect route {route} locked")


@pytest.mark.parametrize("section", WAYS["in-1"])
def test_a_flicker_drops_the_signal_and_is_named(bench, section):
    bench.do(f"""
        set in-1
        flicker {section}
        expect logged halt alarm section {section} flickers
        wait 3s
        expect signal-A stop
        expect alarm on
        set in-1
        expect alarm off
        run in-1
        expect route in-1 free
    """)


def test_a_flicker_ahead_of_a_departing_train_drops_its_signals(bench):
    bench.do("set out\nrun out until s4\nflicker s1\nexpect signal-B stop\nexpect signal-C stop")


@pytest.mark.parametrize("section", WAYS["in-1"])
def test_one_section_alone_is_no_train(bench, section):
    bench.do(f"set in-1\noccupy {section}\nvacate {section}")
    bench.do("expect route in-1 locked\nexpect signal-A stop\nexpect alarm on")


def test_a_stranger_on_the_releasing_section_is_not_the_train(bench):
    bench.do("""
        set in-1
        run in-1 until s1
        occupy s3
        expect logged halt alarm section s3 is occupied, out of turn for route 'in-1'
        expect route in-1 locked
    """)


def test_a_light_engine_releases_its_routes(bench):
    bench.do("stock length 20")
    bench.do("set in-1\nrun in-1\nfinish in-1\nset out\nrun out\nexpect route out free\nexpect alarm off")


# Keys behind seals


def test_a_bypassed_releasing_section_releases_nothing(bench):
    bench.do("""
        occupy s3
        refuse set in-1
        unseal bypass
        press bypass
        set in-1
        run in-1 until s2
        expect signal-A stop
        expect route in-1 locked
        expect bypass.active off
    """)


@pytest.mark.parametrize(
    "meanwhile",
    [
        "wait 121s",
        "power off halt\npower on halt",
        f"set in-1\n{BY_HAND}",
        "jam bypass\nset in-1\nrun in-1\nfinish in-1",
    ],
)
def test_a_bypass_is_not_kept_for_later(bench, meanwhile):
    bench.do("occupy t1\nunseal bypass\npress bypass\nexpect bypass.active on")
    bench.do(f"{meanwhile}\nexpect bypass.active off\nrefuse set in-1")


def test_a_bypass_lasts_while_its_route_waits_for_the_train(bench):
    bench.do("set in-1\nrun in-1\nunseal bypass\npress bypass\nset in-1\nwait 200s\nexpect signal-A proceed")


def test_the_emergency_key_releases_only_a_route_whose_switch_is_back(bench):
    bench.do("""
        set in-1
        refuse press emergency
        unseal emergency
        press emergency
        expect signal-A proceed
        restore in-1
        expect route in-1 locked
        press emergency
        set in-2
    """)


def test_an_emergency_key_that_sticks_does_nothing_behind_a_new_seal(bench):
    bench.do("unseal emergency\njam emergency\nreseal emergency\nset in-1\nrestore in-1")
    bench.do("expect route in-1 locked")


def test_an_emergency_release_leaves_the_points_to_a_train_under_way_for_a_minute(bench):
    bench.do(f"set in-1\nrun in-1 until s1\n{BY_HAND}\nexpect route in-1 free")
    bench.do("wait 58s\nrefuse press W4\nwait 3s\npress W4")


# Lamps


@pytest.mark.parametrize("lamp", ["green", "orange"])
def test_a_failed_lamp_puts_the_signal_to_stop(bench, lamp):
    bench.do(f"""
        set in-2
        fail signal-A.{lamp}
        expect logged halt alarm the {lamp} lamp of signal-A has failed
        expect signal-A lamps red
        expect distant-A lamps orange orange
        expect alarm on
    """)


def test_a_distant_does_not_wait_for_the_fault_of_its_main_signal_to_be_confirmed(bench):
    bench.do("set in-2")
    bench.world.fail("halt.signal-A.orange", False)
    bench.world.wait(0.1)
    bench.do("expect alarm off\nexpect distant-A stop")


def test_a_failed_lamp_stops_every_signal_of_the_route(bench):
    bench.do("set out\nfail signal-C.green\nexpect signal-B stop\nexpect signal-C stop")


def test_the_reserve_lamp_stands_in_for_the_red_one(bench):
    bench.do("fail signal-A.red\nexpect logged halt alarm red lamp of signal-A\nexpect signal-A lamps red")
    assert bench.world.output("halt.signal-A.reserve-red")
    bench.do("repair signal-A.red\nexpect signal-A lamps red\nexpect alarm off")


# Restarts


@pytest.mark.parametrize(("route", "section"), [(route, s) for route, way in WAYS.items() for s in way[:4]])
def test_a_restart_with_a_train_under_way_frees_no_points(bench, route, section):
    bench.do(f"set {route}\nrun {route} until {section}\npower off halt\npower on halt\nrestore {route}")
    bench.do("\n".join(f"expect signal-{name} stop" for name in "ABC"))
    bench.do(f"refuse pull {route}\nrefuse set in-2\nrefuse press W4")


def test_a_train_that_ran_while_the_box_was_off_leaves_its_route_locked(bench):
    bench.do("""
        set in-1
        run in-1 until s1
        power off halt
        run in-1
        power on halt
        expect logged halt alarm lost sight of its train
        expect route in-1 locked
    """)
    bench.do(f"{BY_HAND}\nset in-2")


# Advance signals


def test_an_advance_signal_and_a_route_over_its_section_exclude_each_other(bench):
    bench.do("""
        press V
        refuse pull in-1
        press halt
        pull in-1
        refuse press V
        expect signal-V forbidden
    """)


@pytest.mark.parametrize("event", ["occupy s2", "flicker s2", "power off halt\npower on halt"])
def test_an_advance_signal_goes_back(bench, event):
    bench.do(f"press V\nexpect signal-V allowed\n{event}\nvacate s2\nwait 3s\nexpect signal-V forbidden")


# Mistakes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["s3", "t1"]', '"s1"', "'s1' cannot be bypassed"),
        ("bypass = {", 'second = { sections = "t1", routes = "in-1" }\nbypass = {', "has a bypass for one"),
        ('released_at = "s3"', 'released_after = "t1"', "stops on 't1' and never leaves it"),
        ('released_at = "s3"', 'released_at = "t2"', "does not run over 't2'"),
        ('key = "V", ', "", "needs both a 'key' and 'falls_at'"),
        ('of = "signal-A"', 'of = "signal-A", routes = "out"', "none of the routes clears 'signal-A'"),
        ('of = "signal-A"', 'of = "signal-B", through = "in-2"', "ends where a route of 'signal-B' begins"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        station(tmp_path, old, new)
