"""Boxes that start on the state which other controllers left: of another station file, or of the release."""

import json
import tarfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pytest

from blockwerk.store.database import Database
from blockwerk_hil import Bench
from blockwerk_hil.benches.virtual import VirtualRunner

STATE = Path(__file__).with_name("released") / "state"


class Left(NamedTuple):
    stored: dict  # by box
    inputs: dict  # where the levers lie
    states: dict


def story(name):
    return (STATE / "stories" / f"{name}.scenario").read_text().partition("\n")[2]


def left_by(bench):
    stored = {box: dict(card.stored) for box, card in bench.stand.cards.items()}
    return Left(stored, dict(bench.world.inputs), bench.world.all_states())


@pytest.fixture(scope="session", params=["2b762bf", "1ebc8d3"])
def released_folders(request, tmp_path_factory):
    with tarfile.open(STATE / f"{request.param}.tar.xz") as archive:
        archive.extractall(folder := tmp_path_factory.mktemp(f"{request.param}-"), filter="data")
    return folder


def left_in(folder, installation):
    seen, stored = json.loads((folder / "seen.json").read_text()), {}
    for box in installation.boxes:
        with closing(Database(folder / box, f"{installation.name}/{box}")) as database:
            stored[box] = database.stored
    return Left(stored, seen["inputs"], seen["states"])


class _AnyLines(VirtualRunner):
    """Between two different station files, a sound cable may carry nothing."""

    def quiet(self, lines):
        return all(self._due[box] > self.now() and not self.controllers[box].busy for box in lines)


def restarted(installation, left, wirings=None):
    bench = Bench(installation, _AnyLines, wirings=wirings)
    for box in installation.boxes:
        bench.world.power_off(box)
        bench.stand.erase(box)
        bench.stand.cards[box].stored.update(left.stored.get(box, {}))
    bench.world.set({name: level for name, level in left.inputs.items() if name in bench.world.inputs})
    bench.world.power_on(*installation.boxes)
    bench.world.wait(3)
    return bench


def alarms(bench):
    boxes = bench.installation.boxes
    return {name: text[0] for box in boxes for name, text in bench.stand.ask(box, "status")["alarms"].items()}
