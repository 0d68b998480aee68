"""Mutants of the shipped station files, each judged by the prover and by signalmen with trains."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple

from blockwerk.catalog import STATION_FILE, load
from blockwerk.interlocking.installation import Installation, Route
from blockwerk.reading.problems import InputError
from blockwerk_hil.campaigns.campaign import BreachError, Figures, stations
from blockwerk_hil.campaigns.checker.mistakes import Author, Mutant
from blockwerk_hil.campaigns.checker.shift import Wreck, wreck
from blockwerk_hil.prover.sight import Sight
from blockwerk_hil.prover.verdict import judge

_SECONDS = 60.0  # for the prover
_TURNS = 150  # of the signalmen, on one mutant
_UNSAFE_TRIED = 0.5  # the share of them that is simulated, to show what the signalmen can find
_SMALL = 12  # routes
_LEAST_SHARE = 0.012  # of the mutants, for each larger station


class Hole(NamedTuple):
    """It is called proved, and a train has come to harm."""

    station: str
    mutant: Mutant
    wreck: Wreck

    def __str__(self) -> str:
        steps = "; ".join(self.wreck.steps)
        return f"{self.station} is called proved where {self.mutant.mistake}, but: {steps}"


def shares(size: int, installations: dict[str, Installation]) -> dict[str, int]:
    """A small station is quick to judge, but has few mistakes to offer."""
    weights = {}
    for name, installation in installations.items():
        routes = len(installation.routes)
        weights[name] = min(routes + 2, 10) if routes <= _SMALL else 0
    large = round(size * _LEAST_SHARE)
    rest = size - large * sum(not weight for weight in weights.values())
    total = sum(weights.values())
    return {name: -(-rest * weight // total) if weight else large for name, weight in weights.items()}


def suspects(installation: Installation, mistake: str) -> list[Route]:
    """The routes that have to do with a name in the mistake."""
    words = set(re.findall(r"[\w-]*\w", mistake))

    def names(route: Route) -> set[str]:
        parts = [route.name, *route.signals, *(s.name for s in route.way), *(at.part for at in route.holds)]
        return {name.rpartition(".")[2] for name in parts}

    return [route for route in installation.routes.values() if names(route) & words]


@cache
def usual_sight(name: str) -> list[Sight]:
    return list(judge(load(stations()[name]), _SECONDS).sight)


def try_mutant(name: str, mutant: Mutant, seed: int, figures: Figures, turns: int = _TURNS) -> Hole | None:
    chance = Random(f"{seed} {mutant.text}")
    with TemporaryDirectory() as folder:
        (file := Path(folder, STATION_FILE)).write_text(mutant.text, encoding="utf-8")
        try:
            installation = load(file)
        except InputError:
            figures["more refused by check"] += 1
            return None
        judgement = judge(installation, _SECONDS)
    figures["mutants judged"] += 1
    figures[f"called {judgement.result}"] += 1
    proved, unsafe = judgement.result == "proved", judgement.result == "UNSAFE"
    if not proved and not (unsafe and chance.random() < _UNSAFE_TRIED):
        return None
    # A proof that stops at an accident may not have come to all that must be seen. Without it, any would do.
    sight = [*judgement.sight, *(usual_sight(name) if unsafe else ())]
    found = wreck(installation, sight, turns, chance, figures, suspects(installation, mutant.mistake))
    figures["UNSAFE and simulated"] += unsafe
    figures["UNSAFE and wrecked"] += unsafe and found is not None
    return Hole(name, mutant, found) if found and proved else None


def holes(name: str, original: Installation, count: int, seed: int, figures: Figures) -> Iterator[Hole]:
    """What `check` refuses is not counted."""
    goal = figures["mutants judged"] + count
    for mutant in Author(original, Random(f"{seed} {name}")).mutants():
        if figures["mutants judged"] >= goal:
            return
        if hole := try_mutant(name, mutant, seed, figures):
            yield hole


def run(size: int, seed: int) -> Figures:
    """Each station as it is, with more turns, and then its share of the mutants."""
    installations, figures = {name: load(file) for name, file in stations().items()}, Counter[str]()
    for name, count in shares(size, installations).items():
        if not count:
            continue
        original, before = installations[name], Counter[str]()
        as_it_is = Mutant("nothing is changed", original.file.read_text(encoding="utf-8"))
        if hole := try_mutant(name, as_it_is, seed, before, _TURNS + size // 2):
            raise BreachError(str(hole))
        if not before["called proved"]:
            raise BreachError(f"{name} is not proved as it is, so its mutants would show nothing")
        for hole in holes(name, original, count, seed, figures):
            raise BreachError(str(hole))
    return figures
