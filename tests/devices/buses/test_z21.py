import asyncio
import random
import re
from itertools import groupby

import pytest
import z21aio
from hypothesis import given, settings
from hypothesis import strategies as st
from z21aio.messages import XBusMessage
from z21aio.packet import Packet

from blockwerk.devices.buses.words import CLOSED, NOTHING, THROWN
from blockwerk.devices.buses.z21 import detectors, records
from blockwerk.reading.problems import InputError
from blockwerk_hil.stand_ins.z21 import Z21, dataset, lan_x
from layouts import PATIENCE, sleep, until

WIRING = """
chips.cs = {chip}
[inputs]
K = "cs:can/2.1"
T = "cs:sensor/1.1"
track-1 = "cs:can/2.2"
"W1.blades.normal" = "cs:closed/7"
"W1.blades.reversed" = "cs:thrown/7"
night = "cs:sensor/1.2"
[loads]
"W1.blades" = {{ type = "turnout", pin = "cs:accessory/7", travel = "300ms" }}
signal-A = {{ type = "mast", pin = "cs:mast/10", aspects = [0, 16, 4] }}
"""
K, T, TRACK = 2, 1, 4
THROW = bytes.fromhex("09 00 40 00 53 00 06 a8 fd")
RELEASE = bytes.fromhex("09 00 40 00 53 00 06 a0 f5")


class Station(Z21):
    def expect(self, kind, number, value):
        until(lambda: self.shows(kind, number) == value, lambda: self.commands)

    def changes(self, kind, number):
        return [value for value, _ in groupby(self.history(kind, number))]


def first(record, *fates):
    """The first datagrams with this record meet these fates, and all others arrive."""
    fates = list(fates)
    return lambda datagram: fates.pop(0) if fates and record in datagram else [0]


def reverse_and_clear(box):
    box.pull("W1")
    box.expect("W1.blades", "reversed")
    box.pull("a-2", "A")


@pytest.fixture
def station(keep, network):
    return keep(Station("udp", network))


@pytest.fixture
def start(station, run):
    def start(more="", wiring=WIRING):
        return run(wiring.format(chip=station.chip.replace(" }", more + " }")))

    return start


@pytest.fixture
def box(station, start):
    box = start()
    box.expect("W1.blades", "normal")
    box.expect("track-1", "clear")
    until(lambda: station.history("turnout", 7) and not station.coils)
    box.expect_no_alarm()
    return box


@pytest.mark.parametrize(
    ("ours", "printed"),
    [
        (records.show(1, 5), "0A 00 40 00 54 00 04 05 00 55"),  # 5.4
        (records.ask_can(records.ALL_DETECTORS), "07 00 C4 00 00 00 D0"),  # 10.1
        (records.ASK_POWER, "07 00 40 00 21 24 05"),  # 2.4
        (records.LOG_OFF, "04 00 30 00"),  # 2.2
        (records.LOG_ON, "08 00 50 00 03 00 08 00"),  # 2.16
    ],
)
def test_requests_are_as_the_specification_prints_them(ours, printed):
    assert ours == bytes.fromhex(printed)


def test_reports_are_read_as_the_specification_prints_them():
    said = bytes.fromhex("0F 00 80 00 01 01 00 C5 00 00 00 00 00 00 00")  # 7.1
    active = [each.pin for each in records.reports(said) if each.level]
    assert active == ["sensor/11.1", "sensor/13.1", "sensor/13.3", "sensor/13.7", "sensor/13.8"]
    events = ("61 00 61", "61 01 60", "61 02 63", "61 08 69", "81 00 81")  # the last is an emergency stop
    said = b"".join(bytes.fromhex("07 00 40 00" + each) for each in events)
    said += b"".join(lan_x(0x62, 0x22, state) for state in (0, 1, 2, 4, 0x20))
    assert [int(each.on) for each in records.reports(said)] == [0, 1, 0, 0, 1, 1, 0, 0, 0]
    said = b"".join(lan_x(0x43, 1, 0, state) for state in range(4))
    assert list(records.reports(said)) == [(257, word) for word in (NOTHING, THROWN, CLOSED, NOTHING)]
    values = {0x0000: None, 0x0100: False, 0x1000: True, 0x1100: True, 0x1201: True, 0x0001: None}
    for value, level in values.items():
        said = dataset(0xC4, 0x23, 0xD1, 3, 0, 7, 1, *value.to_bytes(2, "little"), 0, 0)
        assert list(records.reports(said)) == [("can/3.8", level, 0xD123)]


