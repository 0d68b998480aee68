"""The plan and its apparatus, read from a file whose routes may be missing or out of date."""

from dataclasses import replace

from blockwerk.apparatus.indicator import DERAILER, SHUNTING, Protection
from blockwerk.apparatus.signal import ShuntingSignal
from blockwerk.derivation.sheet import Sheet, Slot
from blockwerk.logic.conditions import Is
from blockwerk.reading.document import Document, Entry
from blockwerk.station.draft import Draft, Section
from blockwerk.station.entries.levers import SIGNS
from blockwerk.station.entries.routes import ROUTE, ROW
from blockwerk.station.entries.signals import DERAILER_ENTRY, SHUNTING_SIGNAL
from blockwerk.station.file import APPARATUS, ON_ROUTES, read_part
from blockwerk.trackplan.graph import NORMAL


def _only_keys(draft: Draft, entry: Entry, name: str) -> None:
    pass


def _shunting_signal(draft: Draft, entry: Entry, name: str) -> None:
    draft.add(entry, Protection(name, SHUNTING))


def _derailer(draft: Draft, entry: Entry, name: str) -> None:
    draft.add(entry, Protection(name, DERAILER))


_BESIDE_THE_TRACK = {SHUNTING_SIGNAL.heading: _shunting_signal, DERAILER_ENTRY.heading: _derailer}
_SECTIONS: tuple[Section, ...] = (
    *(section for section in APPARATUS if section not in (ROUTE, ROW)),
    *(
        replace(each, read=_BESIDE_THE_TRACK.get(each.heading, _only_keys))
        for each in (ROUTE, ROW, *ON_ROUTES)
    ),
)


class Survey:
    def __init__(self, sheet: Sheet, document: Document | None = None) -> None:
        self.sheet = sheet
        draft, layout = read_part(document or sheet.document(), _SECTIONS)
        self.parts, self.tracks = draft.parts, layout.tracks
        kinds = ("signal", *_BESIDE_THE_TRACK)
        self.slots = {slot.full: slot for kind in kinds for slot in sheet.slots(kind)}
        self.marks = dict(self.tracks.faces)  # as the runs have them; routes may add to `faces`
        self._short: dict[str, list[str]] = {}
        for name in self.tracks.stretches:
            self._short.setdefault(name.rpartition(".")[2], []).append(name)
        self._sort_shunting_signals()

    def _sort_shunting_signals(self) -> None:
        """One that faces a way and that nothing else works is cleared by routes of its own."""
        entries = [*self.sheet.slots("route"), *self.sheet.slots("table")]
        cleared = {self.part(slot.box, slot.string("signal")) for slot in entries}
        protecting = {self.part(slot.box, name) for slot in entries for name in slot.strings("shunting")}
        for name, slot in self.slots.items():
            if self.parts[name].table is SHUNTING and name in self.tracks.stretches:
                free = name in self.tracks.faces and name not in protecting and not is_worked(slot)
                if (free and not self.tracks.ends_track(name)) or name in cleared:
                    self.parts[name] = ShuntingSignal(name)
                    self.tracks.stretches[name] = self.tracks.stretches[name]._replace(kind="signal")

    def part(self, box: str, name: str) -> str:
        """The full name of what an entry of a box names, if there is such a thing."""
        return next((each for each in (f"{box}.{name}", name) if each in self.parts), "")

    def part_anywhere(self, name: str) -> str:
        found = {self.part(box, name) for box in self.sheet.boxes} - {""}
        return found.pop() if len(found) == 1 else ""

    def stretch(self, box: str, name: str) -> str:
        found = (
            [f"{box}.{name}"] if f"{box}.{name}" in self.tracks.stretches else self._short.get(name, [name])
        )
        return found[0] if len(found) == 1 and found[0] in self.tracks.stretches else ""

    def track_word(self, box: str, stretch: str) -> str:
        """The shortest name by which a route of a box finds a stretch."""
        short = stretch.rpartition(".")[2]
        return short if self.stretch(box, short) == stretch else stretch

    def lie(self, box: str, word: str) -> Is | None:
        part = self.parts.get(self.part(box, word[:-1]))
        known = part is not None and word[-1] in SIGNS and NORMAL in part.words
        return part.is_(SIGNS[word[-1]]) if part and known else None


def is_worked(protection: Slot) -> bool:
    return any(key in protection for key in ("lever", "key", "forbidden", "on"))


def local(box: str, name: str) -> str:
    return name.removeprefix(f"{box}.")


def signed(box: str, lie: Is) -> str:
    return local(box, lie.part) + ("+" if NORMAL in lie.states else "-")


def box_of(name: str) -> str:
    return name.partition(".")[0]
