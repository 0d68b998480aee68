"""What every bus promises, tried on its driver against its stand-in. A bus joins by having one."""

from contextlib import suppress

import pytest

from blockwerk.controller.chip_in_service import ChipInService
from blockwerk.devices.backends import beside
from blockwerk.devices.buses import orders
from blockwerk.devices.buses.words import AT_STOP, CLOSED, THROWN
from blockwerk.devices.mock import MockChip
from layouts import now, sleep, until

TRAVEL = 0.3


class Driver:
    """The chip as the controller works it: sensors 1 and 2, turnout 1, and signal A on addresses 5 and 6."""

    def __init__(self, layout, wire, box, solenoid=False):
        self.layout, self.edges, self.overheard, self.losses = layout, [], [], 0
        self.sensor, self.turnout = layout.pin("sensor", 1), layout.pin("turnout", 1)
        self.signal, self.mast = layout.pin("turnout", 5), layout.pin("mast", 9)
        distant = (
            f'distant-A = {{ type = "mast", pin = "bus:{self.mast}", aspects = {list(layout.aspects)} }}'
        )
        wiring = wire(f"""
            chips.bus = {layout.chip}
            inputs.K = "bus:{self.sensor}"
            inputs.T = "bus:{layout.pin("sensor", 2)}"
            [loads]
            "W1.blades" = {{ type = "turnout", pin = "bus:{self.turnout}", travel = "{TRAVEL}s" }}
            {distant}
            [loads.signal-A]
            type = "mast"
            pin = "bus:{self.signal}"
            solenoid = {str(solenoid).lower()}
            aspects = [["5 thrown"], ["6 thrown", "5 closed"], ["6 closed", "5 closed"]]
        """)
        runtime = layout.network.runtime
        self.chip = beside(MockChip(), wiring, runtime=runtime)["bus"]
        self.chip.overhear(lambda *heard: self.overheard.append(heard))
        self.chip.watch(lambda pin, level, at: self.edges.append((pin, level)))
        self._service = ChipInService("bus", wiring.chips["bus"], self.chip, list(wiring.uses(box)))
        self._service.on_loss = self._lost
        self._service.claim()
        self.levels, self._closing = {}, runtime.event()
        self._thread = runtime.start("loop", self._loop)

    def _lost(self, service):
        self.losses += 1
        service.write({self.signal: AT_STOP, self.mast: AT_STOP})

    def _loop(self):
        while not self._closing.wait(0.01):
            self.levels = self._service.visit(now(), 0) or {}

    def say(self, pin, word):
        self._service.write({pin: word})

    def expect(self, kind, number, value):
        until(lambda: self.layout.shows(kind, number) == value, lambda: self.layout.commands)

    def expect_level(self, level):
        until(lambda: self.levels.get(self.sensor) is level, lambda: (self.levels, self._service.fault))

    def clear(self):
        self.say(self.signal, AT_STOP + 1)
        self.expect("turnout", 5, False)

    def close(self):
        self._closing.set()
        self._thread.join()
        with suppress(OSError):
            self._service.make_safe()
        self.chip.close()


@pytest.fixture
def bus(layout, keep, wire, junction, monkeypatch):
    monkeypatch.setattr(orders, "REPEAT", 1.0)
    bus = keep(Driver(layout, wire, junction.boxes["cabin"]))
    bus.expect_level(False)
    bus.expect("turnout", 5, True)
    return bus


def test_orders_and_reports_arrive_and_the_last_word_is_stop(layout, bus):
    assert layout.history("turnout", 1) == []  # points stay as they lie until they are called
    for occupied in (True, False, True):
        layout.sense(1, occupied)
        bus.expect_level(occupied)
    assert bus.edges == [(bus.sensor, True), (bus.sensor, False), (bus.sensor, True)]
    for word, thrown in ((THROWN, True), (CLOSED, False)):
        bus.say(bus.turnout, word)
        bus.expect("turnout", 1, thrown)
    for number, aspect in enumerate(layout.aspects):
        bus.say(bus.mast, AT_STOP + number)
        bus.expect("mast", 9, aspect)
    bus.clear()
    steps = [each[:2] for each in layout.commands if each.pin in (bus.signal, layout.pin("turnout", 6))]
    assert steps[-2:] == [(layout.pin("turnout", 6), True), (bus.signal, False)]
    assert bus.chip.astray() == set()
    bus.close()
    bus.expect("turnout", 5, True)
    bus.expect("mast", 9, layout.aspects[0])
    assert layout.history("turnout", 1) == [True, False]


def test_a_stop_that_was_missed_comes_again_but_neither_points_nor_a_flood(layout, bus):
    bus.say(bus.turnout, THROWN)
    bus.expect("turnout", 1, True)
    bus.clear()
    layout.deaf = True
    bus.say(bus.signal, AT_STOP)
    sleep(0.3)
    layout.deaf, before, since = False, len(layout.history("turnout", 5)), now()
    until(lambda: layout.history("turnout", 5)[before:].count(True) >= 2)
    assert len(layout.history("turnout", 5)[before:]) <= (now() - since) / orders.REPEAT + 2
    assert (layout.history("turnout", 1), bus.losses) == ([True], 0)


