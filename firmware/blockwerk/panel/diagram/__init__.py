"""The track diagram of an installation: for a browser, or as a file of its own."""

from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

from blockwerk.apparatus.line import Wire
from blockwerk.apparatus.signal import Signal
from blockwerk.interlocking.installation import Installation
from blockwerk.logic.names import Names
from blockwerk.logic.part import Part
from blockwerk.panel.diagram.grid import COLUMN, ROW
from blockwerk.panel.diagram.layout import label_width, lay_out
from blockwerk.panel.diagram.picture import Piece, picture, view
from blockwerk.panel.diagram.shapes import markup, rect, shape
from blockwerk.panel.topics import Message
from blockwerk.trackplan.graph import BERTHS, TOE, A, C, Stretch, Tracks

_STYLE = Path(__file__).parents[1] / "static/styles/plan.css"
_PREFIXES = {"signal-": "", "distant-": "*", "lantern-": "", "derailer-": "", "points-": ""}


class Plan(Protocol):
    """An installation, or as much of one as there is while it is being drawn."""

    @property
    def tracks(self) -> Tracks: ...

    @property
    def parts(self) -> Mapping[str, Part]: ...


def draw(installation: Plan) -> Message | None:
    """What `static/diagram/plan.js` shows. None for a station without tracks."""
    tracks, pieces = installation.tracks, _pieces(installation)
    if not pieces:
        return None
    return {
        "view": view(pieces),
        "grid": [COLUMN, ROW],
        "picture": picture(tracks, pieces),
        "pieces": {name: _describe(installation, piece) for name, piece in pieces.items()},
    }


def as_svg(installation: Installation, language: str = "en") -> str:
    """A picture that needs no other file, with every signal at stop."""
    pieces = _pieces(installation)
    if not pieces:
        raise ValueError(f"{installation.name} has no tracks to draw")
    tag, attributes, *layers = picture(installation.tracks, pieces)
    left, top, width, height = view(pieces)
    attributes |= {
        "xmlns": "http://www.w3.org/2000/svg",
        "width": round(width * 1.25),
        "height": round(height * 1.25),
    }
    style = shape("style", "", " ".join(_STYLE.read_text().split()))
    return (
        markup([tag, attributes, style, rect("enamel", left, top, width, height, 6), *layers], language)
        + "\n"
    )


def _pieces(installation: Plan) -> dict[str, Piece]:
    stretches = installation.tracks.stretches
    # A plan that is being drawn shows its names as they are typed.
    names = installation.names if isinstance(installation, Installation) else None
    labels = {name: _label(stretch, names) for name, stretch in stretches.items()}
    placed = lay_out(
        installation.tracks, {name: max(each.values(), key=label_width) for name, each in labels.items()}
    )
    return {
        name: Piece(
            name,
            stretch.kind,
            labels[name],
            installation.parts.get(_shown_by(installation, stretch.points or name, name)),
            _faces(installation, name),
            placed[name],
        )
        for name, stretch in stretches.items()
    }


def _label(stretch: Stretch, names: Names | None) -> dict[str, str]:
    """By language; English stands for any that is missing."""
    label = stretch.name.rpartition(".")[2]
    for prefix, suffix in _PREFIXES.items():
        if label.startswith(prefix) and (stretch.section or stretch.kind not in BERTHS):
            label = label.removeprefix(prefix) + suffix
    return names.of(label).by_language() if names and names.has_words(label) else {"en": label}


def _shown_by(installation: Plan, part: str, stretch: str) -> str:
    """Detected points show their blades."""
    blades = (f"{part}.{role}" for role in (stretch.rpartition(".")[2], "blades"))
    return next((name for name in blades if name in installation.parts), part)


def _faces(installation: Plan, name: str) -> set[str]:
    """A distant signal without a mark faces the trains that go on to its main signal."""
    tracks, parts = installation.tracks, installation.parts
    distant = parts.get(name)
    if name in tracks.faces or not (isinstance(distant, Signal) and distant.distant):
        return tracks.faces.get(name, set())
    heeded = (parts[leaf.part] for guard in distant.guards.values() for leaf in guard.leaves())
    mains = {(part.owner or part).name for part in (p.remote if isinstance(p, Wire) else p for p in heeded)}
    waiting, seen = deque((passage.entry, passage) for passage in tracks.passages[name]), set()
    while waiting:
        entry, passage = waiting.popleft()
        if passage.stretch in mains and tracks.governs(passage):
            return {entry}
        if passage not in seen:
            seen.add(passage)
            waiting += ((entry, onward) for onward in tracks.onward(passage))
    return set()


def _describe(installation: Plan, piece: Piece) -> Message:
    tracks = installation.tracks
    return piece.at._asdict() | {
        "kind": piece.kind,
        "label": piece.label,
        "part": piece.part and piece.part.name,
        "section": tracks.stretches[piece.name].section,
        "faces": sorted(piece.faces),
        "lies": {
            f"{entry} {leaves}": {
                _shown_by(installation, lie.part, piece.name): min(lie.states) for lie in lies
            }
            for _, entry, leaves, lies in tracks.passages[piece.name]
            if entry in (TOE, A, C)
        },
    }
