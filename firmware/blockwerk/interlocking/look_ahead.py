"""A whole installation in a sound world, worked from the tables alone, for looking ahead."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from blockwerk.interlocking.installation import Installation
from blockwerk.interlocking.network import Network, Rules
from blockwerk.logic.conditions import Condition, States, all_of
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.logic.table import Move


class Apparatus(Protocol):
    """A whole installation, or one box by itself."""

    @property
    def parts(self) -> Mapping[str, Part]: ...

    @property
    def rules(self) -> Rules: ...

    @property
    def causes(self) -> Mapping[tuple[str, str], list[tuple[Part, str]]]: ...


class Action(NamedTuple):
    """One thing that an operator does."""

    part: Part
    move: Move

    @property
    def step(self) -> str:
        """The action in the scenario language."""
        return self.move.step.format((self.part.owner or self.part).name)

    @property
    def needs(self) -> Condition:
        """Its guard, what the world must provide, and its duties."""
        part, event = self.part, self.move.event
        world = [part.forecasts[event]] if event in part.forecasts else []
        return all_of(part.guard(self.move.guard), *world, *(d.needs for d in part.duties.get(event, ())))


def after(installation: Apparatus, states: States, action: Action) -> dict[str, str]:
    """The states once an action has been carried out and everything has settled."""
    network = Network(installation.rules, dict(states))
    network.make(action.part.name, action.move)
    _run_out(network)
    for name, event in action.part.effects.get(action.move.event, ()):
        if move := installation.parts[name].table.move(network.states[name], event):
            network.make(name, move)
    _run_out(network)
    return network.states


def normal_position(installation: Installation) -> dict[str, str]:
    """The states of a new installation once all its boxes have met."""
    running = {"position": "known", "line": "alive", "lever-lock": "locked"}
    states = {name: running.get(part.table.kind, part.initial) for name, part in installation.parts.items()}
    network = _Counted(installation.rules, states)
    network.stir_all()
    _run_out(network)
    return dict(network.states)


class _CountedStates(dict[str, str]):
    def __getitem__(self, name: str) -> str:
        spend(4)
        return dict.__getitem__(self, name)


class _Counted(Network):
    """A station that is being read may take any time to settle, so each look and each move is reported."""

    def __init__(self, rules: Rules, states: dict[str, str]) -> None:
        super().__init__(rules, _CountedStates(states))

    def moved(self, name: str, state: str) -> None:
        spend(10 + 10 * len(self.rules.dependants[name]))
        super().moved(name, state)

    def next_due(self, brief_only: bool = False) -> float | None:
        spend(10 * len(self.timers))
        return super().next_due(brief_only)


def _run_out(network: Network) -> None:
    network.settle()
    while (due := network.next_due(brief_only=True)) is not None:
        network.advance(due)