@pytest.mark.parametrize("short", [False, True])
def test_what_was_ordered_on_dead_track_is_done_once_when_the_power_is_back(layout, bus, short, monkeypatch):
    if not layout.tells_power:
        pytest.skip("this bus says nothing of the track power")
    bus.clear()
    monkeypatch.setattr(orders, "REPEAT", 1000)
    layout.power(False, short)
    until(lambda: bus.chip.track_power() == (False, 1))
    bus.say(bus.signal, AT_STOP)
    bus.say(bus.turnout, THROWN)
    sleep(TRAVEL + 0.1)
    assert bus.chip.travelling() == {bus.turnout}
    layout.power(True, short)
    bus.expect("turnout", 5, True)
    bus.expect("turnout", 1, True)
    until(lambda: not bus.chip.travelling())
    sleep(0.6)

    layout.power(False, short)
    until(lambda: bus.chip.track_power() == (False, 2))
    stops = len(layout.history("turnout", 5))
    layout.power(True, short)
    until(lambda: bus.chip.track_power()[0])
    until(lambda: len(layout.history("turnout", 5)) > stops and not bus.chip.travelling())
    assert (layout.history("turnout", 1), bus.chip.track_power(), bus.losses) == ([True], (True, 2), 0)


def test_points_that_somebody_else_throws_are_noticed_but_no_echo_is(layout, bus):
    for word in (THROWN, CLOSED, THROWN):
        bus.say(bus.turnout, word)
        bus.expect("turnout", 1, word == THROWN)
        assert not bus.chip.astray()
    layout.throw(1, False)
    until(lambda: bus.chip.astray() == {bus.turnout})
    bus.expect("turnout", 1, False)  # a train may be on them, so they are not simply thrown back
    bus.chip.repeat([bus.turnout])
    bus.expect("turnout", 1, True)
    until(lambda: not bus.chip.astray())


@pytest.mark.parametrize("solenoid", [True, False])
@pytest.mark.parametrize("cleared_before", [True, False])
def test_a_signal_that_a_throttle_clears_again_and_again_is_put_back_each_time(
    layout, keep, wire, junction, monkeypatch, solenoid, cleared_before
):
    monkeypatch.setattr(orders, "REPEAT", 1000)
    bus = keep(Driver(layout, wire, junction.boxes["cabin"], solenoid))
    bus.expect_level(False)
    sleep(2)
    if cleared_before:  # so that the throttle could pass for a late echo
        bus.clear()
        bus.say(bus.signal, AT_STOP)
        sleep(0.5)
    for _ in range(2):
        layout.throw(5, False)
        sleep(0.7)
    sleep(0.5)
    assert (layout.shows("turnout", 5), bus.losses) == (True, 0)
    for _ in range(4):
        layout.throw(5, False)
        sleep(0.7)
    sleep(1)
    assert layout.shows("turnout", 5) is True
    assert bus.losses


def test_the_echoes_of_quick_changes_are_no_throttle(layout, bus):
    for pause in (0.001, 0.05, 0.15, 0.3):
        for word in (1, 0, 2, 1, 2, 0, 1):
            bus.say(bus.signal, AT_STOP + word)
            bus.say(bus.mast, AT_STOP + word)
            sleep(pause)
    sleep(3)
    assert (layout.shows("turnout", 5), layout.shows("mast", 9)) == (False, layout.aspects[1])
    assert bus.losses == 0


@pytest.mark.parametrize("since", [0.0, 3.0])
def test_an_aspect_that_a_throttle_raises_does_not_stand(layout, bus, since):
    stop, fast, slow = layout.aspects
    bus.say(bus.mast, AT_STOP + 2)
    bus.expect("mast", 9, slow)
    sleep(since)
    layout.show(9, fast)
    # Where the box cannot hear of it, it says its own aspect again.
    bus.expect("mast", 9, stop if layout.tells_masts else slow)
    sleep(0.1)
    assert bus.losses == layout.tells_masts


def test_an_aspect_that_is_raised_on_one_of_its_addresses_goes_to_stop(layout, bus):
    bus.say(bus.signal, AT_STOP + 2)
    bus.expect("turnout", 5, False)
    sleep(2)
    layout.throw(6, True)
    bus.expect("turnout", 5, True)
    sleep(0.1)
    assert bus.losses == 1


def test_a_signal_that_a_throttle_puts_to_stop_is_left_so(layout, bus):
    bus.clear()
    sleep(2)
    layout.throw(5, True)
    sleep(5)
    assert (layout.shows("turnout", 5), bus.losses) == (True, 0)


def test_what_is_operated_is_overheard_though_it_is_not_wired(layout, bus):
    layout.sense(7, True)
    layout.throw(8, True)
    expected = {(layout.pin("sensor", 7), "active"), (layout.pin("turnout", 8), "thrown")}
    until(lambda: expected <= set(bus.overheard), lambda: bus.overheard)


def test_nonsense_and_a_flood_free_nothing(layout, bus):
    layout.sense(1, True)
    bus.expect_level(True)
    for _ in range(20):
        layout.babble(layout.nonsense)
    for number in range(1000):
        layout.sense(2, number % 2 == 0)
    layout.sense(2, True)
    until(lambda: bus.levels.get(layout.pin("sensor", 2)), lambda: bus.levels)
    bus.expect_level(True)
    assert (bus.sensor, False) not in bus.edges
    assert len(bus.edges) < 500
    bus.clear()


def test_after_a_restart_the_signal_is_at_stop_and_nothing_is_an_edge(layout, bus):
    bus.clear()
    layout.occupied[1] = True
    layout.restart()
    bus.expect_level(True)
    bus.expect("turnout", 5, True)
    assert bus.losses
    assert bus.edges == []


def test_silence_is_a_loss_and_the_bus_comes_back_by_itself(layout, bus):
    bus.clear()
    layout.silent = True
    bus.expect_level(None)
    layout.silent = False
    bus.expect_level(False)
    bus.expect("turnout", 5, True)
    assert bus.edges == []
