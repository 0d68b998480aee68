"""Shifts of random work with model trains: fair ones that test the proof, and rough ones that break things.

A step is one change of an input with all its bouncing, one spell of chatter, or one fault of a contact,
a line, the loop or the power. Setting a route takes as many steps as it moves contacts; so does a train.
"""

from collections import Counter
from random import Random

from blockwerk.catalog import load
from blockwerk.interlocking.installation import Installation
from blockwerk.wiring.assign import assign_pins
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.campaign import BreachError, Figures, seeded_sessions, stations
from blockwerk_hil.campaigns.excuses import Excuses
from blockwerk_hil.campaigns.fair_shift import FairShift
from blockwerk_hil.campaigns.rough_shift import RoughShift

_LONGEST_SHIFT = 2500  # steps


def work_on(installation: Installation, steps: int, seed: int, excuses: Excuses | None = None) -> Figures:
    """Half the steps in rough shifts and half in fair ones, whose accidents are held against `excuses`."""
    # Plain relays, so that the observer need allow no time for a servo's travel.
    wirings = {name: assign_pins(box) for name, box in installation.boxes.items()}
    figures, number, excuses = Counter[str](), 0, excuses or Excuses(installation)
    while (left := steps - figures["steps"]) > 0:
        number += 1
        chance, fair = Random(f"{seed} {number}"), 2 * figures["steps in fair shifts"] < figures["steps"]
        length = min(left, _LONGEST_SHIFT, -(-steps // 2))
        with seeded_sessions(seed), Bench(installation, wirings=wirings) as bench:
            shift = (
                FairShift(bench, chance, length, excuses) if fair else RoughShift(bench, chance, length, seed)
            )
            try:
                shift.work()
            except BreachError as error:
                where = f"{installation.name}, shift {number}, step {shift.figures['steps']}"
                raise BreachError(f"{where}: {error}, after: {'; '.join(shift.story)}") from None
        figures += shift.figures
        figures["steps in fair shifts"] += shift.figures["steps"] * fair
    return figures


def run(size: int, seed: int) -> Figures:
    """The same number of steps on each installation that follows a regulation, and on each template."""
    files = [file for name, file in stations().items() if name != "starter"]
    return sum((work_on(load(file), -(-size // len(files)), seed) for file in files), Counter[str]())
