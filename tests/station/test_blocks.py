"""Each kind of block, worked on a small station."""

import pytest

from blockwerk.catalog import load
from blockwerk_hil import Bench, InputError, RefusedError

HEAD = 'format = 1\nname = "small"\n'
LINE = """
[[block]]
type = "line"
from = {{ field = "{0}.start", routes = "{0}-out" }}
to = {{ field = "{1}.end", routes = "{1}-in", contact = "K" }}
"""
PERMISSION = """
[[block]]
type = "permission"
from = { field = "west.permission", start = "start" }
to = { field = "east.permission", start = "start" }
"""
LEVER_FRAME = """
[box.BOX]
contact.K = {}
sensor.battery = { normally = "on" }
signal."signal-{In,Out}" = {}
route.BOX-out = { signal = "signal-Out", over = "K", excludes = "BOX-in" }
route.BOX-in = { signal = "signal-In", over = "K" }
"""
RELAY_BOX = """
[box.BOX]
contact.K = {}
section."{inner,outer}" = {}
signal."signal-{In,Out}" = { form = "light" }
route.BOX-out = { signal = "signal-Out", over = ["inner", "outer", "K"], released_after = "outer" }
route.BOX-in = { signal = "signal-In", over = ["K", "outer", "inner"], released_after = "inner" }
"""


def single_track(west=LEVER_FRAME):
    blocks = PERMISSION + LINE.format("west", "east") + LINE.format("east", "west")
    return HEAD + blocks + west.replace("BOX", "west") + LEVER_FRAME.replace("BOX", "east")


def journey(start, end):
    return "".join(f"set {r}\nrun {r}\nfinish {r}\n" for r in (f"{start}-out", f"{end}-in"))


@pytest.fixture
def station(tmp_path):
    def write(text):
        (path := tmp_path / "station.toml").write_text(text)
        return path

    return write


@pytest.fixture(params=[LEVER_FRAME, RELAY_BOX], ids=["lever frame", "relay box"])
def line(request, station):
    with Bench(station(single_track(request.param))) as bench:
        yield bench


def test_the_permission_goes_to_whoever_sends_and_stays_there(line):
    for start, end in [("west", "east"), ("east", "west"), ("east", "west"), ("west", "east")]:
        line.do(journey(start, end))
        line.do(f"expect {start}.permission white\nexpect {end}.permission red")
        line.do(f"expect {start}.start white\nexpect {end}.end white\nexpect {start}.alarm off")


def test_the_permission_is_held_from_the_signal_until_the_train_is_reported_back(line):
    for step in ["set west-out", "run west-out", "finish west-out", "set east-in", "run east-in"]:
        line.do(f"{step}\nrefuse block west.permission\nrefuse set east-out")
    line.do("finish east-in\nblock west.permission\nexpect east.permission white")


def test_a_signal_taken_back_does_not_free_the_permission(line):
    line.do("set east-out\nrestore east.Out\nrestore east-out")
    line.do("refuse block east.permission\nrefuse set west-out\nrefuse set east-out")


def test_nobody_may_send_while_the_permission_is_half_handed_over(line):
    line.do("block west.permission turns 3\nexpect west.permission mixed\nexpect east.permission mixed")
    parts = line.installation.parts
    for end in ("west", "east"):
        with pytest.raises(RefusedError, match="permission is only partly"):
            line.do(f"pull {end}-out\npull {end}.Out" if f"{end}.Out" in parts else f"pull {end}-out")


def test_on_a_dead_line_only_the_holder_may_send(line):
    line.do("line cut west east\nrefuse set east-out\nset west-out\nexpect west.signal-Out proceed")


def test_the_permission_outlasts_a_power_cut(line):
    line.do("block west.permission\npower off west\npower off east\npower on west\npower on east")
    line.do("expect west.permission red\nexpect east.permission white\npull east-out\npull east.Out")


def test_a_second_permission_made_by_hand_stops_both_ends(line):
    line.do("set west-out\nunseal east.permission\nhand east.permission\nexpect west.signal-Out stop")
    line.do("refuse set east-out\nexpect east.signal-Out stop\nexpect east.alarm on")


def test_a_permission_made_by_hand_sends_no_train_against_an_announced_one(line):
    line.do("set west-out\nrun west-out\nfinish west-out\nline cut west east")
    line.do("unseal east.permission\nhand east.permission\nexpect east.permission white")
    line.do("pull east-out\nrefuse pull east.Out")


def test_a_leaving_train_does_not_release_the_end_field_for_the_next_arrival(line):
    line.do(journey("west", "east") + "set east-out\nrun east-out\nfinish east-out")
    line.do("refuse block west.end\nset west-in\nrun west-in\nfinish west-in\nexpect east.start white")


def test_the_end_field_waits_for_the_rest_of_a_train_that_had_stopped(station):
    with Bench(station(single_track())) as bench:
        bench.do("set west-out\nrun west-out\nfinish west-out\nset east-in\naxles 2 east.K\njam east.K")
        bench.do(f"restore {bench.installation.routes['east-in'].levers[-1].part}")
        bench.do("refuse block east.end\nrepair east.K\nblock east.end\nexpect west.start white")