@settings(max_examples=200)
@given(st.sampled_from([0x18, 0x40, 0x51, 0x80, 0xC4]), st.binary(max_size=14), st.integers(1, 4))
def test_no_record_raises_and_one_that_is_cut_short_says_nothing(header, data, cut):
    list(records.reports(dataset(header, *data) + data))
    assert list(records.reports(dataset(header, *data)[:-cut])) == []


@pytest.mark.parametrize("number", [1, 4, 5, 256, 257, 2044])
def test_z21aio_makes_the_same_turnout_commands(number):
    def theirs(message):
        return Packet(0x40, message.to_bytes()).to_bytes()

    assert records.ask_accessory(number) == theirs(XBusMessage.get_turnout_info(number - 1))
    for output in (0, 1):
        for coil in (False, True):
            message = XBusMessage.set_turnout(number - 1, output, activate=coil, queue_mode=True)
            assert records.switch(number, output == 0, coil) == theirs(message)


def test_z21aio_is_another_throttle_on_the_stand_in(station, box, real_sockets):
    host, _, port = station.address.partition(":")

    async def throttle():
        async with await z21aio.Z21Station.connect(host, int(port), keep_alive=False) as z21:
            turnout, power = z21aio.Turnout(z21, 6), asyncio.Queue()
            assert (await turnout.get_state()).position == z21aio.TurnoutPosition.P1
            await turnout.switch(z21aio.TurnoutPosition.P0, queue_mode=False, activate_duration=0.01)
            z21.subscribe_track_power(power.put_nowait)
            await z21.voltage_off()
            assert await asyncio.wait_for(power.get(), PATIENCE) is False

    asyncio.run(throttle())
    assert station.history("turnout", 7) == [False, True]
    until(lambda: box.chips["cs"].astray() == {"accessory/7"})
    until(lambda: box.chips["cs"].track_power() == (False, 1))


def test_a_train_runs_through_the_example_and_the_box_logs_off(station, run_example):
    box = run_example("z21", "z21.invalid", station.address)
    assert box.alarms() == []
    box.pull("W1", "W2", "f-2", "F", "b-2", "B")
    for sensor, proceed, stop in (
        (2, ("turnout", 22, False), ("turnout", 21, True)),
        (1, ("mast", 102, 4), ("mast", 102, 0)),
    ):
        station.expect(*proceed)
        assert (station.shows("turnout", 1), station.shows("turnout", 2)) == (True, False)
        before = len(station.history(*stop[:2]))
        station.sense(sensor, True)
        until(lambda: station.history(*stop[:2])[before:][-1:] == [stop[2]])  # noqa: B023
        station.sense(sensor, False)
    box.expect("K-west", "clear")
    assert box.alarms() == []
    box.close()
    sleep(0.1)
    until(lambda: not station.clients)
    assert (station.coils, station.most_coils) == (set(), 1)


def test_the_offset_moves_accessories_but_no_mast(station, start):
    box = start(", offset = 4")
    reverse_and_clear(box)
    station.expect("mast", 10, 4)
    assert (station.shows("turnout", 11), station.history("turnout", 7)) == (True, [])


