"""What is stored of a part, and what becomes of it when the station file has been edited."""

from typing import NamedTuple

from blockwerk.logic.part import Memory, Part

_PURPOSE = ", for "


class Kept(NamedTuple):
    family: str
    state: str
    normal: bool
    memory: Memory

    @classmethod
    def of(cls, part: Part, state: str, memory: Memory) -> "Kept":
        return cls(family_of(part), state, state == part.initial or not part.table.durable, memory)

    def fits(self, part: Part | None) -> bool:
        """Older stores do not say what a part was for."""
        return (
            part is not None
            and self.family in (family_of(part), part.family)
            and self.state in part.table.says
        )

    @property
    def in_use(self) -> bool:
        """Older stores call a permission field and motor points normal however they stand."""
        kind, _, rest = self.family.partition(", normally ")
        if rest:
            return self.state != rest.partition(",")[0]
        return self.state != "normal" if kind == "points" else not self.normal


def family_of(part: Part) -> str:
    return f"{part.family}{_PURPOSE}{part.purpose}" if part.purpose else part.family
