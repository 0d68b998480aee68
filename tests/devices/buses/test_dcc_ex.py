from itertools import combinations, groupby

import pytest

from blockwerk.devices.buses.dcc_ex.replies import Replies, Tracks
from blockwerk.wiring.electrical import findings
from blockwerk_hil.stand_ins.dcc_ex import DccEx
from layouts import now, sleep, until

WIRING = """
chips.cs = {{ type = "dcc-ex", port = "{port}"{more} }}
[inputs]
K = "cs:sensor/1"
T = "cs:sensor/2"
night = "cs:sensor/3"
track-1 = "cs:sensor/4"
"W1.blades.normal" = "cs:closed/7"
"W1.blades.reversed" = "cs:thrown/7"
[outputs]
alarm = "cs:output/9"
[loads]
"W1.blades" = {{ type = "turnout", pin = "cs:turnout/7" }}
signal-A = {{ type = "mast", pin = "cs:mast/100", aspects = [0, 16, 4] }}
"""
BOTH = pytest.mark.parametrize("over", ["pty", "tcp"])


class Station(DccEx):
    def expect(self, kind, number, value):
        until(lambda: self.shows(kind, number) == value, lambda: self.commands)

    def changes(self, kind, number):
        return [value for value, _ in groupby(self.history(kind, number))]


@pytest.fixture
def start(keep, run, network):
    def start(over="pty", more="", **things):
        station = keep(Station(over, network))
        vars(station).update(things)
        return station, run(WIRING.format(port=station.port, more=more))

    return start


def clear(station, box):
    assert box.alarms() == []
    box.pull("a-1", "A")
    station.expect("mast", 100, 16)


@BOTH
def test_a_train_runs_through_the_example(keep, run_example, over, network):
    station = keep(Station(over, network))
    box = run_example("dcc-ex", "/dev/ttyACM0", station.port)
    assert box.alarms() == []
    box.pull("W1", "W2", "f-2", "F", "b-2", "B")
    for sensor, shown in ((2, [("accessory", 21, True), ("vpin", 164, True)]), (1, [("mast", 102, 4)])):
        for each in shown:
            station.expect(*each)
        assert (station.shows("turnout", 1), station.shows("accessory", 2)) == (True, False)
        for active in (True, False) * 4:
            station.sense(sensor, active)
        for kind, number, _ in shown:
            station.expect(kind, number, 0)
    assert box.alarms() == []

    box.expect("K-west", "clear")
    box.restore("F", "B", "f-2", "b-2")
    box.pull("a-2", "A")
    station.expect("mast", 101, 4)
    moved = station.history("turnout", 1), station.history("accessory", 2)
    box.close()
    sleep(0.1)
    assert station.changes("mast", 101) == [0, 4, 0]
    assert station.history("accessory", 21) == [False, True, False]  # an arm may hang on a solenoid
    assert (station.history("turnout", 1), station.history("accessory", 2)) == moved
    assert station.unexpected == []
    assert station.longest_burst < 64


def test_a_turnout_that_the_station_reports_is_detection_once_it_has_had_its_time(start):
    station, box = start()
    box.pull("W1")
    station.expect("turnout", 7, True)
    box.expect("W1.blades", "reversed")
    assert now() - next(each.at for each in station.commands if each[:2] == ("turnout/7", True)) > 0.9
    box.pull("a-2", "A")
    station.expect("mast", 100, 4)
    station.throw(7, False)
    station.expect("mast", 100, 0)
    box.expect_alarm("lost their detection")


def test_definitions_and_diagnostics_are_no_reports(start):
    station, box = start()
    station.say("<Q 2 22 1>\n<* got <Q 2> *>\n<Q 99><H 99 1><l 3 0 128 0><>\xff<Q 3>")
    box.expect("night", "on")
    assert (box.state("T"), box.alarms()) == ("up", [])


def test_nothing_that_happened_during_a_silence_is_a_press(start):
    station, box = start()
    clear(station, box)
    station.silent = True
    box.expect_alarm(f"chip 'cs' does not answer (DCC-EX on {station.port}: it has said nothing")
    box.expect("K", "unknown")
    station.occupied[2] = True
    station.silent = False
    box.expect("T", "held")
    station.expect("mast", 100, 0)
    assert (box.state("called"), station.history("mast", 100).count(16)) == ("off", 1)


def test_a_hung_loop_leaves_no_proceed(start, network):
    station, box = start()
    clear(station, box)
    with network.frozen(lambda thread: thread == box.name):
        station.expect("mast", 100, 0)
    box.expect_alarm("the controller's loop stood still")
    assert station.changes("mast", 100) == [0, 16, 0]


def test_a_restart_is_named_and_repeats_the_points(start):
    station, box = start()
    clear(station, box)
    station.restart()
    box.expect_alarm("it has restarted")
    station.expect("mast", 100, 0)
    until(lambda: station.history("turnout", 7) == [False] * 2)