@pytest.mark.parametrize(
    ("way", "fate"),
    [
        ("inward", (THROW, [], [], [])),
        ("inward", (THROW, [0, 0.02])),
        ("inward", (RELEASE, [], [])),
        ("outward", (lan_x(0x43, 0, 6, 1), [], [], [], [])),
    ],
    ids=["order lost", "order doubled", "release lost", "answers lost"],
)
def test_a_coil_is_fired_once_and_switched_off(station, box, way, fate):
    setattr(station, way, first(*fate))
    reverse_and_clear(box)
    station.expect("mast", 10, 4)
    assert (station.history("turnout", 7), station.coils, box.alarms()) == ([False, True], set(), [])
    thrown, cleared = (next(c.at for c in station.commands if c.value is each) for each in (True, 4))
    assert cleared - thrown > 0.28


def test_an_order_that_arrives_after_its_release_leaves_no_coil_on(station, box):
    station.inward = first(THROW, [0.35])
    box.pull("W1")
    until(lambda: station.received.count(THROW) >= 2 and RELEASE in station.received and not station.coils)


def test_reports_that_are_lost_are_asked_for(station, box):
    station.broadcast = lambda flag, datagram: (
        Z21.broadcast(station, flag, datagram) if len(datagram) > 100 else None
    )
    station.sense(T, True)
    station.sense(TRACK, True)
    station.throw(7, True)
    box.expect("called", "on")
    box.expect("track-1", "steady")
    until(lambda: box.chips["cs"].astray())
    station.power(False, short=True)
    until(lambda: box.chips["cs"].track_power() == (False, 1))


def test_a_report_that_was_overtaken_is_no_edge():
    heard = []
    filtered = detectors.Detectors(["sensor/1.1"], False, lambda pin, level, news: heard.append(level))
    for at, level in ((0, False), (1, True), (1.01, False), (1.09, True), (2, False), (2.01, True)):
        filtered.take(records.Detector("sensor/1.1", level), at, True)
    assert heard == [False, True]
    for at in (2.09, 2.09, 2.18):
        assert heard == [False, True]
        filtered.take(records.Detector("sensor/1.1", False), at, True)
    assert heard == [False, True, False]


def test_trains_run_though_datagrams_are_lost_doubled_and_reordered(station, box):
    dice = random.Random(21)
    fates = [[0]] * 6 + [[], [], [0, 0.01], [0.03]]
    station.inward = station.outward = lambda datagram: dice.choice(fates)
    for points, route, aspect in ((True, "a-2", 4), (False, "a-1", 16)):
        box.work(points, "W1")
        box.expect("W1.blades", "reversed" if points else "normal")
        box.pull(route, "A")
        station.expect("mast", 10, aspect)
        station.sense(K, True)
        station.expect("mast", 10, 0)
        station.sense(K, False)
        box.expect("K", "clear")
        box.restore("A", route)
    until(lambda: not station.coils)
    assert station.history("turnout", 7) == [False, True, False]
    assert not [line for line in box.logged() if "does not answer" in line]


def test_a_signal_clears_again_after_a_short_circuit_though_can_detectors_see_no_voltage(station, box):
    box.pull("a-1", "A")
    station.expect("mast", 10, 16)
    station.power(False, short=True)
    sleep(0.8)
    station.power(True, short=True)
    until(lambda: station.changes("mast", 10) == [0, 16, 0, 16], lambda: (station.commands, box.logged()))


def test_a_can_detector_without_voltage_is_unknown_though_the_station_has_power(station, box):
    station.powered = False  # as behind a booster that tells nobody
    box.expect("track-1", "unknown")
    station.powered = True
    box.expect("track-1", "clear")


def test_a_can_detector_that_stops_answering_is_unknown(station, box):
    station.can_connected = False
    box.expect("K", "unknown")
    assert box.state("T") == "up"
    station.can_connected = True
    box.expect("K", "clear")


