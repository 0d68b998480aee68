import asyncio
import sys
from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyjmri import _codes, _parsing

from blockwerk.devices.backends import beside
from blockwerk.devices.buses.jmri import messages
from blockwerk.devices.buses.jmri.spec import APPEARANCES
from blockwerk.devices.buses.orders import Order
from blockwerk.devices.mock import MockChip
from blockwerk.reading.problems import InputError
from blockwerk.wiring.electrical import findings
from blockwerk_hil.stand_ins.jmri import INCONSISTENT, OFF, ON, UNKNOWN, Jmri
from blockwerk_hil.stand_ins.stream import Stream
from layouts import PATIENCE, sleep, until

WIRING = """
chips.j = {chip}
[inputs]
K = "j:sensor/LS1"
T = "j:sensor/LS2"
night = "j:sensor/3"
track-1 = "j:sensor/4"
"W1.blades.normal" = "j:closed/LT7"
"W1.blades.reversed" = "j:thrown/LT7"
[outputs]
alarm = "j:light/LL9"
[loads]
"W1.blades" = {{ type = "turnout", pin = "j:turnout/LT7", travel = "300ms" }}
signal-A = {{ type = "mast", pin = "j:mast/10", aspects = ["Hp0", "Hp1", "Hp2"] }}
distant-A = {{ type = "mast", pin = "j:head/LH11", aspects = ["Yellow", "Green", "Flashing Yellow"] }}
"""


class Server(Jmri):
    objects = {}  # noqa: RUF012  # here a mast is a mast

    def expect(self, kind, number, value):
        until(lambda: self.shows(kind, number) == value, lambda: self.commands)

    def changes(self, kind, number):
        return [value for value, _ in groupby(self.history(kind, number))]


@pytest.fixture
def jmri(keep, network):
    return keep(Server("websocket", network))


@pytest.fixture
def start(jmri, run):
    def start(more="", old="", new=""):
        return run(WIRING.replace(old, new).format(chip=jmri.chip.replace(" }", more + " }")))

    return start


def clear(jmri, box):
    box.expect("W1.blades", "normal")
    box.pull("a-1", "A")
    jmri.expect("mast", 10, "Hp1")


def test_a_train_runs_through_the_example_and_the_box_says_goodbye(jmri, run_example):
    box = run_example("jmri", "jmri.invalid", jmri.address)
    assert box.alarms() == []
    box.pull("W1", "W2", "f-2", "F", "b-2", "B")
    for sensor, signal, proceed, stop in (
        (2, ("head", 4), "Yellow", "Red"),
        (1, ("head", 2), "Yellow", "Red"),
    ):
        jmri.expect(*signal, proceed)
        assert (jmri.shows("turnout", 1), jmri.shows("turnout", 2)) == (True, False)
        for active in (True, False) * 4:
            jmri.sense(sensor, active)
        jmri.expect(*signal, stop)
    box.expect("K-west", "clear")
    assert box.alarms() == []
    box.restore("F", "B", "f-2", "b-2")
    box.pull("a-2", "A")
    jmri.expect("mast", 1, "Hp2")
    box.close()
    sleep(0.1)
    until(lambda: jmri.received[-1] == {"type": "goodbye"})
    assert jmri.history("mast", 1) == ["Hp0", "Hp2", "Hp0"]
    assert {each.get("method") for each in jmri.received} == {"get", "post", None}
    assert not [each for each in jmri.received if each["type"] == "power" and each["data"]]


def test_pyjmri_has_the_same_numbers():
    def state(kind, on):
        return messages.post(Order(kind, "1", on), "1")["data"]["state"]

    assert [_codes.TURNOUT_STATE[state("turnout", on)].name for on in (False, True)] == ["CLOSED", "THROWN"]
    assert [_codes.LIGHT_STATE[state("light", on)].name for on in (False, True)] == ["OFF", "ON"]
    assert [_codes.SENSOR_STATE[state("sensor", on)].name for on in (False, True)] == ["INACTIVE", "ACTIVE"]
    theirs = {each.name: number for number, each in _codes.SIGNAL_HEAD_APPEARANCE.items()}
    assert {name.upper().replace("ING ", ""): number for name, number in APPEARANCES.items()} == theirs


