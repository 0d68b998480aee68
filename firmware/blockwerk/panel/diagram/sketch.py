"""The plan while it is being laid out. Every piece lies level, with its ends to the east or west."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, NORMAL, REVERSED, TOE, A, B, C, End

EAST, WEST = 1, -1
SLOPE = 28  # how far along a leg takes to reach the next row
Point = tuple[float, float]
Link = tuple[End, End]


@dataclass(eq=False)
class Node:
    name: str
    kind: str  # of its stretch; or `spacer`, or `wye` for the upright points at the tip of a triangle
    width: int
    headroom: int = 0
    length: float = 0
    slanting: tuple[str, ...] = (REVERSED,)  # the ends that leave its row
    heading: int = EAST  # from its a to its b, or from its toe to its legs
    left: float = 0
    right: float = 0
    x: float = 0  # its middle, or where its legs part
    y: float = 0
    row: int = 0

    @property
    def elastic(self) -> bool:
        return self.kind in (*BERTHS, "spacer")

    @property
    def junction(self) -> bool:
        return self.kind in (*JUNCTIONS, "wye")

    def side(self, port: str) -> int:
        behind = (NORMAL,) if self.kind == "wye" else (A, C, TOE)
        return -self.heading if port in behind else self.heading

    def edge(self, port: str) -> float:
        return self.right if self.side(port) == EAST else self.left


@dataclass
class Sketch:
    nodes: dict[str, Node]
    joints: list[list[Link]]  # each joint is one link, or several if spacers lie in it
    apexes: dict[Link, float] = field(default_factory=dict)  # how far out each turn reaches

    def links(self) -> Iterator[Link]:
        return (link for joint in self.joints for link in joint)

    def side(self, end: End) -> int:
        return self.nodes[end.stretch].side(end.port)

    def slants(self, end: End) -> bool:
        return end.port in self.nodes[end.stretch].slanting

    def turns(self, link: Link) -> bool:
        """Both ends point the same way, so the track between them is a half circle."""
        return self.side(link[0]) == self.side(link[1])

    def eastwards(self, link: Link) -> Link:
        return link if self.side(link[0]) == EAST else (link[1], link[0])

    def space(self, joint: list[Link], link: Link, heading: int) -> None:
        """Puts a piece of bare track into a link, which holds a row for it."""
        name = f" {len(self.nodes)}"
        self.nodes[name] = Node(name, "spacer", 60, heading=heading)
        at = joint.index(link)
        joint[at : at + 1] = [(link[0], End(name, A)), (End(name, B), link[1])]
