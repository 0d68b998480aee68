"""What the demo adds to the panel: trains, the simulated signalman, faults, and saving it all."""

from functools import partial

from blockwerk.panel.commands import Command, Order
from blockwerk.panel.panel import Panel
from blockwerk.panel.topics import Message
from blockwerk_hil.demo.simulated_inputs import SimulatedInputs
from blockwerk_hil.demo.staff import Staff
from blockwerk_hil.demo.traffic import Traffic

_FAULTS = {"fail": False, "jam": True, "repair": None}


class Playground:
    def __init__(self, panel: Panel, input_path: SimulatedInputs) -> None:
        self._panel, self._inputs, self._world = panel, input_path, input_path.bench.world
        self.traffic = Traffic(panel, input_path)
        self.staff = Staff(panel, self.traffic)
        self._contacts = [part for part in panel.installation.parts.values() if part.table.kind == "contact"]
        panel.listeners.append(self._noticed)
        self.commands: dict[str, Command] = {
            "train": self._train,
            "fetch": self._fetch,
            "lift": self._lift,
            "staff": self._staff,
            "line": self._line,
            "power": self._power,
            "fault": self._fault,
            "scenario": self._scenario,
        }

    def _noticed(self) -> None:
        states = (self._panel.boxes[part.box].states.get(part.name) for part in self._contacts)
        self._inputs.recorder.noticed(holding=not {"closed", "holding"}.isdisjoint(states))

    async def _train(self, order: Order) -> None:
        await self.traffic.send(order.route(), "lose_wagon" in order.values and order.flag("lose_wagon"))

    async def _fetch(self, order: Order) -> None:
        self.traffic.fetch_wagons()

    async def _lift(self, order: Order) -> None:
        await self.traffic.lift_off()

    async def _staff(self, order: Order) -> None:
        box, on = order.box(), order.flag("on")
        self.staff.boxes = self.staff.boxes | {box} if on else self.staff.boxes - {box}
        self.staff.stir()
        self._panel.topics.post("staffed", {box: on or None})

    async def _line(self, order: Order) -> None:
        box, cut = order.box(), order.flag("cut")
        other = order.choice("to", self._panel.installation.boxes[box].lines)
        await self._inputs.call(partial(self._world.connect, box, other, not cut))
        self._inputs.did(f"line {'cut' if cut else 'mend'} {box} {other}")
        self._panel.topics.post("cut", {" ".join(sorted((box, other))): cut or None})

    async def _power(self, order: Order) -> None:
        box, on = order.box(), order.flag("on")
        await self._inputs.call(partial(self._world.power_on if on else self._world.power_off, box))
        self._inputs.did(f"power {'on' if on else 'off'} {box}")
        self._panel.topics.post("unpowered", {box: not on or None})

    async def _fault(self, order: Order) -> None:
        terminal, fault = order.choice("input", self._world.inputs), order.choice("fault", _FAULTS)
        await self._inputs.call(partial(self._world.fail, terminal, _FAULTS[fault]))
        self._inputs.did(f"{fault} {terminal}")
        self._panel.topics.post("faults", {terminal: None if fault == "repair" else fault})

    async def _scenario(self, order: Order) -> Message:
        await self._panel.guide.settled()
        states = {
            name: state for box in self._panel.boxes.values() for name, state in sorted(box.states.items())
        }
        return {"scenario": self._inputs.recorder.scenario(states)}
