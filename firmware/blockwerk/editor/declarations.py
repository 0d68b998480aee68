"""The entries that declare the pieces of a plan: they are made, renamed, moved to a box and removed."""

import re
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from blockwerk.derivation.sheet import Sheet, Slot, one_or_list, spelt
from blockwerk.derivation.suggestion import letters
from blockwerk.derivation.survey import Survey, box_of
from blockwerk.logic.text import phrase
from blockwerk.panel.refusal import RefusalError
from blockwerk.reading.keys import NAME
from blockwerk.station.tracks.pieces import words

APPARATUS = ("points", "signal", "distant", "shunting-signal", "derailer", "contact", "section")
# The key of `[tracks]` that makes a piece what it is.
TRACKWORK = {
    "place": "places",
    "diamond": "diamonds",
    "single-slip": "single_slips",
    "double-slip": "double_slips",
    "fiddle-yard": "fiddle_yards",
    "level-crossing": "level_crossings",
}
_LISTS = (*TRACKWORK.values(), "hand_points", "by_sight", "off_plan", "positions")
_PATTERNS = {
    "place": "track-{}",
    "points": "W{}",
    "signal": "signal-{}",
    "shunting-signal": "signal-R{}",
    "derailer": "D{}",
    "contact": "K{}",
    "section": "T{}",
    "diamond": "X{}",
    "level-crossing": "road-{}",
}
_WORD = re.compile(r"\w(?:[\w.-]*\w)?")
_ON_TRACKS = ("from", "to", "overlap", "blades")
_NO_NAMES = {"label", "source", "text", "form", "type", "starts", "field", "lever", "signal_lever"}
_NO_NAMES |= {"routes", "with", "excludes", "follows", "through"}
LENGTH = 300


def short(name: str) -> str:
    return name.rpartition(".")[2]


