"""A shunting signal that forbids until its key orders one move to advance."""

from blockwerk.apparatus.indicator import SHUNTING, Protection
from blockwerk.apparatus.section import Section
from blockwerk.logic.conditions import Condition, Not, all_of, any_of
from blockwerk.logic.part import Part


class AdvanceSignal(Protection):
    def __init__(self, name: str, key: Part, section: Section) -> None:
        super().__init__(name, SHUNTING)
        self.initial, self.resets = self.protecting, True
        self.key, self.section = key, section

    def opens(self, when: Condition) -> None:
        free = all_of(when, self.section.is_("clear"))
        self.key.require("press", free)
        self.guards = {self.open: all_of(self.key.is_("down"), free), self.protecting: Not(free)}

    def heed(self, condition: Condition) -> None:
        """Let it open, and stay open, only while this holds as well."""
        self.key.require("press", condition)
        self.require(self.open, condition)
        self.guards[self.protecting] = any_of(self.guards[self.protecting], Not(condition))
