"""Puts the observer to the pins and trains of a bench."""

from collections.abc import Callable, Mapping
from typing import Any

from blockwerk.interlocking.installation import Route
from blockwerk_hil.bench import Bench
from blockwerk_hil.campaigns.observer import Observer


class _Outputs(dict[str, bool]):
    observer: Observer

    def __setitem__(self, terminal: str, value: bool) -> None:
        super().__setitem__(terminal, value)
        self.observer.output(terminal, value)


def observe(bench: Bench, clock: Callable[[], float] | None = None) -> Observer:
    """From now on, any step of the bench may raise BreachError. `clock` replaces that of the bench."""
    now = clock or bench.stand.now
    world: Any = bench.world
    trains: Any = bench.trains
    observer, outputs = Observer(bench.installation), _Outputs()
    outputs.observer = observer
    for terminal, value in world.outputs.items():
        outputs[terminal] = value
    world.outputs = outputs
    observer.look(now())
    set_levels, fail, changes, run = world.set, world.fail, world.stand.changes, trains.run

    def watched_set(levels: Mapping[str, bool]) -> None:
        for terminal, level in levels.items():
            observer.input(terminal, world.faults.get(terminal, level))
        set_levels(levels)

    def watched_fail(terminal: str, stuck_at: bool | None) -> None:
        fail(terminal, stuck_at)
        observer.input(terminal, world.level(terminal))

    def watched_changes() -> Any:
        observer.look(now())
        return changes()

    def watched_run(route: Route, *how_far: object) -> None:
        if not trains.running(route):
            observer.train(route)
        run(route, *how_far)

    world.set, world.fail, world.stand.changes, trains.run = (
        watched_set,
        watched_fail,
        watched_changes,
        watched_run,
    )
    return observer
