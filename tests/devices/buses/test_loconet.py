"""What is peculiar to LocoNet. The contract of all buses is tested elsewhere."""

from itertools import groupby

import pytest

from blockwerk.reading.problems import InputError
from blockwerk.wiring.electrical import findings
from blockwerk_hil.stand_ins.loconet import LocoNet
from layouts import sleep, until

WIRING = """
chips.net = {{ type = "loconet", port = "{port}"{more} }}
[inputs]
K = "net:sensor/1"
T = "net:sensor/2"
night = "net:sensor/3"
track-1 = "net:sensor/4"
"W1.blades.normal" = "net:{normal}/7"
"W1.blades.reversed" = "net:{reversed}/7"
[loads]
"W1.blades" = {{ type = "turnout", pin = "net:turnout/7", travel = "200ms" }}
[loads.signal-A]
type = "mast"
pin = "net:turnout/9"
aspects = [["9 thrown"], ["10 thrown", "9 closed"], ["10 closed", "9 closed"]]
"""


class Layout(LocoNet):
    def expect(self, number, thrown, kind="turnout"):
        until(lambda: self.shows(kind, number) == thrown, lambda: self.commands)

    def asked(self):
        return sum(message[:3] == b"\xb0\x7b\x07" for message in list(self.heard))


@pytest.fixture
def start(keep, run, network):
    def start(over="pty", more="", detection=("closed", "thrown"), **things):
        layout = keep(Layout(over, network))
        vars(layout).update(things)
        box = run(WIRING.format(port=layout.port, more=more, normal=detection[0], reversed=detection[1]))
        return layout, box

    return start


def clear(layout, box):
    box.expect_no_alarm()
    box.expect("track-1", "clear")
    box.pull("a-1", "A")
    layout.expect(9, False)


@pytest.mark.parametrize("over", LocoNet.ways)
def test_a_train_runs_through_the_example(keep, run_example, over, network):
    layout = keep(Layout(over, network))
    box = run_example("loconet", "/dev/ttyACM0", layout.port)
    box.expect_no_alarm()
    box.pull("W1", "W2", "f-2", "F", "b-2", "B")
    for sensor, (proceed, stop) in ((2, (26, 25)), (1, (21, 21))):
        layout.expect(proceed, False)
        assert (layout.shows("turnout", 1), layout.shows("turnout", 2)) == (True, False)
        for active in (True, False) * 4:
            layout.sense(sensor, active)
        layout.expect(stop, True)
    assert box.alarms() == []
    box.expect("K-west", "clear")
    box.restore("F", "B", "f-2", "b-2")
    box.pull("a-2", "A")
    layout.expect(101, 4, "mast")
    box.close()
    sleep(0.1)
    assert [aspect for aspect, _ in groupby(layout.history("mast", 101))] == [0, 4, 0]
    assert (layout.history("turnout", 25), layout.coils) == ([True, True], set())
    assert not {message[0] for message in layout.heard} - {0xB0, 0xBB, 0xED}


def test_sensors_are_asked_at_the_start_and_one_that_does_not_answer_is_unknown(start):
    layout, box = start(occupied={1: False, 2: False, 3: True})
    box.expect("night", "on")
    assert (layout.asked(), box.state("track-1")) == (1, "unknown")
    assert [alarm.partition(":")[0] for alarm in box.alarms()] == ["section track-1 has not reported yet"]
    layout.sense(4, False)
    box.expect("track-1", "clear")
    assert not [line for line in box.logged() if "chatters" in line]


@pytest.mark.parametrize("seconds", [0.4, 1.1])
def test_modules_that_are_slow_to_answer_are_heard(start, seconds):
    _, box = start(answers_after=seconds)
    box.expect("K", "clear")
    box.expect("track-1", "clear")


def test_no_timer_runs_out_while_a_report_that_was_damaged_is_asked_for(start):
    layout, box = start()
    layout.sense(4, True)
    box.expect("track-1", "steady")
    layout.sense(4, False)
    sleep(0.1)
    layout.occupied[4] = True
    layout.babble(bytes.fromhex("B2 01 70 00"))
    box.expect("track-1", "leaving")
    assert until(lambda: (state := box.state("track-1")) != "leaving" and state) == "steady"


def test_a_throttles_command_that_the_station_refuses_brings_no_points_home(start):
    layout, box = start(thrown={7: True})
    box.expect("W1.blades", "normal")
    sleep(2)
    layout.throw(7, True)
    until(box.chips["net"].astray)
    layout.refuses = [True]
    layout.throw(7, False)
    sleep(2)
    assert (layout.shows("turnout", 7), box.chips["net"].astray()) == (True, {"turnout/7"})
    layout.throw(7, False)
    until(lambda: not box.chips["net"].astray())


