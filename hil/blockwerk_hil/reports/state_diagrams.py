"""Draws the state diagrams of the manual from the running machines. `make docs` runs it."""

from pathlib import Path

from transitions import Machine

from blockwerk.catalog import load, shipped_names
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.logic.table import By, Table

PAGE = Path("docs/state-diagrams.md")
_KINDS = (
    "field route-lock lever lever-lock repetition-lock signal counter contact late-axles "
    "section points blades route"
)
_HEAD = """# State diagrams

Generated from the `transitions` machines by `make docs`. ✋ marks an operator's move, and ⚙ one that the
part makes by itself once its guard holds; the others come from a train, the line, a fault or a hand behind a
broken seal.
"""
_MARKS = {By.OPERATOR: "✋ ", By.ITSELF: "⚙ ", By.OUTSIDE: ""}


def _diagram(table: Table, machine: Machine) -> str:
    ids = {state: f"s{number}" for number, state in enumerate(table.states)}
    marks = {move.event: _MARKS[move.by] for move in table.moves}
    arrows: dict[tuple[str, str], list[str]] = {}
    for name, event in machine.events.items():
        for transition in (each for group in event.transitions.values() for each in group):
            arrows.setdefault((str(transition.source), str(transition.dest)), []).append(marks[name] + name)
    lines = [f'state "{state}" as {name}' for state, name in ids.items()] + ["[*] --> s0"]
    lines += [f"{ids[a]} --> {ids[b]}: {', '.join(events)}" for (a, b), events in arrows.items()]
    body = "".join(f"    {line}\n" for line in lines)
    return f"\n## {table.kind}\n\n```mermaid\nstateDiagram-v2\n{body}```\n"


def page() -> str:
    """Where a kind has several tables, the one with the fewest states stands for it."""
    boxes = (box for name in shipped_names() for box in load(name).boxes.values())
    machines = {table: machine for box in boxes for table, machine in Interlocking(box, {}).machines.items()}
    tables = sorted(machines, key=lambda table: (len(table.states), table.states))
    chosen = (next(table for table in tables if table.kind == kind) for kind in _KINDS.split())
    return _HEAD + "".join(_diagram(table, machines[table]) for table in chosen)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
