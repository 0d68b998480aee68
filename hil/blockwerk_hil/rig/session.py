"""A rig in use: its wires are checked once, and then it gives a runner for each scenario."""

from collections.abc import Mapping
from contextlib import ExitStack, closing

from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk.reading.problems import InputError
from blockwerk_hil.outcome import StepError
from blockwerk_hil.rig.continuity import wire_faults
from blockwerk_hil.rig.loom import Loom
from blockwerk_hil.rig.plan import SIMULATED, RigPlan
from blockwerk_hil.rig.rig_bench import RigRunner
from blockwerk_hil.rig.tester import Tester


class Rig:
    def __init__(self, plan: RigPlan) -> None:
        self._stack = ExitStack()
        self.loom = self._stack.enter_context(closing(Loom(plan))) if plan.pins == SIMULATED else None
        self.plan = self.loom.plan if self.loom else plan
        self._tester: Tester | None = None
        self._faults: list[str] | None = None

    def check(self) -> list[str]:
        """What keeps the rig from being used: each faulty wire, or why the wires could not be tried."""
        try:
            self._tester = self._tester or self._stack.enter_context(closing(Tester(self.plan)))
            for box in self.plan.boxes.values():
                if box.power:
                    self._tester.switch(box.power, True)
            self._faults = wire_faults(self.plan, self._tester)
        except StepError as error:
            self._faults = [str(error)]
        return self._faults

    def __call__(self, installation: Installation, wirings: Mapping[str, Wiring]) -> RigRunner:
        if installation.file.resolve() != self.plan.installation.file.resolve():
            raise InputError(
                f"{self.plan.path} is a rig for {self.plan.installation.file}, not {installation.file}"
            )
        if faults := (self.check() if self._faults is None else self._faults):
            raise StepError("\n".join([f"the rig {self.plan.path} cannot be used:", *faults]))
        assert self._tester is not None
        return RigRunner(self.plan, self._tester, wirings, self.loom)

    def close(self) -> None:
        self._stack.close()
