"""The alternating-current block field: blocked by its own key and crank, freed only by its partner.

Each field counts its changes of colour, and a blocking is addressed to one count of the partner.
Once the partner has changed, by current or by hand, that blocking can never free it again.
"""

from typing import NamedTuple, cast

from blockwerk.apparatus.indicator import show_colours
from blockwerk.apparatus.line import Line, line_name
from blockwerk.apparatus.position import position_of
from blockwerk.apparatus.seal import Seal
from blockwerk.logic.conditions import Because, Condition, any_of, is_in
from blockwerk.logic.part import Frame, Input, Level, Mechanism, Memory, Part, Record
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

TURNS = 8
_BY_HAND = {
    "free": phrase("{} was freed by hand"),
    "blocked": phrase("{} was blocked by hand"),
}


def _hand(event: str, sources: tuple[str, ...], dest: str) -> Move:
    return Move(event, sources, dest, By.OUTSIDE, logs="hand", entry=_BY_HAND[dest])


TABLE = Table(
    "field",
    phrase("field"),
    {
        "free": phrase("{} is not blocked"),
        "blocking": phrase("{} is only partly blocked: hold its key and crank on"),
        "blocked": phrase("{} is blocked"),
        "freeing": phrase("{} is only partly freed: the other box must crank on"),
    },
    (
        Move("block", ("free", "blocking"), "blocked", By.OPERATOR, step="block {}"),
        Move("begin", ("free",), "blocking", By.OUTSIDE, shares="block"),
        Move("follow", ("blocked",), "freeing", By.OUTSIDE),
        Move("release", ("blocked", "freeing"), "free", By.OUTSIDE),
        _hand("hand-block", ("free", "blocking"), "blocked"),
        _hand("hand-back", ("freeing",), "blocked"),
        _hand("hand-free", ("blocked", "freeing", "blocking"), "free"),
    ),
    words={"mixed": ("blocking", "freeing")},
    durable=True,
)
PAIR = Table(
    "pair",
    Text.plain(""),
    {
        "agreed": phrase("{} agrees with its partner"),
        "disputed": phrase(
            "{} disagrees with its partner: agree which of the two is wrong, and change that one by hand"
        ),
        "unmet": phrase("{} has not heard its partner yet"),
    },
    (
        Move("dispute", ("agreed", "unmet"), "disputed", By.OUTSIDE),
        Move("agree", ("disputed", "unmet"), "agreed", By.OUTSIDE),
        Move("estrange", ("agreed",), "unmet", By.OUTSIDE),
    ),
    doubtful=("unmet",),
    alarms=("disputed", "unmet"),
    durable=True,
)
ANNOUNCEMENT = Table(
    "announcement",
    Text.plain(""),
    {
        "off": phrase("no train is signalled towards {}"),
        "on": phrase("a train is signalled towards {}"),
    },
    (Move("announce", ("off",), "on", By.OUTSIDE), Move("withdraw", ("on",), "off", By.OUTSIDE)),
    durable=True,
)
NO_CURRENT = phrase("{} gets no current: {}")
_LOCKED_AGAIN = phrase(
    "the key of {} is locked again, as another train may have been sent since it was released. If every "
    "train is in, unseal the field and release its key by hand"
)
_SHUT = ("blocked", "freeing")
_ADRIFT, _SIGNALLED_ADRIFT = 1, 2  # it has not heard its partner since the position was in doubt


class Report(NamedTuple):
    """A field's record on the line."""

    state: str
    giving: bool  # blocked by current, and the partner has not changed since
    key: bool  # its key is down
    circuit: bool  # it hears the partner's key, and will follow
    step: int
    changes: int
    target: int  # the partner's changes, as last heard
    # A partner that does not know these two leaves them off.
    used: bool = False  # its repetition lock has engaged
    normalising: bool = False  # its box has been normalised, and the pair has not

    def pack(self) -> Record:
        flags = TABLE.states.index(self.state) | self.giving << 2 | self.key << 3 | self.circuit << 4
        flags |= self.used << 5 | self.normalising << 6
        return flags, self.step, self.changes, self.target

    @classmethod
    def unpack(cls, record: Record) -> "Report":
        flags, step, changes, target = record
        giving, key, circuit, used, normalising = (bool(flags >> bit & 1) for bit in range(2, 7))
        return cls(TABLE.states[flags & 3], giving, key, circuit, step, changes, target, used, normalising)


