"""A scenario as a row of pictures, which the editor plays on its plan."""

from collections.abc import Callable, Iterator
from contextlib import closing
from math import ceil
from pathlib import Path

from blockwerk.trackplan.graph import BERTHS, JUNCTIONS
from blockwerk_hil.bench import Bench
from blockwerk_hil.outcome import StepError
from blockwerk_hil.scenarios.file import Reader
from blockwerk_hil.simulation.accidents import Accident
from blockwerk_hil.simulation.train import Train
from blockwerk_hil.simulation.trains import Trains
from blockwerk_hil.simulation.world import World

_STRIDE, _MOST = 5.0, 20  # metres between two pictures, and pictures for one stretch however long

Picture = dict[str, object]


class _Filmed(Trains):
    def __init__(self, world: World, shoot: Callable[[Train, float], None]) -> None:
        super().__init__(world)
        self._shoot = shoot

    def _travel(self, train: Train, start: float, end: float) -> None:
        super()._travel(train, start, end)
        if (pictures := min(ceil(end / _STRIDE) - ceil(start / _STRIDE), _MOST)) > 0:
            for number in range(1, pictures + 1):
                self._shoot(train, start + (end - start) * number / pictures)


def _train(train: Train, head: float) -> dict[str, object]:
    """Its tail and its head, each as the number of a stretch under it and how far into that."""
    passages = [leg.passage[:3] for leg in train.legs]
    return {"passages": passages, "tail": train.place(head - train.axles[-1]), "head": train.place(head)}


def _trains(bench: Bench, moving: Train | None = None, head: float = 0) -> list[dict[str, object]]:
    seen = (t for t in bench.trains.all if t.on_plan and t.legs and all(leg.stretch.name for leg in t.legs))
    return [_train(train, head if train is moving else train.head) for train in seen]


def _trackside(bench: Bench) -> Picture:
    tracks, trackside = bench.installation.tracks, bench.trains.trackside
    signals = (name for name, stretch in tracks.stretches.items() if stretch.kind == "signal")
    junctions = (name for name, stretch in tracks.stretches.items() if stretch.kind in JUNCTIONS)
    return {
        "proceed": list(filter(trackside.shows_proceed, signals)),
        "set": [each[:3] for name in junctions for each in tracks.passages[name] if trackside.lies_for(each)],
    }


def _collision(accident: Accident) -> Iterator[Picture]:
    """To the bench, trains have met once both are on one track. Here they run on until they touch."""
    trains = accident.trains
    if len(trains) > 1 and all(t.legs[-1].stretch.name == accident.place for t in trains):
        for number in range(1, _MOST + 1) if trains[0].legs[-1].stretch.kind in BERTHS else ():
            legs = ((train, train.legs[-1]) for train in trains)
            heads = ((t, leg.start + 0.49 * (leg.end - leg.start) * number / _MOST) for t, leg in legs)
            yield {"trains": [_train(train, max(head, train.head)) for train, head in heads]}


def film(path: Path) -> list[Picture]:
    """Each picture has what differs from the one before: the step, the trackside, the trains, an accident."""
    scenario, pictures = Reader().read(path), list[Picture]()
    with closing(scenario.open_bench("virtual")) as bench:
        bench.trains = _Filmed(
            bench.world, lambda *moving: pictures.append({"trains": _trains(bench, *moving)})
        )
        for step in (line.step for line in scenario.lines if line.step):
            if step.text.startswith("expect"):
                continue
            pictures.append({"step": step.text, **_trackside(bench)})
            try:
                bench.perform(step)
            except StepError:
                break
            pictures.append({"trains": _trains(bench), **_trackside(bench)})
        for accident in [each for each in bench.trains.watch.accidents if each.harms][:1]:
            pictures += _collision(accident)
            pictures.append({"accident": {"at": accident.place, "text": accident.text.by_language()}})
    return pictures
