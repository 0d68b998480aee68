"""The plan as a graph. A stretch has ends, a joint joins two ends, and a passage leads from end to end."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from blockwerk.logic.conditions import Condition, Is

# The ends of plain track, of points, and of the second line through a diamond or slip.
A, B = "a", "b"
TOE, NORMAL, REVERSED = "toe", "normal", "reversed"
C, D = "c", "d"
JUNCTIONS = ("points", "diamond", "single-slip", "double-slip")
BERTHS = ("place", "section", "fiddle-yard")  # where a train can stand


class Stretch(NamedTuple):
    """A piece of track, or something that stands beside it."""

    name: str
    length: float
    contact: str | None = None
    section: str | None = None  # the track circuit that it lies in
    points: str | None = None
    # One of JUNCTIONS or BERTHS, `level-crossing`, or the kind of its apparatus.
    kind: str = "place"


class End(NamedTuple):
    stretch: str
    port: str


class Joint(NamedTuple):
    """Left and right are only how a run was written, which a drawing may take as a hint."""

    left: str
    left_port: str
    right: str
    right_port: str


class Passage(NamedTuple):
    """One way over one stretch, in one direction."""

    stretch: str
    entry: str
    exit: str
    lies: tuple[Is, ...] = ()  # how points must lie for it

    def back(self) -> "Passage":
        return Passage(self.stretch, self.exit, self.entry, self.lies)

    def follows(self, other: "Passage") -> bool:
        """Whether two passages over one stretch run the same way, if only in part."""
        return self.entry == other.entry or self.exit == other.exit


@dataclass
class Tracks:
    stretches: dict[str, Stretch] = field(default_factory=dict)
    joints: list[Joint] = field(default_factory=list)
    beyond: dict[End, End] = field(default_factory=dict)  # an end without one is open, or has a buffer stop
    passages: dict[str, list[Passage]] = field(default_factory=dict)
    buffers: set[End] = field(default_factory=set)
    faces: dict[str, set[str]] = field(default_factory=dict)  # the end from which a signal's trains come
    by_hand: set[str] = field(default_factory=set)  # points that are worked on the spot
    barriers: dict[str, Condition] = field(default_factory=dict)  # for a level crossing: they are closed
    by_sight: set[str] = field(default_factory=set)  # what the author leaves to the signalman's eyes
    positions: dict[str, tuple[int, int]] = field(default_factory=dict)  # column and row, only for drawing

    def lay(self, stretch: Stretch, passages: Iterable[tuple[str, str, tuple[Is, ...]]]) -> None:
        self.stretches[stretch.name] = stretch
        one_way = [Passage(stretch.name, *passage) for passage in passages]
        self.passages[stretch.name] = [*one_way, *(passage.back() for passage in one_way)]

    def join(self, left: End, right: End) -> None:
        self.joints.append(Joint(*left, *right))
        self.beyond[left], self.beyond[right] = right, left

    def entering(self, end: End) -> list[Passage]:
        return [passage for passage in self.passages[end.stretch] if passage.entry == end.port]

    def onward(self, passage: Passage) -> list[Passage]:
        """Over the next stretch. None where the plan ends."""
        end = self.beyond.get(End(passage.stretch, passage.exit))
        return self.entering(end) if end else []

    def governs(self, passage: Passage) -> bool:
        """Whether this is a signal, and speaks to a train that passes it this way."""
        return passage.entry in self.faces.get(passage.stretch, ())

    def ends_track(self, signal: str) -> bool:
        """Whether a signal faces the very end of a track, so that no route can lead past it."""
        passed = [each for each in self.passages.get(signal, ()) if self.governs(each)]
        return bool(passed) and not any(map(self.onward, passed))

    def turns_off_by_hand(self, passage: Passage) -> bool:
        """Whether it takes the - leg of points that no box works."""
        stretch = self.stretches[passage.stretch]
        return REVERSED in passage[1:3] and (stretch.points is None or stretch.points in self.by_hand)

    def side_ends(self, passage: Passage) -> Iterator[End]:
        """The other ends of a junction: where something could come from into a train's flank."""
        ports = dict.fromkeys(each.entry for each in self.passages[passage.stretch])
        return (End(passage.stretch, port) for port in ports if port not in (passage.entry, passage.exit))
