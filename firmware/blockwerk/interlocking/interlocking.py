"""The running interlocking of one box, in which every part is the model of a `transitions` machine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, cast

from transitions import EventData, Machine, Transition

from blockwerk.apparatus.lever import LeverMechanism
from blockwerk.apparatus.position import PositionMechanism, hardware_of, position_of
from blockwerk.interlocking.installation import Box
from blockwerk.interlocking.network import Network
from blockwerk.interlocking.reasons import explain, obstacle
from blockwerk.interlocking.stored import Kept, family_of
from blockwerk.interlocking.unseen import judge_unseen
from blockwerk.logic.memory import building
from blockwerk.logic.part import Level, Mechanism, Part, Record
from blockwerk.logic.table import Move, Table
from blockwerk.logic.text import Text, phrase

_BREACH = phrase("duty not met before working {}: {}")
_ALL_STOP = phrase("all signals were put to stop")
_OVER = phrase("over: {}")
_DISCARDED = phrase("the stored state '{}' of {} does not fit the station file any more")
_RESTLESS = phrase("{} never comes to rest, as its condition depends on its own state: mend the station file")
_REASSESS = ("position", "line", "wire")  # kinds whose change may explain a lever that moved unseen


class Note(NamedTuple):
    """An entry for the logbook."""

    heading: str
    subject: str
    text: Text


@dataclass
class Changes:
    outputs: dict[str, bool] = field(default_factory=dict)
    items: dict[tuple[str, int], Record] = field(default_factory=dict)  # by neighbour and number
    breaks: set[tuple[str, int]] = field(default_factory=set)  # wires that dropped, if only for a moment
    kept: dict[str, Kept | None] = field(default_factory=dict)  # None: forget it
    notes: list[Note] = field(default_factory=list)
    touched: set[str] = field(default_factory=set)  # parts whose state or detail may be new


class _Signal(NamedTuple):
    proceed: tuple[str, ...]
    at_stop: dict[str, bool]

    @classmethod
    def of(cls, part: Part) -> "_Signal":
        return cls(
            part.words["proceed"], {part.terminal(t): o.safe for t, o in part.outputs.items() if not o.warns}
        )


class _LeanTransition(Transition):
    """Unless somebody has hung a callback on it, it leaves out the empty rounds of calling and logging."""

    def execute(self, event_data: EventData) -> bool:
        machine = event_data.machine
        left, reached = machine.states[str(self.source)], machine.states[str(self.dest)]
        hooks = self.prepare or self.before or self.after or left.on_exit or reached.on_enter
        if hooks or machine.before_state_change or machine.after_state_change:
            return super().execute(event_data)
        for condition in self.conditions:
            if not condition.check(event_data):
                return False
        machine.set_state(reached, event_data.model)
        return True


class _LeanMachine(Machine):
    """Binds only `trigger`: a method for every state and event would be most of a box's memory."""

    transition_cls = _LeanTransition

    def adopt(self, model: Mechanism, state: str) -> None:
        """`add_model`, without its search through all the models so far."""
        earlier, self.models = self.models, []
        self.add_model(model, initial=state)
        earlier += self.models
        self.models = earlier

    def _add_model_to_state(self, state: object, model: object) -> None:
        pass

    def _add_trigger_to_model(self, trigger: str, model: object) -> None:
        pass