class Declarations:
    """The survey is of the file as it was; the sheet takes the changes."""

    def __init__(self, survey: Survey, sheet: Sheet) -> None:
        self.survey, self.sheet = survey, sheet
        self.taken = {*map(short, survey.parts), *map(short, survey.tracks.stretches)}
        self.taken |= {*sheet.top.inner("tracks").inner("places").values}

    @property
    def tracks(self) -> Slot:
        self.sheet.data.setdefault(spelt(self.sheet.data, "tracks"), {})
        return self.sheet.top.inner("tracks")

    def slot(self, name: str) -> tuple[str, Slot] | None:
        """The kind and entry of the apparatus that a piece is, or is a pair of blades of."""
        found = (
            (kind, slot) for kind in APPARATUS for slot in self.sheet.slots(kind) if slot.box == box_of(name)
        )
        return next(
            (each for each in found if short(name) in (each[1].strings("blades") or [each[1].name])), None
        )

    def free_name(self, kind: str, wanted: str = "") -> str:
        suffixes = letters() if kind == "signal" else map(str, count(1))
        while not wanted or wanted in self.taken or wanted.removeprefix("signal-") in self.taken:
            wanted = _PATTERNS[kind].format(next(suffixes))
        self.taken.add(wanted)
        return wanted

    def declare(self, kind: str, box: str, wanted: str = "", **values: object) -> str:
        """Returns its name as a stretch."""
        name = self.free_name(kind, wanted)
        if kind in APPARATUS:
            return self.sheet.add(box, kind, name, **values).full
        self.enlist(kind, name, LENGTH if kind == "place" else None)
        return name

    def enlist(self, kind: str, name: str, value: object = None) -> None:
        key = TRACKWORK[kind]
        if value is None:
            if isinstance(self.tracks.get(key), dict):
                raise RefusalError(phrase("that has to be written into the station file: {}").fill(key))
            self.tracks.extend(key, [name])
        else:
            self.tracks.put(key, {**self._without(key, name), name: value})

    def _without(self, key: str, name: str) -> Any:
        """A key of `[tracks]`. Braces are spelt out only where they stood for that name."""
        value, names = self.tracks.get(key) or {}, (name, short(name))
        texts = list(value) if isinstance(value, dict | list) else [value]
        left: dict[str, str] = {}
        for text in texts:
            members = words([member for member, _ in self.sheet.expand(text)])
            kept = [member for member in members if member not in names]
            left |= dict.fromkeys([text] if kept == members else kept, text)
        if isinstance(value, dict):
            return {member: value[text] for member, text in left.items()}
        return value if list(left) == texts else one_or_list(left)

    def unlist(self, name: str, *keys: str) -> None:
        for key in keys:
            self.tracks.put(key, self._without(key, name))

    def remove(self, name: str) -> None:
        drives = self.drives(name)
        self.unlist(name, *_LISTS)
        self.taken.discard(short(name))
        if "." in name and (found := self.slot(name)):
            slot = found[1]
            if others := [blade for blade in slot.strings("blades") if blade != short(name)]:
                slot.put("blades", others)
                if isinstance(sections := slot.get("section"), dict):
                    slot.put("section", {blade: each for blade, each in sections.items() if blade in others})
            else:
                slot.remove()
            if found[0] == "points":
                self.drop_section(self.survey.part(slot.box, slot.string("section")))
        for drive in drives:
            self.remove(drive)

    def drop_section(self, section: str) -> None:
        """If it lay under points only, and none are left in it."""
        lying = (self.survey.part(slot.box, slot.string("section")) for slot in self.sheet.slots("points"))
        if section and section not in self.survey.tracks.stretches and section not in lying:
            self.remove(section)

    def drives(self, name: str) -> list[str]:
        """The points within a slip."""
        passages = self.survey.tracks.passages.get(name, ())
        slip = passages and self.survey.tracks.stretches[name].kind.endswith("slip")
        return list(dict.fromkeys(lie.part for each in passages for lie in each.lies)) if slip else []

    def rename(self, name: str, new: str) -> None:
        if new == short(name):
            return
        if not NAME.fullmatch(new):
            raise RefusalError(phrase("a name has up to 64 letters, digits, _ and inner -"))
        if new in self.taken:
            raise RefusalError(phrase("{} is the name of something else").fill(new))
        found = self.slot(name) if "." in name else None
        self.refer(name, lambda box, word: word.removesuffix(short(name)) + new)
        if found and found[1].name == short(name):
            found[1].rename(new)

    def renumber(self) -> dict[str, str]:
        """Closes the gaps among `track-1`, `track-2` and so on, while no route has taken a name from them."""
        numbered = [
            name for name in self.tracks.inner("places").values if re.fullmatch(r"track-\d{1,4}", name)
        ]
        numbered.sort(key=lambda name: int(name.partition("-")[2]))
        new = {name: f"track-{number}" for number, name in enumerate(numbered, 1)}
        if self.sheet.slots("signal") or not self.taken.isdisjoint({*new.values()} - new.keys()):
            return {}
        for key in list(self.tracks.values):
            self.tracks.put(key, self._reworded(self.tracks.get(key), lambda word: new.get(word[0], word[0])))
        return new

    def move(self, name: str, box: str) -> None:
        """Gives a piece of apparatus to another box."""
        found = self.slot(name) if "." in name else None
        if not found or box == box_of(name):
            return
        kind, slot = found
        if f"{box}.{slot.name}" in self.survey.parts:
            raise RefusalError(phrase("{} is the name of something else").fill(f"{box}.{slot.name}"))
        old, new = slot.full, f"{box}.{slot.name}"
        self.refer(
            old, lambda where, word: short(new) if where == box or (not where and "." not in word) else new
        )
        values = slot.alone()
        slot.remove()
        moved = self.sheet.add(box, kind, slot.name, **values)
        lever, _, position = moved.string("lever").partition(" ")
        if lever and "." not in lever:
            moved.put("lever", f"{slot.box}.{lever} {position}".strip())
        for key in ("section", "falls_at"):
            if part := self.survey.part(slot.box, moved.string(key)):
                if key == "section" and part not in self.survey.tracks.stretches:
                    self.move(part, box)
                moved.put(key, short(part) if self.slot(f"{box}.{short(part)}") else part)

    def _entries(self) -> Iterator[Slot]:
        sheet = self.sheet
        kinds = dict.fromkeys(kind.lower() for box in sheet.boxes for kind in sheet.box(box))
        yield from (slot for kind in kinds if kind != "label" for slot in sheet.slots(kind))
        for end in (block.inner(key) for block in sheet.blocks() for key in ("from", "to")):
            end.box = box_of(end.string("field"))
            yield end
        yield from (Slot(sheet, {"": never}, "") for never in sheet.top.get("never") or ())

    def refer(self, name: str, reword: Callable[[str, str], str]) -> None:
        """Rewords each mention of a piece. `reword` gets the box of the entry, or "" on the tracks."""
        survey = self.survey

        def swapper(box: str, on_tracks: bool) -> Callable[[re.Match[str]], str]:
            def swap(word: re.Match[str]) -> str:
                if on_tracks or not box:
                    meant = survey.stretch(box, word[0]) or survey.part_anywhere(word[0])
                    return reword("", word[0]) if meant == name else word[0]
                return reword(box, word[0]) if survey.part(box, word[0]) == name else word[0]

            return swap

        tracks = self.tracks
        for slot in [tracks, *self._entries()]:
            for key in [key.lower() for key in slot.values if key.lower() not in _NO_NAMES]:
                swap = swapper(slot.box, key in _ON_TRACKS or (name not in survey.parts and "." in name))
                if (new := self._reworded(slot.get(key), swap)) != slot.get(key):
                    slot.put(key, new)

    def _reworded(self, value: Any, swap: Callable[[re.Match[str]], str]) -> Any:
        def texts(text: str) -> list[str]:
            members = [member for member, _ in self.sheet.expand(text)]
            return [text] if (new := [_WORD.sub(swap, member) for member in members]) == members else new

        if isinstance(value, dict):
            return {new: self._reworded(inner, swap) for key, inner in value.items() for new in texts(key)}
        if isinstance(value, list):
            return [new for each in value for new in (texts(each) if isinstance(each, str) else [each])]
        return one_or_list(texts(value)) if isinstance(value, str) else value
