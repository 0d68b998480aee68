"""Points: what commands them (a lever, or routes and a key), and the drive of each pair of blades."""

from blockwerk.apparatus.lever import NORMAL, REVERSED, Lever, lever_table
from blockwerk.apparatus.position import position_of
from blockwerk.apparatus.sensor import Detector
from blockwerk.apparatus.track_power import POWERED
from blockwerk.logic.conditions import ALWAYS, NEVER, Condition, Not, all_of, any_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Delay, Frame, Input, Level, Mechanism, Output, Part
from blockwerk.logic.table import By, Move, Table
from blockwerk.logic.text import Text, phrase

TIME_OUT = 6.0
SIDES = ((NORMAL, REVERSED), (REVERSED, NORMAL))
_NOUN = phrase("points")
_LIE = {
    NORMAL: phrase("{} lie normal"),
    REVERSED: phrase("{} lie reversed"),
}

COMMAND = Table(
    "points",
    _NOUN,
    _LIE,
    tuple(
        move
        for side, other in SIDES
        for move in (
            Move(f"call {side}", (other,), side, By.ITSELF),
            Move(f"throw {side}", (other,), side, By.OPERATOR, step="press {}"),
        )
    ),
    durable=True,
)


def _blades_table() -> Table:
    says = {"unsensed": phrase("the position of {} is not known"), **_LIE}
    moves = []
    for side, other in SIDES:
        says |= {
            f"to-{side}": phrase("{} are running"),
            f"stuck-{side}": phrase("{} have not arrived: free the blades, or throw them back"),
            f"trailed-{side}": phrase("{} were trailed or have lost their detection: bring the blades home"),
        }
        there = (f"to-{side}", f"stuck-{side}", f"trailed-{side}")
        away = (other, f"to-{other}", f"stuck-{other}", f"trailed-{other}")
        moves += [
            Move(f"arrive {side}", (*there, "unsensed"), side, By.ITSELF),
            Move(f"run {side}", (*away, "unsensed"), f"to-{side}", By.ITSELF),
            Move(f"give-up {side}", (f"to-{side}",), f"stuck-{side}", By.ITSELF, power=POWERED),
            Move(f"trail {side}", (side,), f"trailed-{side}", By.ITSELF),
            Move(f"miss {side}", ("unsensed",), f"trailed-{side}", By.ITSELF),
        ]
    faults = tuple(state for state in says if state.startswith(("stuck", "trailed")))
    doubtful = tuple(state for state in says if state not in _LIE)
    return Table("blades", _NOUN, says, tuple(moves), doubtful=doubtful, alarms=faults)


BLADES = _blades_table()
WATCH = Table(
    "points-watch",
    Text.plain(""),
    {
        "sound": phrase("{} obey the box"),
        "astray": phrase(
            "somebody else has thrown {}: work them over and back, or have them thrown back, "
            "or with no vehicle on them confirm the position"
        ),
    },
    (Move("stray", ("sound",), "astray", By.OUTSIDE), Move("mend", ("astray",), "sound", By.OUTSIDE)),
    alarms=("astray",),
)


class Points(Part):
    """The part of points that is the same however they are commanded.

    Each side has its own output, and both are off at start and exit: points never move for want of power.
    """

    blades: list[str]
    clear: Condition = ALWAYS  # no vehicle stands on them
    optional = False  # a layout may lack them
    _drives: list[Part]

    def fit_blades(self, blades: list[str], detected: bool, time_out: float, clear: list[Condition]) -> None:
        """Coupled blades with detection run one after the other."""
        self.watch = self.child("bus.watch", WATCH)  # with its dot, no blades can have taken the name
        self.blades, self._drives, self.clear = blades, [self.watch], all_of(*clear)
        self.proof = all_of(self.proof, self.watch.is_("sound"))
        known = is_in(position_of(self.box), "known")
        if not detected:
            self.outputs = {side: Output(all_of(self.is_(side), known)) for side, _ in SIDES}
            return
        drives = [Part(self.terminal(name if len(blades) > 1 else "blades"), BLADES) for name in blades]
        for name, drive in zip(blades, drives, strict=True):
            drive.label = Text.plain(name)
            self._fit_drive(drive, drives, time_out, known)

    def _fit_drive(self, drive: Part, coupled: list[Part], time_out: float, known: Condition) -> None:
        spend(60 * len(coupled))
        before = coupled[: coupled.index(drive)]
        # Called back half-way, the first must wait for one that is still running.
        alone = [Not(each.is_(*(f"to-{side}" for side in _LIE))) for each in coupled if each is not drive]
        detectors = {side: Detector(drive, side, other, at_rest=side == NORMAL) for side, other in SIDES}
        drive.outputs = {side: Output(drive.is_(f"to-{side}", side)) for side, _ in SIDES}
        for side, other in SIDES:
            detectors[side].expect(drive.outputs[side].when, drive.outputs[other].when)
            detected = all_of(detectors[side].is_("on"), detectors[other].is_("off"))
            its_turn = all_of(*(each.is_(side) for each in before), *alone)
            drive.guards |= {
                f"arrive {side}": detected,
                f"run {side}": all_of(self.is_(side), its_turn, self.clear, known),
                f"trail {side}": Not(detected),
                f"miss {side}": self.is_(side),
            }
            drive.delays[f"miss {side}"] = Delay(time_out, brief=False)
            drive.delays[f"give-up {side}"] = Delay(time_out)
        follows = any_of(*(all_of(self.is_(side), drive.is_(side)) for side, _ in SIDES))
        self.proof = all_of(self.proof, follows)
        self._drives += [drive, *detectors.values()]

    def children(self) -> list[Part]:
        return [*super().children(), *self._drives]


class LeverPoints(Points, Lever):
    def __init__(self, name: str) -> None:
        super().__init__(name, lever_table((REVERSED,), False))

    def fit_blades(self, blades: list[str], detected: bool, time_out: float, clear: list[Condition]) -> None:
        super().fit_blades(blades, detected, time_out, clear)
        for move in self.table.moves:
            self.require(move.event, self.clear)


class MotorPoints(Points):
    """Called by the routes that need them; their key throws them over for shunting."""

    def __init__(self, name: str) -> None:
        super().__init__(name, COMMAND)
        self.inputs[""] = Input()
        self.returns = self.resets = False
        self.guards = {f"call {side}": NEVER for side, _ in SIDES}

    def work(self, side: str, called: Condition, unclaimed: Condition) -> None:
        """`unclaimed` says that no route needs the other side."""
        self.guards[f"call {side}"] = all_of(called, unclaimed, self.clear)
        self.require(f"throw {side}", unclaimed, self.clear)

    def build(self, frame: Frame) -> Mechanism:
        return _MotorPoints(self, frame)


class _MotorPoints(Mechanism):
    def sense(self, terminal: str, before: Level) -> None:
        if self.rose(terminal, before):
            self.frame.operate(self.part.name, f"throw {dict(SIDES)[self.state]}")
