"""The tester's own pins, and the switches that it works."""

import os
import shlex
import subprocess
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from blockwerk.devices.backends import open_chips
from blockwerk.devices.driver import ChipResetError, HardwareError
from blockwerk.devices.model import Pin
from blockwerk_hil.outcome import StepError
from blockwerk_hil.rig.plan import PinSwitch, RigPlan, Switch

POLL = 0.005  # seconds between two looks at a chip that reports no edges
_SWITCHING = 60.0  # seconds that a switch's command may take


@contextmanager
def _as_step_error(chip: str = "") -> Iterator[None]:
    try:
        yield
    except (HardwareError, OSError) as error:
        cause = "it was reset" if isinstance(error, ChipResetError) else error
        what = f"chip '{chip}'" if chip else "pins"
        raise StepError(f"the tester's {what} cannot be used: {cause}") from None


class Tester:
    __test__ = False  # whatever pytest makes of the name

    def __init__(self, plan: RigPlan) -> None:
        """Every switch is on from the first moment, and every wire to a box low."""
        self._inputs: dict[str, list[str]] = {}  # by chip
        self._edges: deque[tuple[Pin, bool, float]] = deque(maxlen=100_000)
        self._watching = False
        self.polled: list[str] = []
        with ExitStack() as stack, _as_step_error():
            self.woken, self._wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            stack.callback(os.close, self.woken)
            stack.callback(os.close, self._wake)
            self._chips = open_chips(plan.pins, plan.tester)
            for chip in self._chips.values():
                stack.callback(chip.close)
            levels = {
                switch.pin: switch.active_high for switch in plan.switches if isinstance(switch, PinSwitch)
            }
            for pin in (out.pin for out in plan.tester.outputs.values()):
                self._chips[pin.chip].claim_output(pin.name, levels.get(pin, False))
            for pin in (at.pin for at in plan.tester.inputs.values()):
                self.pull(pin, "up")
                self._inputs.setdefault(pin.chip, []).append(pin.name)
            self._check()
            self._stack = stack.pop_all()

    def pull(self, pin: Pin, pull: str) -> None:
        with _as_step_error(pin.chip):
            self._chips[pin.chip].claim_input(pin.name, pull)

    def write(self, pin: Pin, level: bool) -> None:
        with _as_step_error(pin.chip):
            self._chips[pin.chip].write({pin.name: level})

    def _check(self) -> None:
        for name, chip in self._chips.items():
            with _as_step_error(name):
                chip.check()

    def read(self, chips: Iterable[str] | None = None) -> dict[Pin, bool]:
        levels: dict[Pin, bool] = {}
        for chip in self._inputs if chips is None else chips:
            with _as_step_error(chip):
                levels |= {
                    Pin(chip, pin): level for pin, level in self._chips[chip].read(self._inputs[chip]).items()
                }
        return levels

    def watch(self) -> None:
        if not self._watching:
            self._watching = True
            with _as_step_error():
                self.polled = [c for c in self._inputs if not self._chips[c].watch(partial(self._edge, c))]

    def _edge(self, chip: str, name: str, level: bool | None, at: float) -> None:
        if level is not None:  # after a loss, the edges that were kept follow
            self._edges.append((Pin(chip, name), level, at))
        with suppress(OSError):
            os.write(self._wake, b".")

    def edges(self, look: bool = False) -> list[tuple[Pin, bool, float]]:
        """Those since the last call; with `look` followed by every level as it is, in case one was lost."""
        if look:
            self._check()
        levels = self.read(None if look else self.polled)
        now = time.monotonic()
        with suppress(BlockingIOError):
            os.read(self.woken, 65536)
        edges = [self._edges.popleft() for _ in range(len(self._edges))]
        return sorted(
            [*edges, *((pin, level, now) for pin, level in levels.items())], key=lambda edge: edge[2]
        )

    def switch(self, switch: Switch, on: bool) -> None:
        if isinstance(switch, PinSwitch):
            self.write(switch.pin, on == switch.active_high)
            return
        command = switch.on if on else switch.off
        try:
            done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_SWITCHING)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise StepError(f"'{shlex.join(command)}' failed: {error}") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip() or f"status {done.returncode}"
            raise StepError(f"'{shlex.join(command)}' failed: {said.splitlines()[-1]}")

    def close(self) -> None:
        with suppress(HardwareError, OSError):
            self._stack.close()