def test_a_chattering_contact_is_no_train(station):
    with Bench(station(single_track())) as bench:
        bench.do("set west-out\nrun west-out\nfinish west-out\nchatter east.K\nwait 5s")
        bench.do("refuse block east.end\nunseal east.end\nhand east.end\nexpect east.end white")


def test_the_key_release_needs_its_supply_when_the_train_passes(station):
    text = single_track().replace('contact = "K"', 'contact = "K", supply = "battery on"')
    with Bench(station(text)) as bench:
        bench.do("set west-out\nrun west-out\nfinish west-out\nfail east.battery\nset east-in\nrun east-in")
        bench.do("repair east.battery\nfinish east-in\nrefuse block east.end")
        bench.do("set east-in\nrun east-in\nfinish east-in\nexpect west.start white")


MECHANICAL = """
[[block]]
type = "mechanical"
from = { lever = "office.release" }
to = { routes = "e" }

[box.office]
lever.release = {}

[box.post]
signal.signal-E = {}
route.e = { signal = "signal-E" }
"""


def test_a_mechanical_release_serves_one_train(station):
    with Bench(station(HEAD + MECHANICAL)) as bench:
        for _ in range(2):
            bench.do("refuse pull e\nset e\nexpect release reversed\nrun e\nrestore E\nrefuse pull E")
            bench.do("refuse restore e\nfinish e\nexpect release normal\nexpect e normal")


def test_a_release_lever_half_way_back_lifts_nothing(station):
    with Bench(station(HEAD + MECHANICAL)) as bench:
        bench.do("set e\nrestore E\nrestore release halfway\nrefuse restore e")
        bench.do("pull release\nrefuse pull E")


COMMAND = """
[[block]]
type = "command"
from = { field = "office.give", locks = "knob" }
to = { field = "post.take", routes = "e" }

[box.office]
lever.knob = {}

[box.post]
signal.signal-E = {}
route.e = { signal = "signal-E" }
"""


def test_a_command_serves_one_train_and_holds_its_knob(station):
    with Bench(station(HEAD + COMMAND)) as bench:
        for _ in range(2):
            bench.do("expect give red\nexpect take red\nrefuse block give\nset e")
            bench.do("expect give white\nexpect take white\nrefuse restore knob\nrefuse block take")
            bench.do("run e\nrestore E\nrefuse pull E\nfinish e\nexpect knob normal")


DUTIES = """
[[box.west.duty]]
routes = "west-out"
needs = "east.ready reversed"
text = "east is not ready"

[[box.west.duty]]
steps = "block start"
needs = "west-out normal"

[box.east.lever]
ready = {}
"""


def test_a_duty_is_logged_but_hinders_nothing(station):
    with Bench(station(single_track() + DUTIES)) as bench:
        bench.do("pull west-out\npull west.Out\nexpect logged west duty east is not ready")
        bench.do("expect west.signal-Out proceed\nrestore west.Out\nblock west.start")
        bench.do("expect logged west duty west-out\nexpect west.start red")


def test_strict_makes_a_lock_of_each_duty(station):
    with Bench(station("strict = true\n" + single_track() + DUTIES)) as bench:
        bench.do("pull west-out\nexpect west.Out locked")
        with pytest.raises(RefusedError, match="east is not ready"):
            bench.do("pull west.Out")
        bench.do("force pull west.Out\nexpect west.signal-Out stop\nrestore west.Out")
        bench.do("pull ready\npull west.Out\nexpect west.signal-Out proceed\nrestore west.Out")
        bench.do("refuse block west.start\nrestore west-out\nblock west.start")


@pytest.mark.parametrize("strict", ["false", "true"])
@pytest.mark.parametrize("west", [LEVER_FRAME, RELAY_BOX], ids=["lever frame", "relay box"])
def test_set_and_finish_do_their_duties(station, strict, west):
    with Bench(station(f"strict = {strict}\n" + single_track(west) + DUTIES)) as bench:
        bench.do("set west-out\nexpect unlogged west duty\nexpect ready reversed\nrun west-out")
        bench.do("finish west-out\nexpect unlogged west duty\nexpect west.start red\nexpect ready normal")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"west.permission", start = "start"', '"west.permission", start = "end"', "not the start field"),
        (LINE.format("east", "west"), "", "unknown start field"),
        ('"east.permission"', '"west.other"', "different boxes"),
        ('"east.permission"', '"east.K"', "already the name of a contact"),
        ('"east.permission"', '"permission"', "say which box"),
        ('"east-in", contact = "K"', '"east-in"', "needs a 'contact' or 'released'"),
        ('routes = "west-out"', 'routes = "east-out"', "belongs to box 'east'"),
    ],
)
def test_mistakes_are_named(station, right, wrong, message):
    with pytest.raises(InputError, match=message):
        load(station(single_track().replace(right, wrong)))


def test_a_permission_does_not_take_a_consent_for_a_start_field(station):
    consent = '[[block]]\ntype = "consent"\nfrom.field = "east.give"\n'
    consent += 'to = { field = "west.take", routes = "west-out" }\n'
    text = single_track().replace('"west.permission", start = "start"', '"west.permission", start = "take"')
    with pytest.raises(InputError, match="'take' is not the start field"):
        load(station(text + consent))