class Interlocking(Network):
    @building()
    def __init__(self, box: Box, stored: Mapping[str, Kept], now: float = 0.0) -> None:
        super().__init__(box.rules, {})
        self.box = box
        self.now = now
        self.mechanisms: dict[str, Mechanism] = {}
        self.machines: dict[Table, _LeanMachine] = {}
        self.alarms: dict[str, Text] = {}
        # Told the outputs of a signal the moment that it drops, before the rest has settled.
        self.on_drop: Callable[[dict[str, bool]], None] = lambda outputs: None
        self._signals = {n: _Signal.of(part) for n, part in box.parts.items() if part.table.kind == "signal"}
        self._faults: set[str] = set()
        self._causes: Mapping[str, Text] = {}
        self._changes = Changes()
        self._moved: dict[str, None] = dict.fromkeys(box.parts)
        self._to_keep: set[str] = set()
        self._shaken: set[str] = set()  # wires whose feed has moved since the last rest
        self._to_announce: set[str] = set()
        self._outputs: dict[str, bool] = {}
        self._items: dict[tuple[str, int], Record] = {}
        self._listeners: dict[str, list[Mechanism]] = {}
        self._position = position_of(box.name)
        self._slots = {
            name: (line.neighbour, number)
            for line in box.lines.values()
            for number, name in enumerate([*line.shared, *(wire.name for wire in line.feeds)])
        }
        self._feeds = {wire.name: wire.fed_by for line in box.lines.values() for wire in line.feeds}
        self._heard: dict[str, dict[int, Record]] = {}
        self.wired: frozenset[str] = frozenset()
        self._restless: set[str] = set()  # found so, and not seen at rest since
        self._unseen = self._reassess = False  # some lever may have moved unseen; there is news of that
        fitting = {name: kept for name, kept in stored.items() if kept.fits(box.parts.get(name))}
        for name, part in box.parts.items():
            self._install(part, fitting.get(name))
        self.levers = [each for each in self.mechanisms.values() if isinstance(each, LeverMechanism)]
        discarded = {name: kept for name, kept in stored.items() if name not in fitting}
        for name, kept in discarded.items():
            self._discard(name, kept)
        if self._position in stored:
            families = {kept.family for kept in discarded.values()}
            for name in box.parts.keys() - fitting.keys():
                self.mechanisms[name].inherit(families)

    def _install(self, part: Part, kept: Kept | None) -> None:
        table, mechanism = part.table, part.build(self)
        state = part.initial
        if kept is not None:
            mechanism.recall(kept.memory)
            if table.durable:
                state = table.restart.get(kept.state, kept.state)
        if table.durable and (kept is None or kept.family != family_of(part)):
            self._to_keep.add(part.name)  # or an edit of its normal position would move it
        if table not in self.machines:
            self.machines[table] = self._machine(table)
        self.machines[table].adopt(mechanism, state)
        self.mechanisms[part.name], self.states[part.name] = mechanism, state
        for terminal in part.listens:
            self._listeners.setdefault(terminal, []).append(mechanism)

    def _machine(self, table: Table) -> _LeanMachine:
        machine = _LeanMachine(
            None,
            states=list(table.states),
            initial=table.states[0],
            auto_transitions=False,  # they would be moves past every guard
            send_event=True,
        )
        for move in table.moves:
            machine.add_transition(move.event, list(move.sources), move.dest, self._guard(move.guard))
        return machine

    def _guard(self, event: str) -> Callable[[EventData], bool]:
        def holds(data: EventData) -> bool:
            assert isinstance(data.model, Mechanism)
            return data.model.part.guard(event).holds(self.states)

        return holds

    def _discard(self, name: str, kept: Kept) -> None:
        """An edit that takes away something in use may have taken away a lock."""
        self._changes.kept[name] = None
        if kept.in_use:
            self.note("alarm", name, _DISCARDED.fill(kept.state, name))
            self.move(self._position, "lose")

    # Events

    @building()
    def start(self, levels: Mapping[str, Level]) -> None:
        """Take in the inputs as found. Those left out are not wired, and stand as they were stored."""
        for terminal, (part, name) in self.box.inputs.items():
            mechanism = self.mechanisms[part.name]
            if terminal in levels:
                mechanism.levels[name] = levels[terminal]
            elif not part.inputs[name].optional:
                mechanism.levels[name] = mechanism.resting_level(name)
        for mechanism in self.mechanisms.values():
            mechanism.wake()
        self.stir_all()
        self.settle()
        self.wired = frozenset(levels)
        self.reassess()

    def sense(self, terminal: str, level: Level) -> None:
        part, name = self.box.inputs[terminal]
        mechanism = self.mechanisms[part.name]
        before = mechanism.levels.get(name, False)
        if level is before:
            return
        mechanism.levels[name] = level
        mechanism.sense(name, before)
        if mechanism.rose(name, before):
            for listener in self._listeners.get(terminal, ()):
                listener.pulse(terminal)
                self._changes.touched.add(listener.part.name)
        if (self._unseen or level is None) and isinstance(mechanism, LeverMechanism):
            self._unseen = self._reassess = True  # not at once: the levers of a chip come back one by one
        self.settle()

    def reassess(self) -> None:
        """Judge the levers that have moved unseen."""
        self._unseen, self._reassess = judge_unseen(self.box, self, self.levers), False
        self.settle()

    def hear(self, neighbour: str, items: Mapping[int, Record] | None) -> None:
        """Take in what a neighbour says, or with None, that its line is dead."""
        hearers = self.box.lines[neighbour].hearers
        if items is None:
            self._heard.pop(neighbour, None)
            for name in hearers:
                self.mechanisms[name].hear(None)
        else:
            self._heard.setdefault(neighbour, {}).update(items)
            for number in sorted(items):
                self.mechanisms[hearers[number]].hear(items[number])
        self.settle()

    def confirm(self) -> bool:
        """The operator vouches for the position of a box that has lost its state."""
        confirmed = self.move(self._position, "confirm")
        self.settle()
        return confirmed

    def stop_all(self) -> None:
        """Put every signal to stop until it is cleared afresh."""
        self.note("hand", self.box.name, _ALL_STOP)
        self.halt()

    def halt(self) -> None:
        for name in self.box.parts:
            self.move(name, "halt")
        self.settle()

    def fault(self, name: str, text: Text | None) -> None:
        """Raise the alarm for a piece of hardware, or with None end it. No signal clears meanwhile."""
        if text == self.alarms.get(name):
            return
        if text is None:
            self._faults.remove(name)
            self.note("mended", name, _OVER.fill(self.alarms.pop(name)))
        else:
            self._faults.add(name)
            self.alarms[name] = text
            self.note("alarm", name, text)
        self.halt()  # a lever pulled during the fault must not clear its signal at the recovery
        self.move(hardware_of(self.box.name), "fail" if self._faults else "mend")
        self._moved[hardware_of(self.box.name)] = None
        self.settle()

    def explain_unknown(self, causes: Mapping[str, Text]) -> None:
        """Word the alarms of these parts, for as long as their inputs are unknown."""
        self._moved |= {name: None for name, cause in causes.items() if cause != self._causes.get(name)}
        self._causes = causes

    @property
    def has_news(self) -> bool:
        changes = self._changes
        news = self._moved or self._to_keep or self._to_announce or changes.notes or changes.touched
        return bool(news or self._reassess)

    def take(self) -> Changes:
        """Everything that has changed since the last call."""
        if self._position in self._moved:
            # Fields ignore their partners while the position is in doubt.
            for neighbour, items in list(self._heard.items()):
                self.hear(neighbour, items)
            self._to_announce.update(name for line in self.box.lines.values() for name in line.shared)
        if self._reassess:
            self.reassess()
        if self._restless:
            self._heed_restless()
        if self._moved:
            self._sound_alarms()
            self._changes.touched.update(self._moved)
            self._show()
        self._changes.touched |= self._to_keep
        for name in self._to_keep:
            mechanism = self.mechanisms[name]
            self._changes.kept[name] = Kept.of(mechanism.part, mechanism.state, mechanism.memory())
        for name in self._to_announce:
            self._tell(name, self.mechanisms[name].record())
        changes, self._changes = self._changes, Changes()
        self._to_keep.clear()
        self._to_announce.clear()
        return changes

    def restless(self, name: str) -> None:
        self._restless.add(name)

    def _heed_restless(self) -> None:
        """A loop in the station file is a fault like one of the hardware, until its part is found at rest."""
        for name in sorted(self._restless):
            if not self.rules.cone(name).isdisjoint(self._moved):
                self._restless.remove(name)
                self.stir(name)
                self.settle()
            text = _RESTLESS.fill(self.box.parts[name].title) if name in self._restless else None
            self.fault(f"{name} restless", text)

    def _sound_alarms(self) -> None:
        for name in self._moved:
            part, earlier = self.box.parts[name], self.alarms.get(name)
            if self.states[name] in part.table.alarms:
                cause = self._causes.get(name) if self.states[name] == "unknown" else None
                self.alarms[name] = text = cause or part.describe(self.states)
                if text != earlier:
                    self.note("alarm", name, text)
            elif earlier is not None:
                self.note("mended", name, _OVER.fill(self.alarms.pop(name)))
        self.move(f"{self.box.name}.alarm", "raise" if self.alarms else "clear")
        self.settle()

    def _show(self) -> None:
        box = self.box
        terminals = {t for name in self._moved for t in box.shown_by.get(name, ())}
        for terminal in terminals if self._outputs else box.outputs:
            value = box.outputs[terminal].when.holds(self.states)
            if self._outputs.get(terminal) != value:
                self._changes.outputs[terminal] = value
        self._outputs |= self._changes.outputs
        for wire in {wire for name in self._moved for wire in box.fed_by.get(name, ())}:
            self._tell(wire, (int(self._feeds[wire].holds(self.states)),))
        self._moved.clear()

    def _tell(self, name: str, record: Record) -> None:
        slot = self._slots[name]
        if self._items.get(slot) != record:
            self._items[slot] = self._changes.items[slot] = record

    # The frame that mechanisms work in

    def settle(self) -> None:
        super().settle()
        while self._shaken:
            slot = self._slots[wire := self._shaken.pop()]
            if self._items.get(slot) == (1,) and not self._feeds[wire].holds(self.states):
                self._changes.breaks.add(slot)

    def make(self, name: str, move: Move) -> None:
        signal = self._signals.get(name)
        if signal and self.states[name] in signal.proceed and move.dest not in signal.proceed:
            self.on_drop(signal.at_stop)  # its guard holds, so the relay need not wait for the machine
        self.move(name, move.event)

    def move(self, name: str, event: str) -> bool:
        mechanism = self.mechanisms[name]
        table = mechanism.part.table
        move = table.move(before := mechanism.state, event)
        if move is None or not mechanism.trigger(event):
            return False
        self._follow_up(mechanism, before)
        if move.logs:
            self.note(move.logs, name, (move.entry or table.says[move.dest]).fill(mechanism.part.title))
        return True

    def put(self, name: str, state: str) -> None:
        mechanism = self.mechanisms[name]
        if (before := mechanism.state) != state:
            self.machines[mechanism.part.table].set_state(state, mechanism)
            self._follow_up(mechanism, before)

    def _follow_up(self, mechanism: Mechanism, before: str) -> None:
        part = mechanism.part
        name, table = part.name, part.table
        self.moved(name, mechanism.state)
        self._moved[name] = None
        self._shaken.update(self.box.fed_by.get(name, ()))
        if table.kind == "signal":
            self._signal_moved(part, before)
        elif self._unseen and table.kind in _REASSESS:
            self._reassess = True
        if table.durable:
            self.remember(name)
            if part.owner:
                self.mechanisms[part.owner.name].child_moved()

    def _signal_moved(self, signal: Part, before: str) -> None:
        proceed = signal.words["proceed"]
        if self.states[signal.name] in proceed:
            cast(PositionMechanism, self.mechanisms[self._position]).signalled()
        elif before in proceed:
            self.on_drop(outputs := self._signals[signal.name].at_stop)
            for terminal in outputs:
                self._outputs.pop(terminal, None)  # so that `take` says what they are by then

    def permits(self, name: str, event: str) -> bool:
        reason = obstacle(self.box.parts[name], event, self.states, self.box.parts)
        if reason is not None:
            self.note("refusal", name, reason)
        return reason is None

    def operate(self, name: str, event: str) -> bool:
        part = self.box.parts[name]
        if event not in part.duties and self.move(name, event):
            return True
        if not self.permits(name, event):
            return False
        for duty in part.duties.get(event, ()):
            if not duty.needs.holds(self.states):
                reason = duty.text or explain(duty.needs, self.states, self.box.parts)
                self.note("duty", name, _BREACH.fill(part.title, reason))
        return self.move(name, event)

    def note(self, heading: str, name: str, text: Text) -> None:
        self._changes.notes.append(Note(heading, name, text))

    def remember(self, name: str) -> None:
        self._to_keep.add(name)
        if name in self._slots:
            self._to_announce.update((name, self.box.lines[self._slots[name][0]].shared[0]))

    def announce(self, name: str) -> None:
        self._to_announce.add(name)