def test_old_firmware_is_named_and_other_signals_still_get_their_stop(station, start):
    station.firmware = 133
    aspects = '[["3 thrown"], ["3 closed"], ["4 closed"]]'
    distant = 'distant-A = {{ type = "mast", pin = "cs:accessory/3", aspects = ' + aspects + " }}"
    box = start(wiring=WIRING + distant)
    box.expect_alarm("it does not confirm the order for mast/10, which needs firmware 1.40")
    station.expect("turnout", 3, True)
    station.firmware = 140
    station.expect("mast", 10, 0)
    box.expect_no_alarm()


@pytest.mark.parametrize("state", [0x08, 0x20], ids=["Digital-MoBa", "specification"])
def test_the_programming_mode_is_dead_track(station, box, state):
    station.central_state = state
    station.babble(lan_x(0x61, 0x02))
    sleep(3)
    assert box.chips["cs"].track_power() == (False, 1)


@pytest.mark.parametrize("lost", [b"", THROW, RELEASE], ids=["nothing", "order", "release"])
def test_a_station_that_reads_one_record_of_a_datagram_works(station, start, lost):
    station.first_record_only = True
    box = start()
    box.expect_no_alarm()
    station.inward = first(lost, []) if lost else station.inward
    reverse_and_clear(box)
    station.expect("mast", 10, 4)
    station.sense(K, True)
    station.expect("mast", 10, 0)
    sleep(1)
    assert (station.shows("turnout", 7), station.coils, box.alarms()) == (True, set(), [])


def test_a_quick_restart_is_noticed_though_a_new_client_gets_a_flag(station, box):
    station.restart()
    box.expect_alarm("it has restarted")


def test_a_server_that_never_takes_the_box_on_is_told_from_one_that_fell_silent(station, start):
    station.silent = True
    start().expect_alarm("nothing there answers as a Z21 does")


def test_a_locked_z21_start_is_named(station, start):
    station.locked = True
    start().expect_alarm("z21 start that has not been unlocked")


def test_a_coil_is_switched_off_once_the_station_is_back(station, box):
    def fail_after_the_order(datagram):
        station.inward = (lambda datagram: []) if THROW in datagram else fail_after_the_order
        return [0]

    station.inward = fail_after_the_order
    box.pull("W1")
    box.expect_alarm("does not answer")
    assert station.coils == {(6, 0)}
    station.inward = lambda datagram: [0]
    until(lambda: not station.coils)


CHIP = 'chips.cs = { type = "z21", host = "127.0.0.1"%s }\n'
MISTAKES = {
    'chips.cs = { type = "z21" }': "'host'",
    **{
        f'chips.cs = {{ type = "z21", host = "{host}" }}': message
        for message, hosts in {
            "write its name or IP address": ("udp://z21", "z21:0", "z21:65536", "a..b", "::1"),
            "is not an IP address": ("127.0.0.256", "127.0.1", "0", "[1]"),
            "is not the address of one device": ("255.255.255.255", "0.0.0.0", "224.0.0.1", "[ff02::1]"),
        }.items()
        for host in hosts
    },
    CHIP % ", offset = 1": "must be 0 or 4",
    CHIP % ', pulse = "5s"': "from 20ms to 0.5s",
    CHIP % "" + 'inputs.K = "cs:sensor/12"': "a module and its input from 1 to 8",
    CHIP % "" + 'inputs.K = "cs:can/1.0"': "a module and its input from 1 to 8",
    CHIP % "" + 'inputs.K = "cs:sensor/21.1"': "the R-Bus has the modules 1 to 20",
    CHIP % ", offset = 4" + 'outputs.alarm = "cs:accessory/2041"': "accessories end at 2040",
    CHIP % "" + 'loads.signal-A = { type = "mast", pin = "cs:mast/2044", aspects = [0, 1, 2] }': "to 2043",
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_is_named_with_its_line(wire, text, message):
    with pytest.raises(InputError, match=r"cabin\.toml:[23]: .*" + re.escape(message)):
        wire(text)