def test_pyjmri_follows_the_box_on_the_stand_in(jmri, start, monkeypatch, real_sockets):
    from pyjmri import ReconnectConfig
    from pyjmri._transport import WSConnection

    monkeypatch.setenv("no_proxy", "*")
    box, seen, (host, _, port) = start(), {}, jmri.address.partition(":")
    parsers = {
        "turnout": ("LT7", lambda said: _parsing.parse_turnout(said).state.name),
        "sensor": ("LS2", lambda said: _parsing.parse_sensor(said).state.name),
        "light": ("LL9", lambda said: _parsing.parse_light(said).state.name),
        "signalHead": ("LH11", lambda said: _parsing.parse_signal_head(said).appearance.name),
        "power": ("", lambda said: _parsing.parse_power(said).state.name),
    }

    async def hear(said):
        if said["type"] in parsers:
            seen[said["type"]] = parsers[said["type"]][1](said)

    async def follow():
        connected = asyncio.Event()
        client = WSConnection(
            host=host, port=int(port), reconnect_config=ReconnectConfig(), connected_event=connected
        )
        running = asyncio.create_task(client.run(hear))
        await asyncio.wait_for(connected.wait(), PATIENCE)
        for type, (name, _) in parsers.items():
            await client.send({"type": type, "data": {"name": name}})
        box.pull("W1")
        box.expect("W1.blades", "reversed")
        box.pull("a-2", "A")
        jmri.sense(2, True)
        expected = dict(zip(parsers, ["THROWN", "ACTIVE", "OFF", "FLASHYELLOW", "ON"], strict=True))
        await asyncio.to_thread(until, lambda: seen == expected, lambda: seen)
        running.cancel()

    asyncio.run(follow())


