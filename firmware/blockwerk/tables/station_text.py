"""Writes a locking table as a station file, with a scenario that tries every route."""

import json
import re
from itertools import islice
from typing import NamedTuple

from blockwerk.apparatus.signal import FORMS
from blockwerk.tables.model import RouteTable, Row

BOX = "box"
TRIED = 4  # points and rival routes that the scenario tries against each route


def quoted(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quoted(name)


def station_text(table: RouteTable, name: str) -> str:
    lines = [
        "# Made from a locking table. Work it as a lever frame: points, route lever, signal lever.",
        "format = 1",
        f"name = {quoted(name)}",
        "",
        f"[box.{BOX}.points]",
        *(f"{key(points)} = {{}}{'  # a derailer' * (points in table.derailers)}" for points in table.points),
        "",
        *_route_levers(table),
        f"[box.{BOX}.signal]  # Each has a lever of its own name: A for signal-A.",
    ]
    highest: dict[str, int] = {}
    for row in table.rows:
        highest |= {lever: max(aspect, highest.get(lever, 1)) for lever, aspect in row.signals.items()}
    for lever, aspects in highest.items():
        form = "" if aspects in FORMS["semaphore"] else 'form = "light", '
        values = f"{{ {form}aspects = {aspects} }}" if aspects > 1 else "{}"
        lines.append(f"{key(_signal(lever))} = {values}")
    lines += ["", "# Exclusions hold both ways, and the routes of one signal exclude each other anyway."]
    return "\n".join(lines) + "\n" + "\n".join([*map(_route, table.rows), *map(_line, _lines(table))])


def _route_levers(table: RouteTable) -> list[str]:
    positions: dict[str, dict[str, None]] = {}
    for row in table.rows:
        for name, _, position in (text.partition(" ") for text in (row.lever, row.signal_lever)):
            if name not in ("", "none"):
                positions.setdefault(name, {}).update(dict.fromkeys([position] if position else []))
    levers = [
        f"{key(name)} = {{ positions = {quoted(list(own))} }}" if own else f"{key(name)} = {{}}"
        for name, own in positions.items()
    ]
    return [f"[box.{BOX}.lever]", *levers, ""] if levers else []


class _Line(NamedTuple):
    name: str
    entries: list[str]
    exits: list[str]


def _lines(table: RouteTable) -> list[_Line]:
    lines: dict[str, _Line] = {}
    for row in table.rows:
        for way, name in row.blocks:
            line = lines.setdefault(name, _Line(name, [], []))
            (line.entries if way == "in" else line.exits).append(row.route)
    return list(lines.values())


def _line(line: _Line) -> str:
    """A field needs its partner, so the far end of a line gets a box with no more than the block needs."""
    far = line.name
    text = [f"# The box at the other end of line {far}.", f"[box.{key(far)}]"]
    blocks = []
    if line.exits:
        text += ["contact.arrival = {}", *_far_route(f"to-{far}")]
        start = f'field = "{BOX}.start-{far}", routes = {quoted(line.exits)}'
        blocks.append(("line", start, f'field = "{far}.end", routes = "to-{far}", contact = "arrival"'))
    if line.entries:
        text += [*_far_route(f"from-{far}"), f"\n[box.{BOX}.contact.{key(f'arrival-{far}')}]"]
        end = f'field = "{BOX}.end-{far}", routes = {quoted(line.entries)}, contact = "arrival-{far}"'
        blocks.append(("line", f'field = "{far}.start", routes = "from-{far}"', end))
    if line.entries and line.exits:
        near = f'field = "{BOX}.permission-{far}", start = "start-{far}"'
        blocks.append(("permission", near, f'field = "{far}.permission", start = "start"'))
    for kind, one, other in blocks:
        hint = "  # For a double line, delete this block." * (kind == "permission")
        text += [f"\n[[block]]{hint}", f'type = "{kind}"', f"from = {{ {one} }}", f"to = {{ {other} }}"]
    return "\n".join(text) + "\n"


def _far_route(name: str) -> list[str]:
    signal = _signal(name)
    return [f"signal.{key(signal)} = {{}}", f'route.{key(name)} = {{ signal = "{signal}", lever = "none" }}']


def _route(row: Row) -> str:
    values = {"label": quoted(row.description)} if row.description else {}
    if row.signals:
        (lever, aspect), *others = row.signals.items()
        values["signal"] = quoted(_signal(lever))
        if aspect > 1:
            values["aspect"] = str(aspect)
        if others:
            values["signals"] = f"{{ {', '.join(f'{key(_signal(each))} = {n}' for each, n in others)} }}"
    values |= {k: quoted(v) for k, v in (("lever", row.lever), ("signal_lever", row.signal_lever)) if v}
    if row.signs:
        values["points"] = quoted(" ".join(points + sign for points, sign in row.signs.items()))
    if row.excludes:
        values["excludes"] = quoted(row.excludes)
    return f"[box.{BOX}.route.{key(row.route)}]\n" + "".join(f"{k} = {v}\n" for k, v in values.items())


def _signal(lever: str) -> str:
    return f"signal-{lever}"


def _far_train(row: Row, way: str, word: str) -> list[str]:
    routes = (f"{word}-{line}" for each, line in row.blocks if each == way)
    return [f"{verb} {route}" for route in routes for verb in ("set", "run", "finish")]


def scenario_text(table: RouteTable) -> str:
    conflicts = table.conflicts()
    lines = ["# A train over every route of the table.", "installation ../station.toml"]
    for row in table.rows:
        rivals = dict.fromkeys(filter(conflicts[row.route].__contains__, [*row.excludes, *conflicts]))
        held = [
            f"{'pull' if sign == '+' else 'restore'} {points}"
            for points, sign in islice(row.signs.items(), TRIED)
        ]
        lines += [
            "",
            *_far_train(row, "in", "from"),
            f"set {row.route}",
            *(f"expect {_signal(lever)} aspect {aspect}" for lever, aspect in row.signals.items()),
            *(f"refuse {step}" for step in held),
            *(f"refuse set {route}" for route in islice(rivals, TRIED)),
            f"run {row.route}",
            f"finish {row.route}",
            *(f"expect {_signal(lever)} stop" for lever in row.signals),
            *_far_train(row, "out", "to"),
        ]
    return "\n".join(lines) + "\n"
