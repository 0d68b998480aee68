"""Writes a locking table as a station file, with a scenario that tries every route."""

import json
import re
from itertools import islice

from blockwerk.apparatus.signal import FORMS
from blockwerk.tables.model import RouteTable, Row

BOX = "box"
_TRIED = 4  # points and rival routes that the scenario tries against each route


def _quoted(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def station_text(table: RouteTable, name: str) -> str:
    lines = [
        "# Made from a locking table. Work it as a lever frame: points, route lever, signal lever.",
        "format = 1",
        f"name = {_quoted(name)}",
        "",
        f"[box.{BOX}.points]",
        *(f"{_key(points)} = {{}}" for points in table.points),
        "",
        f"[box.{BOX}.signal]  # Each has a lever of its own name: A for signal-A.",
    ]
    highest: dict[str, int] = {}
    for row in table.rows:
        highest |= {lever: max(aspect, highest.get(lever, 1)) for lever, aspect in row.signals.items()}
    for lever, aspects in highest.items():
        form = "" if aspects in FORMS["semaphore"] else 'form = "light", '
        values = f"{{ {form}aspects = {aspects} }}" if aspects > 1 else "{}"
        lines.append(f"{_key(_signal(lever))} = {values}")
    lines += ["", "# Exclusions hold both ways, and the routes of one signal exclude each other anyway."]
    return "\n".join(lines) + "\n" + "\n".join(map(_route, table.rows))


def _route(row: Row) -> str:
    values = {"label": _quoted(row.description)} if row.description else {}
    if row.signals:
        (lever, aspect), *others = row.signals.items()
        values["signal"] = _quoted(_signal(lever))
        if aspect > 1:
            values["aspect"] = str(aspect)
        if others:
            values["signals"] = f"{{ {', '.join(f'{_key(_signal(each))} = {n}' for each, n in others)} }}"
    if row.signs:
        values["points"] = _quoted(" ".join(points + sign for points, sign in row.signs.items()))
    if row.excludes:
        values["excludes"] = _quoted(row.excludes)
    return f"[box.{BOX}.route.{_key(row.route)}]\n" + "".join(f"{k} = {v}\n" for k, v in values.items())


def _signal(lever: str) -> str:
    return f"signal-{lever}"


def scenario_text(table: RouteTable) -> str:
    conflicts = table.conflicts()
    lines = ["# A train over every route of the table.", "installation ../station.toml"]
    for row in table.rows:
        rivals = dict.fromkeys(filter(conflicts[row.route].__contains__, [*row.excludes, *conflicts]))
        held = [
            f"{'pull' if sign == '+' else 'restore'} {points}"
            for points, sign in islice(row.signs.items(), _TRIED)
        ]
        lines += [
            "",
            f"set {row.route}",
            *(f"expect {_signal(lever)} aspect {aspect}" for lever, aspect in row.signals.items()),
            *(f"refuse {step}" for step in held),
            *(f"refuse set {route}" for route in islice(rivals, _TRIED)),
            f"run {row.route}",
            f"finish {row.route}",
            *(f"expect {_signal(lever)} stop" for lever in row.signals),
        ]
    return "\n".join(lines) + "\n"