@pytest.mark.parametrize(
    ("lacking", "alarm"),
    [
        ({"turnouts": {}}, "it has no turnout/7"),
        ({"outputs": {}}, "it has no output/9"),
        ({"unknown": "A"}, "it refuses <A 100 0>"),
        ({"unknown": "T"}, "<T 7 0>"),
        ({"occupied": dict.fromkeys((2, 3, 4), False)}, "contact K has not reported yet"),
    ],
)
def test_what_the_station_lacks_is_named(start, lacking, alarm):
    start(**lacking)[1].expect_alarm(alarm)


def test_a_station_that_starts_with_its_power_off_moves_nothing_unless_that_is_ignored(start):
    station, box = start(powered=False)
    box.expect_alarm("the track has no power")
    box.pull("a-1", "A")
    assert (box.state("track-1"), box.state("signal-A")) == ("unseen", "stop")
    station.power(True)
    station.expect("mast", 100, 16)
    at = {each[:2]: each.at for each in station.commands}
    assert at["mast/100", 16] - at["turnout/7", False] > 1

    box = start(more=", track_power = false", powered=False)[1]
    box.pull("a-1", "A")
    box.expect("signal-A", "aspect-1")


@pytest.mark.parametrize(
    ("said", "live"),
    [
        ("p0 A, p1 B, p1 PROG", False),
        ("p1 A, p0 B, p1 MAIN", True),
        ("= B MAIN, p1 A, p0 B, p1 MAIN", False),
        ("= A PROG, = B MAIN, p0 A, p1 B", True),
        ("p0, p1 MAIN", True),
        ("p1, p1 PROG", False),
    ],
)
def test_the_layout_has_power_while_every_track_that_feeds_it_has(said, live):
    tracks = Tracks()
    for first, *rest in map(str.split, said.split(",")):
        tracks.mode(*rest) if first == "=" else tracks.switched(first == "p1", "".join(rest))
    assert tracks.live(0) is live


@pytest.mark.parametrize("phase", range(15))
def test_a_short_circuit_is_heard_at_the_next_question_whether_the_station_tries_or_pauses(start, phase):
    station, box = start()
    sleep(1 + phase / 100)
    station.power(False, short=True)
    sleep(0.17)
    assert box.chips["cs"].track_power() == (False, 1)
    sleep(30)
    assert box.chips["cs"].track_power() == (False, 1)


def test_firmware_that_tells_neither_tracks_nor_currents_still_works(start):
    clear(*start(unknown="= JI JG"))


def test_a_list_of_sensors_that_overflows_the_network_buffer_is_named(start):
    many = dict.fromkeys(range(1, 300), False)
    clear(*start("pty", occupied=many))
    start("tcp", occupied=many)[1].expect_alarm("its list of sensors is too long for its network buffer")


def test_a_missing_expander_is_no_clear_track(start):
    station, box = start(more=", alive = [16]")
    box.expect_alarm("sensor 16 is not active, so its expander is missing")
    assert box.state("track-1") == "unknown"
    station.sense(16, True)
    box.expect("track-1", "clear")
    station.sense(16, False)
    box.expect("track-1", "unknown")


def test_an_aspect_that_the_station_refuses_is_a_warning(wire, junction):
    for highest, expected in ((31, []), (48, [False])):
        wiring = wire(WIRING.format(port="/dev/ttyACM0", more="").replace("16, 4]", f"{highest}, 4]"))
        found = findings(junction.boxes["cabin"], {"cabin": wiring})
        assert [each.error for each in found if "refuses any above 31" in each.message] == expected


@pytest.mark.parametrize(
    ("old", "new", "warned"),
    [
        ("mast/100", "mast/2043", False),
        ("mast/100", "mast/2044", True),
        ("output/9", "accessory/2040", False),
        ("output/9", "accessory/2041", True),
    ],
)
def test_an_address_that_all_decoders_obey_is_a_warning(wire, junction, old, new, warned):
    wiring = wire(WIRING.format(port="/dev/ttyACM0", more="").replace(old, new))
    found = findings(junction.boxes["cabin"], {"cabin": wiring})
    assert [each.error for each in found if "every decoder" in each.message] == [False] * warned


def test_a_station_that_is_not_there_is_an_alarm(run, tmp_path, real_sockets):
    run(WIRING.format(port=tmp_path / "unplugged", more="")).expect_alarm("unplugged")


def test_replies_are_the_same_however_they_are_cut():
    stream = b'junk<Q 1>\n<* a > b <q 1> *>\n<H 2<jT 3 C "x<q 1>">\r\n<**><a "\n<# 50><q'
    for a, b in combinations(range(len(stream)), 2):
        replies = Replies()
        found = [words for piece in (stream[:a], stream[a:b], stream[b:]) for words in replies.feed(piece)]
        assert found == [["Q", "1"], ["jT", "3", "C", '"x<q', '1>"'], ["#", "50"]]