class Field(Part):
    def __init__(self, name: str, partner: str, crank: Part, free: bool, free_colour: str) -> None:
        super().__init__(name, TABLE, "free" if free else "blocked")
        self.partner = partner
        self.line = line_name(self.box, partner.partition(".")[0])
        self.turns = TURNS
        self.inputs = {"key": Input(), "hand": Input()}
        self.listens = [crank.name]
        self.words |= {free_colour: ("free",), "red" if free_colour == "white" else "white": ("blocked",)}
        show_colours(self)
        self.seal = Seal(self)
        self.pair = self.child("pair", PAIR)
        self.proof = self.pair.is_("agreed")
        for event in ("hand-block", "hand-back", "hand-free"):
            self.require(event, self.seal.is_("unsealed"))
        self.forecasts["block"] = is_in(self.line, "alive")
        self.effects["block"] = [
            (partner, "release"),
            (f"{partner}.pair", "agree"),
            (self.pair.name, "agree"),
        ]
        self.resets = False
        self.repetition: Part | None = None
        self.announcement: Part | None = None  # of a train that may be in before its start field is blocked
        self.arrival: list[Part] = []  # what keeps in mind that its train is coming in, or has come
        self.watches: list[Part] = []  # for late axles; they could give a forgotten release back

    def child(self, role: str, table: Table) -> Part:
        child = super().child(role, table)
        child.resets = False  # one end alone must free nothing
        return child

    @property
    def family(self) -> str:
        return f"field, normally {self.initial}, with {self.partner}"

    def lock_key(self, to_press: Condition, by_hand: Condition) -> None:
        self.require("block", to_press)
        # A box that has lost its state cannot work its levers, yet must get its fields right.
        self.require("hand-block", any_of(by_hand, Because(is_in(position_of(self.box), "lost"), None)))

    def children(self) -> list[Part]:
        return [self.seal, self.pair]

    def build(self, frame: Frame) -> Mechanism:
        return FieldMechanism(self, frame)