WORDS = st.sampled_from(["type", "data", "id", "name", "state", "appearance", "list", "sensor", "signalHead"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(0, 8) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=8,
)


@settings(max_examples=100)
@given(WORDS, JSON, JSON)
def test_any_json_is_read_without_raising(type, data, number):
    message = messages.read({"type": type, "data": data, "id": number})
    for each in filter(None, (message, messages.read(data), *message.rows)):
        assert isinstance(each.aspect, str)
        assert each.on is None or each.data["state"] in (ON, OFF)


def test_points_with_feedback_are_believed_only_when_they_have_arrived(jmri, start):
    box = start()
    box.expect("W1.blades", "normal")
    jmri.slow.add(7)
    box.pull("W1")
    jmri.expect("turnout", 7, True)
    sleep(0.6)
    assert box.state("W1.blades") not in ("normal", "reversed")
    jmri.arrive(7)
    box.expect("W1.blades", "reversed")
    box.pull("a-2", "A")
    jmri.expect("mast", 10, "Hp2")
    jmri.throw(7, False)
    jmri.expect("mast", 10, "Hp0")


@pytest.mark.parametrize("state", [UNKNOWN, INCONSISTENT, "4", None])
def test_a_sensor_that_jmri_is_not_sure_of_is_unknown(jmri, start, state):
    box = start()
    box.expect("K", "clear")
    jmri.change(jmri.beans["sensor", 1], state=state)
    box.expect("K", "unknown")


def test_a_distant_on_a_head_goes_dark_and_a_mast_that_somebody_clears_is_put_back(jmri, start):
    start().expect("K", "clear")
    jmri.sense(3, True)
    jmri.expect("head", 11, "Dark")
    jmri.change(jmri.beans["mast", 10], aspect="Hp1", state="Held", held=True)
    until(lambda: jmri.history("mast", 10) == ["Hp0", "Hp0"])


def test_a_name_that_jmri_lacks_is_named_until_it_is_there(jmri, start):
    jmri.delete("sensor", 2)
    box = start()
    box.expect_alarm("it has no sensor/LS2")
    jmri.expect("mast", 10, "Hp0")
    assert (box.state("K"), jmri.history("turnout", 7)) == ("unknown", [])
    jmri.add("sensor", 2)
    box.expect_no_alarm()
    clear(jmri, box)
    jmri.delete("sensor", 4)
    box.expect_alarm("it has no sensor/4")
    jmri.expect("mast", 10, "Hp0")


def test_an_aspect_that_the_mast_lacks_is_named(jmri, start):
    box = start(old="Hp1", new="Clear")
    box.expect("W1.blades", "normal")
    box.pull("a-1", "A")
    box.expect_alarm("its mast/10 has no aspect 'Clear'")
    box.expect_no_alarm()
    assert (box.state("signal-A"), jmri.shows("head", 11)) == ("fallen", "Yellow")
    assert jmri.history("mast", 10) == ["Hp0"]


def test_one_object_under_both_its_names_is_refused(start):
    start(old="sensor/LS2", new="sensor/1").expect_alarm("sensor/1 and sensor/LS1 are one and the same")


@pytest.mark.parametrize("name", ["LH$11", "DH11", "11"])
def test_a_mast_and_a_dcc_head_get_the_stop_that_fell_due_on_dead_track(jmri, start, name):
    jmri.beans["head", 11].data["name"] = name
    box = start(old="head/LH11", new="head/11")
    clear(jmri, box)
    jmri.expect("head", 11, "Green")
    jmri.power(False, short=True)
    box.expect("signal-A", "paused")
    box.restore("A")
    sleep(0.2)
    jmri.power(True, short=True)
    jmri.expect("mast", 10, "Hp0")
    jmri.expect("head", 11, "Yellow")


def test_a_stop_is_not_wasted_on_dead_track_when_the_box_ends(jmri, start):
    box = start()
    clear(jmri, box)
    jmri.power(False)
    box.expect("signal-A", "paused")
    box.close()
    sleep(0.1)
    jmri.power(True)
    start()
    jmri.expect("mast", 10, "Hp0")


@pytest.mark.parametrize(
    ("head", "warned"),
    [("LH$11", True), ("DH2", True), ("IH2", True), ("Signal A", True), ("IH:west", False)],
)
def test_a_head_that_may_be_on_a_dcc_decoder_is_a_doubt(wire, junction, head, warned):
    wiring = wire(WIRING.replace("LH11", head).format(chip='{ type = "jmri", host = "127.0.0.1" }'))
    found = findings(junction.boxes["cabin"], {"cabin": wiring})
    assert [each.error for each in found if "'distant-A'" in each.message] == [False] * warned


def test_a_stop_that_a_mast_may_have_missed_raises_an_alarm(jmri, start):
    box = start()
    clear(jmri, box)
    box.restore("A")
    jmri.expect("mast", 10, "Hp0")
    jmri.power(False, short=True)
    box.expect_alarm("mast/10 may have missed its stop")


@pytest.mark.parametrize(
    ("key", "managers", "live"),
    [
        ("", {"LocoNet": ON, "CBUS": OFF}, True),
        ("", {"LocoNet": UNKNOWN}, False),
        ("", {}, True),
        (', connection = "CBUS"', {"LocoNet": ON, "CBUS": OFF}, False),
        (", track_power = false", {"LocoNet": OFF}, True),
    ],
)
def test_the_power_of_one_connection_counts(jmri, start, key, managers, live):
    jmri.managers = dict(managers)
    box = start(key)
    for name, state in managers.items():
        jmri.set_power(name, state)
    jmri.sense(2, True)
    box.expect("called", "on")
    assert box.chips["j"].track_power() == (live, int(not live))


def test_the_default_connection_does_not_pass_for_one_that_is_misspelt(start):
    start(', connection = "Loconett"').expect_alarm("it has no connection 'Loconett'")


def test_the_heartbeat_keeps_an_idle_connection(jmri, start):
    jmri.heartbeat = 1.0
    box = start()
    until(lambda: jmri.received.count({"type": "ping"}) > 3)
    assert [each["type"] for each in jmri.received].count("power") == 1
    assert box.alarms() == []


def test_a_jmri_that_is_too_old_is_named(jmri, start):
    jmri.version = "4.1"
    start().expect_alarm("JMRI 4.16 or later is needed")


def test_another_server_on_that_port_is_named(keep, run, network):
    def refuse(request):
        server.send(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n")

    server = keep(Stream(network, "tcp", refuse))
    chip = f'{{ type = "jmri", host = "{server.port.removeprefix("socket://")}" }}'
    run(WIRING.format(chip=chip)).expect_alarm("this is not its web server")


def test_an_onlooker_hears_of_a_sensor_that_jmri_has_only_just_learnt(jmri, keep, wire, network):
    chip, heard = keep(beside(MockChip(), wire(f"chips.j = {jmri.chip}"), runtime=network)["j"]), []
    chip.overhear(lambda *what: heard.append(what))
    chip.check()
    jmri.add("sensor", 99)
    jmri.change(jmri.beans["sensor", 99], userName=None, state=ON)
    until(lambda: heard)
    assert heard == [("sensor/LS99", "active")]


def test_a_colour_that_no_head_has_is_a_mistake_and_a_mast_is_a_doubt(wire, junction):
    wiring = wire(WIRING.replace('"Green"', '"Clear"').format(chip='{ type = "jmri", host = "127.0.0.1" }'))
    doubt, _, found = findings(junction.boxes["cabin"], {"cabin": wiring})
    assert (doubt.error, found.error) == (False, True)
    assert "JMRI never repeats a stop" in doubt.message
    assert "'distant-A' has the aspect 'Clear', but a head shows Dark, Red," in found.message


def test_the_missing_library_is_explained(start, monkeypatch):
    for module in ("driver", "connection"):
        monkeypatch.delitem(sys.modules, f"blockwerk.devices.buses.jmri.{module}")
    monkeypatch.setitem(sys.modules, "websockets.client", None)
    with pytest.raises(InputError, match=r"extra \[jmri\]"):
        start()
