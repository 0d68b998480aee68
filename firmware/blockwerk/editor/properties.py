"""What can be said of a piece beside its place: its name, length, box, track circuit and the like."""

from blockwerk.apparatus.signal import Signal
from blockwerk.derivation.sheet import Slot
from blockwerk.derivation.survey import box_of
from blockwerk.editor.declarations import LENGTH, TRACKWORK, Declarations, short
from blockwerk.editor.runs import CROSSINGS
from blockwerk.logic.text import phrase
from blockwerk.panel.refusal import RefusalError
from blockwerk.reading.keys import NAME
from blockwerk.trackplan.graph import BERTHS

Value = str | int | bool


class Properties:
    def __init__(self, declarations: Declarations, name: str) -> None:
        self._all, self._name = declarations, name
        self._stretch = declarations.survey.tracks.stretches[name]
        self._drives = declarations.drives(name)
        self._box = box_of(self._drives[0] if self._drives else name) if "." in name or self._drives else ""

    def _slots(self) -> list[Slot]:
        """Its own entry, or those of the points within it."""
        found = (self._all.slot(name) for name in self._drives or [self._name] if "." in name)
        return [each[1] for each in found if each]

    def read(self) -> dict[str, Value]:
        """Those that it has."""
        stretch, slots = self._stretch, self._slots()
        values: dict[str, Value] = {"name": short(self._name)}
        if self._box:
            values["box"] = self._box
        if stretch.kind in BERTHS:
            values |= {"length": int(stretch.length), "yard": stretch.kind == "fiddle-yard"}
        if stretch.kind in CROSSINGS:
            values["crossing"] = stretch.kind
        if stretch.kind in (*BERTHS, *CROSSINGS) or stretch.points:
            values["section"] = bool(stretch.section)
        if stretch.points and slots:
            values["motor"] = bool(slots[0].get("motor"))
        if type(self._all.survey.parts.get(self._name)) is Signal and stretch.kind == "signal":
            values["form"] = slots[0].string("form").lower() or "semaphore"
        return values

    def write(self, key: str, value: Value, box: str) -> None:
        """`box` gets any apparatus that this takes."""
        before = self.read().get(key)
        if type(before) is not type(value):
            raise RefusalError(phrase("that has to be written into the station file: {}").fill(key))
        box, declarations = self._box or box, self._all
        match key if value != before else None:
            case "name":
                declarations.rename(self._name, str(value))
            case "box":
                give(declarations, [self._name], str(value))
            case "length":
                self._set_length(int(value))
            case "yard" if value:
                declarations.enlist("fiddle-yard", short(self._name))
            case "yard":
                declarations.unlist(self._name, TRACKWORK["fiddle-yard"])
                self._set_length(int(self._stretch.length))
            case "crossing":
                self._set_crossing(str(value), box)
            case "section":
                self._set_section(bool(value), box)
            case "motor":
                for slot in self._slots():
                    slot.put("motor", value)
                if value and not self._stretch.section:
                    self._set_section(True, box)
            case "form":
                self._slots()[0].put("form", value != "semaphore" and value)

    def _set_length(self, metres: int) -> None:
        if not 1 <= metres <= 1_000_000:
            raise RefusalError(phrase("a length is from 1 to 1000000 metres"))
        if self._stretch.section:
            self._slots()[0].put("length", metres)
        else:
            self._all.enlist("place", self._name, metres)

    def _set_section(self, wanted: bool, box: str) -> None:
        declarations, name, stretch = self._all, short(self._name), self._stretch
        if stretch.points and stretch.section != self._name:
            section = declarations.declare("section", box, f"T-{name}"[:64]) if wanted else ""
            for slot in self._slots():
                slot.put("section", short(section))
            declarations.drop_section(stretch.section or "")
        elif wanted:
            declarations.unlist(name, TRACKWORK["place"])
            declarations.sheet.add(
                box, "section", name, **({"length": int(stretch.length)} if stretch.kind in BERTHS else {})
            )
        else:
            declarations.refer(self._name, lambda _, word: name if "." in word else word)
            if found := declarations.slot(self._name):
                found[1].remove()
            if stretch.kind in BERTHS:
                declarations.enlist("place", name, int(stretch.length) or LENGTH)

    def _set_crossing(self, kind: str, box: str) -> None:
        if kind not in CROSSINGS:
            raise RefusalError(phrase("that has to be written into the station file: {}").fill(kind))
        declarations, drives = self._all, self._drives
        declarations.unlist(self._name, *(TRACKWORK[each] for each in CROSSINGS))
        if kind == "diamond":
            for drive in drives:
                declarations.remove(drive)
            declarations.enlist(kind, short(self._name))
        else:
            own = {"section": short(self._name)} if self._stretch.section else {}
            drives = drives or [declarations.declare("points", box, "", **own) for _ in range(2)]
            declarations.enlist(kind, short(self._name), " ".join(map(short, drives)))


def give(declarations: Declarations, names: list[str], box: str) -> None:
    """Gives the apparatus of some pieces to a box, which is made if it is new. One that is left bare goes."""
    sheet = declarations.sheet
    if not NAME.fullmatch(box):
        raise RefusalError(phrase("a name has up to 64 letters, digits, _ and inner -"))
    apparatus = [each for name in names for each in (*declarations.drives(name), name) if "." in each]
    if not apparatus:
        raise RefusalError(
            phrase("choose the points, signals, contacts and sections that the box is to have")
        )
    if box not in sheet.boxes:
        sheet.box(box)["label"] = box
    for name in apparatus:
        declarations.move(name, box)
    for old in {box_of(name) for name in apparatus} - {box}:
        if not any(values for key, values in sheet.box(old).items() if key.lower() != "label"):
            sheet.top.inner("box").values.pop(old, None)