@pytest.mark.parametrize(("address", "warnings"), [(2043, []), (2044, [False])])
def test_the_mast_that_all_decoders_obey_is_a_warning(wire, junction, address, warnings):
    wiring = wire(f"""
        chips.net = {{ type = "loconet", port = "/dev/x" }}
        loads.signal-A = {{ type = "mast", pin = "net:mast/{address}", aspects = [0, 1, 2] }}
    """)
    found = findings(junction.boxes["cabin"], {"cabin": wiring})
    assert [each.error for each in found if "every decoder" in each.message] == warnings


def test_points_that_the_station_remembers_as_thrown_are_brought_home(start):
    layout, box = start(thrown={7: True})
    until(lambda: box.state("W1.blades") == "normal")
    assert layout.history("turnout", 7) == [False]


def test_a_detector_that_fell_with_the_power_is_asked_before_it_is_believed(start):
    layout, box = start()
    layout.sense(4, True)
    box.expect("track-1", "steady")
    layout.power(False, short=True)
    until(lambda: box.chips["net"].track_power() == (False, 1))
    layout.power(True, short=True)
    box.expect("track.power", "on")
    assert box.chips["net"].track_power() == (True, 1)
    assert layout.asked() == 2
    box.expect("track-1", "steady")


@pytest.mark.parametrize("mishap", ["checksum", "cable"])
def test_a_report_that_may_have_been_lost_is_asked_for(start, mishap):
    layout, box = start()
    box.expect("track-1", "clear")
    layout.occupied[4] = True
    if mishap == "checksum":
        layout.babble(bytes.fromhex("B2 01 70 00"))
    else:
        layout.cable, before = False, len(layout.heard)
        # Only a question for the station's slot goes unanswered; commands have no answer in any case.
        until(lambda: sum(message[0] == 0xBB for message in layout.heard[before:]) > 1)
        layout.cable = True
    box.expect("track-1", "steady")


def test_only_contacts_are_detection_and_neither_the_echo_nor_the_decoders_outputs(start):
    layout, box = start(detection=("switch", "aux"))
    box.expect("track-1", "clear")
    box.pull("a-1", "A")
    layout.broadcast(0xB1, 6, 0x20)
    sleep(0.5)
    assert box.state("signal-A") == "stop"
    box.restore("A", "a-1")
    layout.broadcast(0xB1, 6, 0x70)
    layout.broadcast(0xB1, 6, 0x40)
    until(lambda: box.state("W1.blades") == "normal", lambda: box.state("W1.blades"))
    clear(layout, box)


def test_what_the_station_refuses_or_the_bus_loses_is_sent_again_in_order_and_fires_once(start):
    layout, box = start()
    until(lambda: box.state("W1.blades") == "normal")
    layout.refuses = [True, True, False, True, True]
    box.pull("W1")
    until(lambda: box.state("W1.blades") == "reversed" and not layout.refuses)
    layout.collisions = 1
    until(lambda: not layout.collisions)
    layout.refuses = [True, True]
    box.pull("a-2", "A")
    layout.expect(9, False)
    until(lambda: not layout.coils)
    assert layout.history("turnout", 7) == [True]
    assert [each[:2] for each in layout.commands[-2:]] == [("turnout/10", False), ("turnout/9", False)]
    assert box.alarms() == []


def test_a_station_that_refuses_everything_is_lost(start):
    layout, box = start()
    clear(layout, box)
    layout.refuses = [True] * 10_000
    box.restore("A")
    box.expect_alarm("refused every command")
    layout.refuses = []
    layout.expect(9, True)
    box.expect_no_alarm()


def test_an_interface_that_hears_only_itself_is_lost_and_no_coil_is_left_on(start):
    layout, box = start(more=', pulse = "500ms"')
    until(lambda: box.state("W1.blades") == "normal")
    box.pull("W1")
    until(lambda: (7, True) in layout.coils)
    layout.cable = False
    box.expect_alarm("no command station answers")
    box.restore("W1")
    layout.cable = True
    box.expect_no_alarm()
    until(lambda: not layout.coils)


@pytest.mark.parametrize("things", [{"master": False}, {"slots_show_power": False}])
def test_it_works_without_asking_the_station(start, things):
    layout, box = start(more=", ask_station = false", **things)
    clear(layout, box)
    layout.power(False)
    until(lambda: box.chips["net"].track_power() == (False, 1))


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("/dev/x", "socket://host:1234", "lbserver://HOST:1234"),
        ("/dev/x", "lbserver://host", "lbserver://HOST:1234"),
        ('"10 thrown"', '"1018 thrown"', "1017 to 1020"),
        ("turnout/7", "turnout/1017", "1017 to 1020"),
        ("turnout/7", "turnout/2041", "from 1 to 2040"),
        ("sensor/1", "sensor/0", "from 1 to 4096"),
        ('x" }', 'x", pulse = "5s" }', "'pulse' must be from"),
    ],
)
def test_a_wiring_that_will_not_do(wire, old, new, error):
    with pytest.raises(InputError, match=error):
        wire(WIRING.format(port="/dev/x", more="", normal="closed", reversed="thrown").replace(old, new))
