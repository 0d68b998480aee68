"""What no apparatus can know, and the signalman must therefore see for himself."""

from collections.abc import Iterable
from typing import NamedTuple

# For each kind: `subject` and `names` as they are filled in.
_WORDS = {
    # He lets no signal show proceed into these while a train is on them, or signalled into them.
    "clear": "{names}: no train is there, or on its way there, when he signals one in",
    # Subject: a signal. This counts once it is back at stop. While it shows proceed, the apparatus must.
    "route": "{names}: a train past {subject} has left them before they are moved or used again",
    # Subject: a route that begins further back than the track on which trains wait for its signal.
    "approach": "{names}: a train of route {subject} has left them before they are moved or used again",
    "replace": "{names}: one train passes for each clearing, and the signal goes back behind it",
    "hand": "{names}: these hand points lie right for the train, and stay so",
    "halt": "{names}: trains stop there, although no signal says so",
    # Subject: a field.
    "consent": "{subject}: he gives this consent only when the last train between the two boxes is in",
    # Names: contacts and sections that free an end field where there is no entry signal.
    "contact": "{names}: once a train is announced, nothing else runs over them",
    # Only a head-on meeting with a signalled train, while the advance signal is open, is proved impossible.
    "advance": "{names}: their shunting moves go on sight, as nothing holds the points ahead of them",
    "blind": "{names}: no train comes to a stand wholly on them, as they have no track circuit",
    # Subject: their `hold`.
    "lone": "{names}: no train halts astride these contacts, or leaves {subject} between two axles",
    "spacing": "{names}: the two contacts of an axle counter lie further apart than any two axles in a row",
    "lost": "{names}: no track circuit loses a train there, as that would pass for its having left",
    "bypass": "{names}: a route that is set with one of these keys is outside the proof, and goes on sight",
    # Names: the keys of an axle counter.
    "keys": "{names}: he presses them only when he has seen the whole train pass",
}


class Sight(NamedTuple):
    kind: str
    subject: str
    names: tuple[str, ...]


class Sights:
    def __init__(self) -> None:
        self._names: dict[tuple[str, str], dict[str, None]] = {}

    def add(self, kind: str, names: Iterable[str], subject: str = "") -> None:
        if names := list(names):
            self._names.setdefault((kind, subject), {}).update(dict.fromkeys(names))

    def all(self) -> list[Sight]:
        order = list(_WORDS)
        found = (Sight(kind, subject, tuple(names)) for (kind, subject), names in self._names.items())
        return sorted(found, key=lambda sight: order.index(sight.kind))


def short(name: str) -> str:
    return name.rpartition(".")[2]


def in_words(sights: list[Sight]) -> list[str]:
    """The signals of one box share a line, so that the list stays short."""
    merged: dict[tuple[str, str], tuple[list[str], dict[str, None]]] = {}
    for kind, subject, names in sights:
        subjects, all_names = merged.setdefault(
            (kind, subject.partition(".")[0] if kind == "route" else subject), ([], {})
        )
        subjects.append(short(subject) if kind == "route" else subject)
        all_names |= dict.fromkeys(map(short, names))
    return [
        _WORDS[kind].format(subject=" or ".join(subjects), names=", ".join(names))
        for (kind, _), (subjects, names) in merged.items()
    ]
