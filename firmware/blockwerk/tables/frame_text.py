"""Writes a table of lever against lever as a station file, with a scenario that tries every lever."""

from collections.abc import Iterable, Iterator
from itertools import islice

from blockwerk.apparatus.lever import REVERSED
from blockwerk.station.draft import EITHER
from blockwerk.tables.lever_table import LeverRow, LeverTable, Lock
from blockwerk.tables.station_text import BOX, TRIED, key, quoted

_DEPTH = 30  # levers that the scenario pulls to free another


def frame_text(table: LeverTable, name: str) -> str:
    lines = [
        '# Made from a locking table. In `locks`, "3" is "released by 3", "3 normal" is "locks 3", and',
        '# "3 either" is "locks 3 both ways". Every lock holds from the other side too.',
        "format = 1",
        f"name = {quoted(name)}",
        "",
        f"[box.{BOX}]",
        *map(_lever, table.rows),
    ]
    if signals := [row.lever for row in table.rows if row.works == "signal"]:
        lines += ["", "# Lever 2 clears signal-2. Its locking stands with the lever, above."]
    for lever in signals:
        lines += [
            f"signal.{key(f'signal-{lever}')} = {{}}",
            f'route.{key(f"route-{lever}")} = {{ signal = "signal-{lever}", lever = "none" }}',
        ]
    return "\n".join(lines) + "\n"


def _lever(row: LeverRow) -> str:
    values = [f"label = {quoted(f'{row.lever} {row.description}')}"] if row.description else []
    if row.locks:
        values.append(f"locks = {quoted([_lock(each) for each in row.ordered()])}")
    kind = "points" if row.works == "points" else "lever"
    return f"{kind}.{key(row.lever)} = " + (f"{{ {', '.join(values)} }}" if values else "{}")


def _lock(each: Lock) -> str:
    text = " or ".join(each.levers) + ("" if each.position == REVERSED else f" {each.position}")
    return f"{text} when {' and '.join(map(str, each.when))}" if each.when else text


class _Frame:
    """Levers as the table says that they move, so that the scenario expects nothing from the station."""

    def __init__(self, table: LeverTable) -> None:
        self.locks = {row.lever: row.ordered() for row in table.rows}
        self.pulled: list[str] = []

    def _applying(self, levers: Iterable[str], pulled: set[str]) -> Iterator[Lock]:
        for each in (each for lever in levers for each in self.locks[lever]):
            if all((lie.lever in pulled) == (lie.position == REVERSED) for lie in each.when):
                yield each

    def is_free(self, lever: str) -> bool:
        after = {*self.pulled} ^ {lever}
        for each in self._applying(after, after):
            if each.position == EITHER:
                if lever in each.levers:
                    return False
            elif not any((other in after) == (each.position == REVERSED) for other in each.levers):
                return False
        return True

    def pull(self, lever: str, waiting: tuple[str, ...] = ()) -> bool:
        """After the levers that release it, if that is enough."""
        if lever in self.pulled or lever in waiting or len(waiting) > _DEPTH:
            return lever in self.pulled
        for each in self.locks[lever]:
            if each.position == REVERSED and each in self._applying([lever], {*self.pulled}):
                chosen = next((other for other in each.levers if other in self.pulled), each.levers[0])
                if not self.pull(chosen, (*waiting, lever)):
                    return False
        if free := self.is_free(lever):
            self.pulled.append(lever)
        return free


def pulls_text(table: LeverTable) -> str:
    frame = _Frame(table)
    lines = [
        "# Every lever of the table is pulled, and tried against some that it locks.",
        "installation ../station.toml",
    ]
    for row in table.rows:
        frame.pulled = []
        lines += [""] if frame.is_free(row.lever) else ["", f"refuse pull {row.lever}"]
        if not frame.pull(row.lever):
            lines.append(f"# Its releases alone do not free {row.lever}: try it by hand.")
            continue
        named = dict.fromkeys(lever for each in frame.locks[row.lever] for lever in each.levers)
        held = islice((lever for lever in named if not frame.is_free(lever)), TRIED)
        lines += [
            *(f"pull {lever}" for lever in frame.pulled),
            f"expect signal-{row.lever} proceed"
            if row.works == "signal"
            else f"expect {row.lever} {REVERSED}",
            *(f"refuse {'restore' if lever in frame.pulled else 'pull'} {lever}" for lever in held),
            *(f"restore {lever}" for lever in reversed(frame.pulled)),
        ]
    return "\n".join(lines) + "\n"