class FieldMechanism(Mechanism):
    part: Field

    def __init__(self, part: Field, frame: Frame) -> None:
        super().__init__(part, frame)
        self._kept = {"step": 0, "count": 0, "target": 0, "giving": 0, "adrift": 0, "normalising": 0}
        self._kept["unheard"] = 0  # changes by hand since the partner was last heard
        self._partner: Report | None = None
        self._key = self._cranked = False
        self._turns = 0  # cranked, but not yet answered by the partner
        self._complained = self._was_used = False

    def sense(self, terminal: str, before: Level) -> None:
        if terminal == "hand":
            if self.rose("hand", before):
                self._by_hand()
            return
        self._turns, self._complained, self._cranked = 0, False, False
        self._key = self.rose("key", before) and (
            self._unsealed() or self.frame.permits(self.part.name, "block")
        )
        if self._key:
            self._keep(normalising=0)  # before any turn, or the partner might go back just as this is blocked
        self.frame.announce(self.part.name)

    def pulse(self, terminal: str) -> None:
        if not self._key:
            return
        if self._partner is None:
            self._complain(self.frame.mechanisms[self.part.line].part.describe(self.frame.states))
        else:
            self._turns, self._cranked = self._turns + 1, True
            self.frame.announce(self.part.name)
            self._crank()

    def hear(self, record: Record | None) -> None:
        before = self._partner
        self._partner = partner = None if record is None else Report.unpack(record)
        self.frame.announce(self.part.name)
        if partner is None:
            self._turns = 0
            return
        if signalled := bool(before and partner.used and not before.used):
            self._train_signalled()
        if signalled or self._missed_a_turn(partner):
            self._forget_arrival()
        self._compare_counts(partner)
        if self._known():
            self._follow(partner)
            self._return_to_normal(partner)
            if announcement := self.part.announcement:
                sent = partner.used and self.state in _SHUT and partner.state not in _SHUT
                self.frame.move(announcement.name, "announce" if sent else "withdraw")
            self._crank()
        self._compare_colours()

    def record(self) -> Record:
        kept, partner = self._kept, self._partner
        circuit = partner is not None and partner.key and self._known()
        # The partner follows a part-way field whose key is down, which must take current and not only a hand.
        key = self._key and (self._cranked or self.state != "blocking")
        counts = kept["step"], kept["count"], kept["target"]
        # A box in doubt turns down each blocking, so its partner would offer one again and again.
        normalising = bool(kept["normalising"]) and self._known()
        return Report(self.state, bool(kept["giving"]), key, circuit, *counts, self._used, normalising).pack()

    @property
    def _used(self) -> bool:
        return self.part.repetition is not None and self.frame.states[self.part.repetition.name] == "on"

    def child_moved(self) -> None:
        if self._used and not self._was_used:
            self._train_signalled()
            if self._kept["adrift"]:
                self._keep(adrift=_SIGNALLED_ADRIFT)
        self._was_used = self._used
        self.frame.announce(self.part.name)

    def _train_signalled(self) -> None:
        """The operator's word that no train is under way lapses for all fields of the line."""
        for name in cast(Line, self.frame.mechanisms[self.part.line].part).fields:
            cast(FieldMechanism, self.frame.mechanisms[name])._keep(normalising=0)

    def _missed_a_turn(self, partner: Report) -> bool:
        """Whether the partner may have been freed for another train while it was not heard.

        Changes that were made by hand here too were agreed by telephone. One more is harmless if it is the
        blocking behind the same train, or a freeing on which no signal has cleared.
        """
        harmless = self._kept["unheard"] + (partner.state in _SHUT or not partner.used)
        return partner.changes - self._kept["target"] > harmless

    def _forget_arrival(self) -> None:
        if self.frame.states.get(release := self.part.terminal("release")) == "on":
            self.frame.note("note", release, _LOCKED_AGAIN.fill(self.part.title))
        for part in self.part.arrival:
            self.frame.put(part.name, part.initial)
        for watch in self.part.watches:
            self.frame.move(watch.name, "forget")

    def inherit(self, discarded: set[str]) -> None:
        self.frame.move(self.part.pair.name, "estrange")  # the other box may still run the old file

    def normalise(self) -> None:
        self._key, self._turns = False, 0
        self._keep(normalising=1)
        self.frame.announce(self.part.name)
        if self._partner:
            self.hear(self._partner.pack())

    @property
    def waits(self) -> bool:
        """It can go back to normal only when the other box has been normalised too."""
        asked = self._partner is not None and self._partner.normalising
        return bool(self._kept["normalising"]) and not asked and not self._is_normal

    @property
    def _is_normal(self) -> bool:
        return self.state == self.part.initial and not self._used

    def _return_to_normal(self, partner: Report) -> None:
        """The end that is normally blocked goes first, and frees the other as any blocking does."""
        if not self._kept["normalising"]:
            return
        shut = partner.state in _SHUT
        if partner.normalising and self.part.initial == "blocked":
            if self.state != "blocked" or (shut and not self._kept["giving"]):
                self._set_back(giving=shut)
        elif partner.normalising and shut and self.state not in _SHUT and not self._is_normal:
            self._set_back(giving=False)
        if self._is_normal and not partner.used and {self.state, partner.state} == {"free", "blocked"}:
            self._keep(normalising=0)

    def _set_back(self, giving: bool) -> None:
        self._key, self._turns = False, 0
        self.frame.put(self.part.name, self.part.initial)
        if self.part.repetition:
            self.frame.put(self.part.repetition.name, "off")
        self._changed(giving=giving, normalising=True)

    def _compare_counts(self, partner: Report) -> None:
        """The partner can know of more changes than this field only if state was lost here."""
        kept = self._kept
        if kept["adrift"] or not self._known():
            if kept["adrift"] == _SIGNALLED_ADRIFT:
                # Its count has started afresh, and by chance might hide that train from the partner.
                self._keep(count=kept["count"] + partner.target + 2)
            elif partner.target > kept["count"] or (partner.giving and partner.target == kept["count"]):
                self._keep(
                    count=partner.target + 1
                )  # what it still offers was meant for a state that is gone
            self._keep(adrift=0)
        elif partner.target > kept["count"]:
            self.frame.move(position_of(self.part.box), "lose")
            self._keep(count=partner.target + 1, giving=0)
        if partner.changes > kept["target"]:
            self._keep(target=partner.changes, giving=0)
        self._keep(unheard=0)

    def _follow(self, partner: Report) -> None:
        if self.state not in _SHUT or partner.target != self._kept["count"]:
            return
        if partner.state == "blocked" and partner.giving:
            self.move("release")
            self._changed(giving=0, normalising=partner.normalising)
        elif partner.state == "blocking" and partner.key:
            self.move("follow")
            self._keep(step=partner.step)

    def _crank(self) -> None:
        """Take one step for a turn, but only once the partner has answered the step before."""
        partner, name = self._partner, self.part.name
        while self._turns and partner is not None and partner.circuit:
            step = self._kept["step"]
            if partner.state in _SHUT and partner.step < step:
                return
            self._turns -= 1
            if not self.frame.permits(name, "block"):
                self._key, self._turns = False, 0
                self.frame.announce(name)
            elif step + 1 < self.part.turns:
                self.move("begin")
                self._keep(step=step + 1)
            elif self.frame.operate(name, "block"):
                self._key, self._turns = False, 0
                self._changed(giving=1)
                self._compare_colours()

    def _by_hand(self) -> None:
        """With the key down or in doubt the pointer blocks the field; without, it frees it."""
        with_key = "hand-back" if self.state == "freeing" else "hand-block"
        if not self.frame.operate(self.part.name, "hand-free" if self.levels["key"] is False else with_key):
            return
        self._key, self._turns = False, 0
        self._changed(giving=0)
        if self._partner is None:
            self.frame.move(self.part.pair.name, "agree")  # the operator vouches for it, by telephone
            self._keep(unheard=self._kept["unheard"] + 1)
        self._compare_colours()

    def _compare_colours(self) -> None:
        partner = self._partner
        if partner is None:
            return
        if (self.state in _SHUT) != (partner.state in _SHUT):
            agreed = True
        else:
            agreed = self.state in _SHUT and bool(self._kept["giving"] or partner.giving)
        self.frame.move(self.part.pair.name, "agree" if agreed else "dispute")

    def _changed(self, giving: int, normalising: bool = False) -> None:
        """A field that is worked in any other way no longer waits to be normalised."""
        waiting = self._kept["normalising"] and normalising
        self._keep(step=0, count=self._kept["count"] + 1, giving=int(giving), normalising=int(waiting))
        if self.part.announcement:
            self.frame.move(self.part.announcement.name, "withdraw")

    def _keep(self, **values: int) -> None:
        if values.items() - self._kept.items():
            self._kept |= values
            self.frame.remember(self.part.name)

    def _complain(self, cause: Text) -> None:
        if not self._complained:
            self._complained = True
            self.frame.note("refusal", self.part.name, NO_CURRENT.fill(self.part.title, cause))

    def _known(self) -> bool:
        return self.frame.states[position_of(self.part.box)] == "known"

    def _unsealed(self) -> bool:
        """The key may then be down for a change by hand, which has its own guard."""
        return self.frame.states[self.part.seal.name] == "unsealed"

    def wake(self) -> None:
        self._was_used = self._used
        if not self._known():
            self._keep(adrift=self._kept["adrift"] or _ADRIFT)

    def memory(self) -> Memory:
        return dict(self._kept)

    def recall(self, memory: Memory) -> None:
        self._kept = {key: memory.get(key, 0) for key in self._kept}

    def detail(self) -> Memory:
        return {"step": self._kept["step"], "turns": self.part.turns}
