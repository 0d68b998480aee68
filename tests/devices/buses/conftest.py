import subprocess
from contextlib import ExitStack, closing, suppress

import pytest

import layouts
import patient
from blockwerk.catalog import load, shipped_folder
from blockwerk.cli import main
from blockwerk.controller.control import Client, ControlError
from blockwerk.wiring.file import read_wiring
from blockwerk_hil.stand_ins import STAND_INS
from blockwerk_hil.stand_ins.broker import Broker
from blockwerk_hil.stand_ins.simulated import Simulation
from layouts import BoxInThread, Device, Worked, available, until

JUNCTION = """
format = 1
name = "junction"
[box.cabin]
points.W1 = { detection = true }
signal.signal-A = { form = "light", aspects = 2, falls_at = "K" }
distant.distant-A = { of = "signal-A", dark = "night on" }
contact.K = { hold = "100ms" }
section.track-1 = {}
sensor.night = {}
key.T = {}
latch.called = { set = "T down", reset = "night on" }
route.a-1 = { signal = "signal-A", from = "west", to = "track-1" }
route.a-2 = { signal = "signal-A", from = "west", to = "track-2", aspect = 2 }
[tracks]
places = { west = 500, track-2 = 300 }
runs = ["west signal-A K W1+ track-1", "W1- track-2"]
"""


@pytest.fixture
def real_sockets(monkeypatch):
    """A test that names this runs on loopback and in real time."""
    patient.lift_limits(monkeypatch.setattr)


@pytest.fixture
def network(request, monkeypatch):
    """A simulated clock and network, unless the test asks for `real_sockets`."""
    if "real_sockets" in request.fixturenames:
        request.getfixturevalue("real_sockets")
        yield layouts.network
        return
    with closing(Simulation()) as simulation:
        monkeypatch.setattr(layouts, "network", simulation)
        yield simulation


@pytest.fixture
def keep(network):
    """Closes what it is given when the test ends."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture(params=[(bus, over) for bus, kind in STAND_INS.items() for over in kind.ways], ids="-".join)
def layout(request, keep, network):
    """The stand-in of each bus, over each of its transports."""
    bus, over = request.param
    return keep(available(STAND_INS[bus], over, network))


@pytest.fixture(params=STAND_INS)
def each_bus(request, keep, network):
    """The same over one transport, for what does not depend on that."""
    kind = STAND_INS[request.param]
    return keep(available(kind, kind.ways[0], network))


@pytest.fixture
def broker(keep, network):
    return keep(Broker(network))


@pytest.fixture
def device(broker):
    return Device(broker)


@pytest.fixture(scope="session")
def junction(tmp_path_factory):
    file = tmp_path_factory.mktemp("junction") / "station.toml"
    file.write_text(JUNCTION)
    return load(file)


@pytest.fixture
def wire(junction, tmp_path):
    def read(text, complete=False):
        (tmp_path / "cabin.toml").write_text(f"format = 1\n{text}")
        return read_wiring(tmp_path / "cabin.toml", junction.boxes["cabin"], complete)

    return read


@pytest.fixture
def run(keep, junction, wire):
    return lambda text: keep(BoxInThread(junction, "cabin", wire(text)))


class BoxInProcess(Worked):
    name = "cabin"

    def __init__(self, folder):
        self.options = [str(folder), "cabin", "--state", str(folder / "state")]
        self.process = subprocess.Popen(
            [*patient.COMMAND, "run", *self.options], stdout=subprocess.PIPE, text=True
        )
        self._folder, self._client = folder / "state", None

    def _connect(self):
        assert self.process.poll() is None
        with suppress(ControlError):
            return Client(self._folder)
        return None

    def ask(self, ask, **arguments):
        self._client = self._client or until(self._connect)
        return self._client.ask(ask, **arguments)

    def close(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()
        if self._client:
            self._client.close()


@pytest.fixture
def example(tmp_path):
    """A new station from a template, with a shipped example as the wiring of one box."""

    def make(name, old="", new="", template="passing-loop", box="cabin"):
        assert main(["new", str(tmp_path / "mine"), "--template", template]) == 0
        text = (shipped_folder() / f"wiring/examples/{name}.toml").read_text()
        assert old in text
        (tmp_path / f"mine/wiring/{box}.toml").write_text(text.replace(old, new))
        return tmp_path / "mine"

    return make


@pytest.fixture
def run_example(keep, example):
    def start(*which):
        folder = example(*which)
        installation = load(folder)
        wiring = read_wiring(folder / "wiring/cabin.toml", installation.boxes["cabin"])
        return keep(BoxInThread(installation, "cabin", wiring))

    return start


@pytest.fixture
def run_process(keep, real_sockets):
    """`blockwerk run` as a user starts it, with no word about pins."""
    return lambda folder: keep(BoxInProcess(folder))
