from itertools import pairwise
from queue import SimpleQueue

import pytest

from blockwerk.catalog import load
from blockwerk.devices.credentials import Secret
from blockwerk.devices.lines.blockwerk.frame import Frame, encode
from blockwerk.devices.lines.blockwerk.keyed_port import KeyedPort
from blockwerk.devices.lines.blockwerk.ports import open_port
from blockwerk.devices.model import LineSpec, Wiring
from blockwerk.reading.problems import InputError
from blockwerk.wiring.file import read_wiring
from layouts import BoxInThread, Device, free_port, now, until
from mosquitto import Mosquitto

BOXES, TRAINS = 30, 3
FRAME = encode(Frame(1, 0, 1, 2, 3, 4, 5, 6, 7, b"\xc0\xdb"))
KEY, OTHER_KEY = Secret("key", variable="LINE_KEY"), Secret("key", variable="OTHER_KEY")


@pytest.fixture(autouse=True)
def keys(monkeypatch):
    monkeypatch.setenv("LINE_KEY", "the key of this line")
    monkeypatch.setenv("OTHER_KEY", "the key of another line")


def line_of_posts(count):
    """Section n lies before box n."""
    text = ['format = 1\nname = "long-line"']
    for a, b in pairwise(range(count)):
        text += [
            f'[[block]]\ntype = "line"\nturns = 2\nfrom = {{ field = "b{a}.start", routes = "r{a}" }}',
            f'to = {{ field = "b{b}.end", routes = "r{b}", contact = "K" }}',
        ]
    for n in range(count):
        text += [
            f'[box.b{n}]\nsignal.signal-A = {{ falls_at = "K" }}\ncontact.K = {{ hold = "10ms" }}',
            f'route.r{n} = {{ signal = "signal-A", lever = "none", from = "s{n}", to = "s{n + 1}" }}',
        ]
    way = " ".join(f"s{n} b{n}.signal-A b{n}.K" for n in range(count))
    return "\n".join([*text, f'[tracks]\nplaces = {{ "s{{0..{count}}}" = 900 }}\nruns = ["{way} s{count}"]'])


class Post:
    """A signalman who clears as soon as the apparatus lets him, and drivers who obey only the arm."""

    def __init__(self, box, number, sections):
        self.box, self.number, self.sections = box, number, sections
        self.pi, self.passed = box.chips["pi"], 0
        self.part_way = False
        self.work = self._work()

    def _is(self, part, *states):
        return self.box.controller.interlocking.states[f"{self.box.name}.{part}"] in states

    def _wait(self, holds):
        while not holds():
            yield

    def _block(self, field):
        self.box.work(True, f"{field}.key")
        while self._is(field, "free", "blocking"):
            self.box.work(True, "crank")
            self.box.work(False, "crank")
            self.part_way = True
            yield
            self.part_way = False
        self.box.work(False, f"{field}.key")

    def _work(self):
        here, ahead = self.number, self.number + 1
        while True:
            yield from self._wait(lambda: self.sections[here] and self._is("A.lock", "free"))
            yield from self._wait(lambda: here == 0 or self._is("end", "free"))  # the train is announced
            self.box.pull("A")
            while not self.pi.outputs["18"]:
                if self._is("signal-A", "dropped") or self._is("A.lock", "forced"):  # a line has died
                    self.box.restore("A")
                    self.box.pull("A")
                yield
            assert ahead == BOXES or not self.sections[ahead], f"two trains in section {ahead}"
            self.sections[ahead].append(self.sections[here].pop(0))
            self.passed += 1
            self.pi.drive("17", False, now())
            yield from self._wait(lambda: self._is("K", "closed"))
            self.pi.drive("17", True, now())
            yield from self._wait(
                lambda: not self.pi.outputs["18"] and not self._is("K", "closed", "holding")
            )
            self.box.restore("A")
            for field in ["start"] * (ahead < BOXES) + ["end"] * (here > 0):
                yield from self._block(field)


