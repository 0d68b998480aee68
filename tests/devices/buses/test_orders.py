"""The order and the pace of what a bus sends, on a clock of the test's own."""

from itertools import pairwise

import pytest

from blockwerk.devices.buses.orders import Outbox
from blockwerk.devices.model import Roles
from blockwerk.wiring.roles import roles_on

SIGNALS = [f"accessory/{n}" for n in range(100, 130)]
POINTS = [f"accessory/{n}" for n in range(1, 61)]


@pytest.fixture
def outbox():
    roles = Roles(frozenset(SIGNALS), frozenset(SIGNALS), frozenset(POINTS), dict.fromkeys(POINTS, 1.0))
    outbox = Outbox(roles, {}, pace=0.05)
    outbox.rest |= dict.fromkeys([*SIGNALS, *POINTS], 0)
    outbox.wanted |= outbox.rest
    return outbox


def sent(outbox, seconds):
    return [(now, order) for tick in range(100 * seconds) if (order := outbox.take(now := tick / 100))]


def test_under_load_every_stop_comes_within_five_seconds_and_each_solenoid_once(outbox):
    outbox.post(dict.fromkeys(POINTS, 1))
    log = sent(outbox, 20)
    for pin in SIGNALS:
        times = [0, *(at for at, order in log if order.pin == pin), 20]
        assert max(b - a for a, b in pairwise(times)) <= 5
        assert len(times) <= 2 + 6
    assert [order.pin for _, order in log if order.pin in POINTS] == POINTS
    assert min(b[0] - a[0] for a, b in pairwise(log)) > 0.049


def test_a_stop_overtakes_the_queue_and_takes_its_proceed_out_of_it(outbox):
    outbox.post(dict.fromkeys([*POINTS, SIGNALS[0]], 1))
    outbox.post({SIGNALS[0]: 0})
    log = [order for _, order in sent(outbox, 10)]
    assert log[0].pin == SIGNALS[0]
    assert not any(order.on for order in log if order.pin in SIGNALS)


@pytest.mark.parametrize(("key", "solenoid"), [("", False), (", solenoid = true", True)])
def test_lamps_are_no_solenoids_unless_the_wiring_says_so(wire, junction, key, solenoid):
    wiring = wire(f"""
        chips.cs = {{ type = "dcc-ex", port = "/dev/ttyACM0" }}
        outputs."distant-A.green" = "cs:accessory/1"
        outputs.alarm = "cs:accessory/2"
        loads.signal-A = {{ type = "mast", pin = "cs:mast/3", aspects = [0, 1, 2]{key} }}
    """)
    roles = roles_on("cs", junction.boxes["cabin"], wiring)
    assert roles.signals == {"accessory/1", "mast/3"}
    assert roles.solenoids == {"accessory/2", *["mast/3"] * solenoid}
