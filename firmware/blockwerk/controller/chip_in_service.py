"""One chip in service: what it must show, whether it still does, and when to look at it again."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from math import inf

from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.driver import Chip, ChipResetError, HardwareError, PulseChip, WordChip
from blockwerk.devices.model import PI, ChipSpec, Use
from blockwerk.logic.text import Text, phrase

CHECK = 0.5  # seconds between two checks of a chip's settings
MEND = 1.0  # for so long a chip must work again before its fault is over
_FIRST_RETRY, _SLOWEST_RETRY = 0.02, 1.0
_NAMED = 4
_GONE = phrase("chip {} does not answer ({}); it serves {}")
_RESET = phrase("chip {} was reset or has lost its settings; it serves {}")
_PLACE = phrase("'{}' ({} at {} on bus {})")
_AND_MORE = phrase("{} and {} more")


class ChipInService:
    def __init__(self, name: str, spec: ChipSpec, driver: Chip, uses: Sequence[Use]) -> None:
        self.name, self.spec, self.driver, self.uses = name, spec, driver, uses
        self.inputs = [use.pin.name for use in uses if use.direction == "in"]
        self.silent = False  # it reports no edges
        self.levels: dict[str, bool] = {}  # of the inputs, when they were last read
        self.read_at = -inf
        self.due = inf
        self.lost = False
        self.fault: Text | None = None  # outlasts the loss by MEND
        self.on_loss: Callable[[ChipInService], None] = lambda chip: None
        self._pulsed = {use.pin.name for use in uses if use.direction == "pulse"}
        self._worded = {use.pin.name for use in uses if use.direction == "word"}
        self._plain = {use.pin.name for use in uses if use.direction == "out"}
        self._only_plain = not (self._pulsed or self._worded)
        self._rest = {use.pin.name: use.rest for use in uses if use.direction != "in"}
        self._shown = dict(self._rest)
        self._check_at = self._mends_at = -inf
        self._retry = _FIRST_RETRY

    def hold_back(self, pin: str) -> None:
        """`claim` leaves this pin as it is."""
        self._shown[pin] = 0

    def claim(self) -> None:
        """A chip on a bus may be missing at start as at any other time. The Pi's own pins may not."""
        for use in self.uses:
            try:
                if use.direction == "in":
                    self.driver.claim_input(use.pin.name, use.pull)
                elif use.direction == "out":
                    self.driver.claim_output(use.pin.name, bool(use.rest))
                elif use.direction == "word":
                    assert isinstance(self.driver, WordChip)
                    self.driver.claim_word(use.pin.name, use.rest)
                elif self._shown[use.pin.name] == use.rest:
                    self._send({use.pin.name: use.rest})
            except OSError as error:
                if self.name == PI:
                    raise HardwareError(f"pin {use.pin} of {use} cannot be used: {error}") from None
                self.lose(error)
        if not self.lost:
            try:
                self.driver.check()
            except OSError as error:
                self.lose(error)

    def write(self, values: Mapping[str, int]) -> None:
        """While the chip is lost, the values wait for the next try."""
        changed, shown = {}, self._shown
        for pin, value in values.items():
            if shown[pin] != value:
                changed[pin] = shown[pin] = value
        if changed and not self.lost:
            try:
                self._send(changed)
            except OSError as error:
                self.lose(error)

    def _send(self, values: Mapping[str, int]) -> None:
        if values and self._only_plain:
            self.driver.write({pin: bool(value) for pin, value in values.items()})
            return
        if levels := {pin: bool(value) for pin, value in values.items() if pin in self._plain}:
            self.driver.write(levels)
        if widths := {pin: value for pin, value in values.items() if pin in self._pulsed}:
            assert isinstance(self.driver, PulseChip)
            self.driver.pulse(widths)
        if words := {pin: value for pin, value in values.items() if pin in self._worded}:
            assert isinstance(self.driver, WordChip)
            self.driver.say(words)

    def read(self, pins: Sequence[str]) -> dict[str, bool] | None:
        if self.lost:
            return None
        try:
            return self.driver.read(pins) if pins else {}
        except OSError as error:
            self.lose(error)
            return None

    def visit(self, now: float, scan: float) -> dict[str, bool] | None:
        """Check the chip if that is due, or try to get it back. Then read all its inputs."""
        try:
            if self.lost:
                self._shown |= dict.fromkeys(self._pulsed, 0)  # they start again in turn
                self._send(self._shown)
            if self.lost or now >= self._check_at:
                self._check_at = now + CHECK
                self.driver.check()
            levels = self.driver.read(self.inputs) if self.inputs else {}
        except OSError as error:
            self.lose(error)
            self.due, self._retry = now + self._retry, min(2 * self._retry, _SLOWEST_RETRY)
            return None
        if self.lost:
            self.lost, self._mends_at = False, now + MEND
        if now >= self._mends_at:
            self.fault, self._retry = None, _FIRST_RETRY
        if self.silent:
            self.due = now + (scan if self.spec.interrupt else self.spec.poll)
        else:  # it reports its edges, or has no inputs
            self.due = max(self._check_at, now + scan)
        return levels

    def forget(self, since: float) -> None:
        """The next visit is due since then, and will take every level for new."""
        self.levels, self.due = {}, min(self.due, since)

    def lose(self, error: OSError) -> None:
        if not self.lost:
            self.lost, self.levels, self.due = True, {}, -inf
            self.fault = self.fault or self.describe(error)
            self.on_loss(self)

    def describe(self, error: OSError) -> Text:
        spec, names = self.spec, list(dict.fromkeys(use.name for use in self.uses))
        place = phrase("'{}'").fill(self.name)
        if spec.address:
            place = _PLACE.fill(self.name, CHIP_KINDS[spec.type].title, f"{spec.address:#x}", spec.bus)
        served = Text.plain(", ".join(names[:_NAMED]))
        if len(names) > _NAMED:
            served = _AND_MORE.fill(served, len(names) - _NAMED)
        if isinstance(error, ChipResetError):
            return _RESET.fill(place, served)
        return _GONE.fill(place, error.strerror or str(error), served)

    def restore(self) -> None:
        """A chip that was reset takes no orders until one check has found that and another has mended it."""
        for _ in range(2):
            with suppress(OSError):
                self.driver.check()

    def make_safe(self) -> None:
        """One pin of the Pi that fails must not keep the others from their safe values."""
        self._shown |= self._rest
        for values in [{p: v} for p, v in self._rest.items()] if self.name == PI else [self._rest]:
            with suppress(Exception):
                self._send(values)