def test_thirty_boxes_pass_trains_through_a_broker_that_is_restarted(broker, keep, tmp_path):
    (tmp_path / "station.toml").write_text(line_of_posts(BOXES))
    installation, boxes = load(tmp_path), []
    for name, box in installation.boxes.items():
        line = f'{{ port = "{broker.url}/club", baud = 115200, key_env = "LINE_KEY" }}'
        lines = "\n".join(f"lines.{other} = {line}" for other in box.lines)
        file = tmp_path / f"{name}.toml"
        file.write_text(f'format = 1\n{lines}\ninputs.K = "pi:17"\noutputs."signal-A.arm-1" = "pi:18"')
        boxes.append(keep(BoxInThread(installation, name, read_wiring(file, box))))
    sections = [list(range(TRAINS)), *([] for _ in range(BOXES))]
    posts = [Post(box, number, sections) for number, box in enumerate(boxes)]

    def work_until(holds):
        def step():
            for post in posts:
                next(post.work)
            return holds()

        until(step, lambda: (sections, [box.logged()[-2:] for box in boxes]))

    def links():
        return [link.live for box in boxes for link in box.controller.links.values()]

    for box in boxes:
        box.expect_no_alarm()
    work_until(lambda: posts[10].part_way)
    broker.stop()  # for a moment
    broker.start()
    work_until(lambda: posts[20].part_way)
    broker.stop()  # until every line has died
    work_until(lambda: not any(links()))
    assert not sections[BOXES]
    broker.start()
    work_until(lambda: len(sections[BOXES]) == TRAINS and all(b.state("start") == "free" for b in boxes[:-1]))

    assert sections[BOXES] == list(range(TRAINS))
    assert [post.passed for post in posts] == [TRAINS] * BOXES
    for before, box in pairwise(boxes):
        box.expect_no_alarm()
        assert (before.state("start"), box.state("end")) == ("free", "blocked")
    assert Device(broker).retained == {}


def test_a_retained_frame_is_not_delivered(broker, device, keep, network):
    device.publish("club/west/east", b"old")
    heard = SimpleQueue()
    keep(open_port(LineSpec(f"{broker.url}/club"), "east", "west", heard.put, network))
    until(lambda: device.publish("club/west/east", b"new", retain=False) or not heard.empty())
    assert heard.get() == b"new"


@pytest.mark.parametrize("key", [KEY, OTHER_KEY, None], ids=["same", "other", "none"])
def test_only_a_box_with_the_key_is_heard_through_a_broker(keep, broker, key):
    meet(keep, [broker.url + "/club"] * 2, key)


@pytest.mark.parametrize("key", [KEY, OTHER_KEY, None], ids=["same", "other", "none"])
def test_only_a_box_with_the_key_is_heard_on_a_socket(keep, real_sockets, key):
    port = free_port()
    meet(keep, [f"{scheme}://127.0.0.1:{port}" for scheme in ("listen", "socket")], key)


def test_two_boxes_meet_on_mosquitto(keep, real_sockets, tmp_path):
    meet(keep, [keep(Mosquitto(tmp_path)).url + "/club"] * 2, KEY)


def meet(keep, ports, key):
    starter = load("starter")
    west = keep(BoxInThread(starter, "west", Wiring(lines={"east": LineSpec(ports[0], key=KEY)})))
    keep(BoxInThread(starter, "east", Wiring(lines={"west": LineSpec(ports[1], key=key)})))
    if key is KEY:
        until(lambda: west.controller.links["east"].live)
    else:
        until(lambda: any("do not bear this box's key" in text for text in west.logged()), west.logged)
        assert not west.controller.links["east"].live


class Wire:
    fault = None

    def __init__(self, deliver):
        self.deliver, self.sent = deliver, []
        self.send = self.sent.append


def keyed(box, neighbour, heard, key=KEY):
    wires = []
    port = KeyedPort(
        key, box, neighbour, heard.append, lambda deliver: wires.append(Wire(deliver)) or wires[0]
    )
    return port, wires[0]


def test_a_keyed_frame_passes_whole_and_one_way_or_not_at_all():
    heard = []
    (west, wire), (_, east) = keyed("west", "east", heard), keyed("east", "west", heard)
    west.send(FRAME)
    (sent,) = wire.sent
    wire.deliver(sent)  # reflected
    for at in range(1, len(sent) - 1):
        east.deliver(sent[:at] + bytes([sent[at] ^ 1]) + sent[at + 1 :])
    assert heard == []
    for byte in sent:
        east.deliver(bytes([byte]))
    assert heard == [FRAME]


def test_a_short_key_is_refused_without_being_shown(monkeypatch):
    monkeypatch.setenv("LINE_KEY", "biel")
    with pytest.raises(InputError, match=r"\$LINE_KEY is too short") as caught:
        keyed("west", "east", [])
    assert "biel" not in str(caught.value)
