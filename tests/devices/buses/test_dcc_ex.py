import threading
from itertools import combinations

import pytest

from blockwerk.devices.buses import remote
from blockwerk.devices.buses.dcc_ex import driver as dcc_ex
from layouts import Station, until

WIRING = """
chips.cs = {{ type = "dcc-ex", port = "{port}" }}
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


@pytest.fixture
def start(keep, run):
    def start(over="pty", unknown="", **things):
        station = keep(Station(over, **{"sensors": (1, 2, 3, 4), "turnouts": [7], "outputs": [9], **things}))
        station.unknown = unknown
        return station, run(WIRING.format(port=station.port))

    return start


def clear(station, box):
    assert box.alarms() == []
    box.pull("a-1", "A")
    station.expect("A 100 16")


@BOTH
def test_a_train_runs_through_the_example(keep, run_example, over):
    station = keep(Station(over, sensors=(1, 2), turnouts=[1], outputs=[1]))
    box = run_example("dcc-ex", "/dev/ttyACM0", station.port)
    assert box.alarms() == []
    box.pull("W1", "W2", "f-2", "F", "b-2", "B")
    for sensor, proceed, stop in (
        (2, ["a 21 1", "z 164"], ["a 21 0", "z -164"]),
        (1, ["A 102 4"], ["A 102 0"]),
    ):
        for command in proceed:
            station.expect(command)
        assert (station.history("T 1")[-1], station.history("a 2 ")[-1]) == ("T 1 1", "a 2 0")
        for active in (True, False) * 4:
            station.sense(sensor, active)
        for command in stop:
            station.expect(command)
    assert box.alarms() == []

    box.expect("K-west", "clear")
    box.restore("F", "B", "f-2", "b-2")
    box.pull("a-2", "A")
    station.expect("A 101 4")
    moved = station.history("T"), station.history("a 2 ")
    box.process.terminate()
    assert box.process.wait() == 0
    assert station.history("A 101") == ["A 101 0", "A 101 4", "A 101 0"]
    assert (station.history("T"), station.history("a 2 ")) == moved
    assert station.unexpected == []
    assert station.longest_burst < 64


def test_a_turnout_that_the_station_reports_is_detection(start):
    station, box = start()
    box.pull("W1")
    box.expect("W1.blades", "reversed")
    box.pull("a-2", "A")
    station.expect("A 100 4")
    station.say("<H 7 0>\n")  # by somebody's throttle
    station.expect("A 100 0")
    box.expect_alarm("lost their detection")


def test_definitions_and_diagnostics_are_no_reports(start):
    station, box = start()
    station.say("<Q 2 22 1>\n<* got <Q 2> *>\n<Q 99><H 99 1><l 3 0 128 0><>\xff<Q 3>")
    box.expect("night", "on")
    assert (box.state("T"), box.alarms()) == ("up", [])


@BOTH
def test_silence_is_a_loss_and_nothing_that_happened_meanwhile_is_a_press(start, over, monkeypatch):
    station, box = start(over)
    clear(station, box)
    monkeypatch.setattr(dcc_ex, "SILENCE", 0.3)
    station.silent = True
    box.expect_alarm(f"chip 'cs' does not answer (DCC-EX on {station.port}: it has said nothing")
    box.expect("K", "unknown")
    station.sensors[2] = True
    monkeypatch.undo()
    station.silent = False
    box.expect("T", "held")
    station.expect("A 100 0")
    assert (box.state("called"), station.history("A").count("A 100 16")) == ("off", 1)


def test_a_hung_loop_leaves_no_proceed(start, monkeypatch):
    station, box = start()
    clear(station, box)
    monkeypatch.setattr(remote, "STALL", 0.7)
    released = threading.Event()
    box.inbox.put(released.wait)
    try:
        station.expect("A 100 0")
    finally:
        released.set()
    box.expect_alarm("the controller's loop stood still")
    assert station.history("A") == ["A 100 0", "A 100 16", "A 100 0"]


def test_a_restart_or_the_return_of_track_power_repeats_the_outputs(start):
    station, box = start()
    clear(station, box)
    station.say("<p0>\n<p1>\n<p1 MAIN>\n")
    until(lambda: len(station.history("T")) == len(station.history("A 100 16")) == 2)
    assert box.alarms() == []
    station.say("<iDCC-EX V-5.4.0 / MEGA / STANDARD_MOTOR_SHIELD G-0>\n")
    box.expect_alarm("it has restarted")
    station.expect("A 100 0")
    until(lambda: station.history("T") == ["T 7 0"] * 3)


@pytest.mark.parametrize(
    ("lacking", "alarm"),
    [
        ({"turnouts": []}, "it has no turnout/7"),
        ({"outputs": []}, "it has no output/9"),
        ({"unknown": "A"}, "it refuses <A 100 0>"),
        ({"unknown": "T"}, "<T 7 0>"),
        ({"sensors": (2, 3, 4)}, "contact K chatters or cannot be read"),
    ],
)
def test_what_the_station_lacks_is_named(start, lacking, alarm):
    start(**lacking)[1].expect_alarm(alarm)


def test_a_station_that_is_not_there_is_an_alarm(run, tmp_path):
    run(WIRING.format(port=tmp_path / "unplugged")).expect_alarm("unplugged")


def test_replies_are_the_same_however_they_are_cut():
    stream = b'junk<Q 1>\n<* a > b <q 1> *>\n<H 2<jT 3 C "x">\r\n<**><# 50><q'
    for a, b in combinations(range(len(stream)), 2):
        replies = dcc_ex.Replies()
        found = [words for piece in (stream[:a], stream[a:b], stream[b:]) for words in replies.feed(piece)]
        assert found == [["Q", "1"], ["jT", "3", "C", '"x"'], ["#", "50"]]
