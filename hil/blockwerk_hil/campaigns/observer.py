"""Judges a running installation by its pins and its trains. It knows the layout, but no guard or state."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.indicator import Protection
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.route_relay import RouteRelay
from blockwerk.apparatus.signal import FORMS, STOP, Signal
from blockwerk.devices.lines.conversation import TIME_OUT
from blockwerk.interlocking.installation import Block, Installation, Route
from blockwerk.logic.conditions import Is
from blockwerk.logic.part import Part
from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.simulation.world import box_of

GRACE = 0.35  # seconds in which a restless input must have been believed, or found to chatter
_FAR_GRACE = GRACE + TIME_OUT  # the same for another box's input, if the line is cut at that moment


@dataclass
class Seen:
    """All that the observer remembers."""

    outputs: dict[str, bool] = field(default_factory=dict)
    inputs: dict[str, bool] = field(default_factory=dict)
    discs: dict[str, str] = field(default_factory=dict)  # free, blocked or mixed
    may_change: dict[str, bool] = field(default_factory=dict)  # the key that changes it has been down
    by_hand: dict[str, bool] = field(default_factory=dict)
    proceed: dict[str, tuple[str, ...]] = field(default_factory=dict)  # with the routes that it may be for
    cleared: dict[str, dict[str, tuple[str, ...]]] = field(default_factory=dict)  # since a field was freed
    entered: dict[str, bool] = field(default_factory=dict)  # signals whose first section has been touched
    trains: dict[str, bool] = field(default_factory=dict)  # on the line behind each start field
    signalled_in: dict[str, bool] = field(default_factory=dict)  # a move has passed the entry signal
    arrived: dict[str, bool] = field(default_factory=dict)  # and its end contact, since the exit cleared
    normalised: dict[str, bool] = field(default_factory=dict)  # fields, until a signal clears on them
    set_back: bool = False  # some pair has been normalised at both ends
    edited: dict[str, bool] = field(default_factory=dict)  # boxes that may have lost a field's colour
    since: dict[tuple[str, str], float] = field(default_factory=dict)  # when something began to be wrong


class Observer:
    def __init__(self, installation: Installation) -> None:
        self.installation = installation
        parts, boxes = installation.parts, installation.boxes.values()
        self.seen = Seen(inputs={t: box.input(t).at_rest for box in boxes for t in box.inputs})
        self.figures: Figures = Counter()
        self._stirred: dict[str, None] = {}
        self._fields = {name: part for name, part in parts.items() if isinstance(part, Field)}
        self._routes: dict[str, list[Route]] = {}
        for route in installation.routes.values():
            for signal in route.signals:
                self._routes.setdefault(signal, []).append(route)
        self._blocks = {
            block.fields[block.type != "line"]: block for block in installation.blocks if block.fields
        }
        self._arrivals: dict[str, list[str]] = {}  # the start fields whose train an input may report
        for start, block in self._blocks.items():
            for terminal in self._arrival_inputs(block):
                self._arrivals.setdefault(terminal, []).append(start)
        self._entries: dict[str, list[tuple[str, Route]]] = {}  # the ways in that an input lies on
        for start, block in self._blocks.items():
            for route in map(installation.routes.__getitem__, block.awaits):
                for stretch in route.way:
                    for name in filter(None, (stretch.section, stretch.contact)):
                        self._entries.setdefault(name, []).append((start, route))
        single = [
            set(map(box_of, block.fields)) for block in installation.blocks if block.type == "permission"
        ]
        self._same_track = {
            start: [
                other
                for other, its in self._blocks.items()
                if other == start or (its.type == "line" and {*map(box_of, its.fields)} == ends in single)
            ]
            for start, block in self._blocks.items()
            for ends in [set(map(box_of, block.fields))]
        }
        self.frozen = False  # a box stands still, and only its heartbeat could put its signals to stop
        self._bypasses = [name for name, part in parts.items() if part.table.kind == "bypass"]
        self._sections = {name: _watched(route, parts) for name, route in installation.routes.items()}
        self._fed = {
            name: [disc for disc, block in self._blocks.items() if name in block.sends]
            for name in installation.routes
        }

    def _arrival_inputs(self, block: Block) -> Iterator[str]:
        for leaf in block.arrived.leaves() if block.type == "line" and block.arrived else ():
            part = self.installation.parts[leaf.part]
            yield from (
                map(part.terminal, part.inputs) if part.inputs else self.installation.boxes[part.box].inputs
            )

    # What happens

    def input(self, terminal: str, level: bool) -> None:
        seen = self.seen
        if seen.inputs[terminal] == level:
            return
        seen.inputs[terminal] = level
        self._wheel(terminal)
        name, _, role = terminal.rpartition(".")
        if level and (disc := self._fields.get(name)):
            if role == "key":
                for each, unmoved in ((name, "blocked"), (disc.partner, "free")):
                    if seen.discs.get(each) != unmoved:
                        seen.may_change[each] = True
            elif role == "hand" and seen.inputs[f"{name}.seal"]:
                seen.may_change[name] = seen.by_hand[name] = seen.by_hand[disc.partner] = True
                seen.cleared.pop(name, None)

    def _wheel(self, terminal: str) -> None:
        """A move that takes the entry signal passes for the train. No other does."""
        seen = self.seen
        for start, route in self._entries.get(terminal, ()):
            if route.name in seen.proceed.get(next(iter(route.signals), ""), ()):
                seen.signalled_in[start] = True
        for start in self._arrivals.get(terminal, ()):
            block = self._blocks[start]
            if block.awaits and start not in seen.signalled_in:
                self.figures["moves past stop"] += start in seen.trains
            else:
                seen.arrived[start] = True
                seen.trains.pop(start, None)

    def normalised(self, box: str) -> None:
        """A line is empty once both its ends have said so."""
        seen = self.seen
        for name, disc in self._fields.items():
            if disc.box == box:
                seen.normalised[name] = True
                if disc.partner in seen.normalised:
                    seen.set_back = True
                    for each in (name, disc.partner):
                        seen.trains.pop(each, None)
                        seen.cleared.pop(each, None)

    def edited(self, box: str) -> None:
        """Its discs may now show anything. Its signals and trains are judged as before."""
        self.seen.edited[box] = True

    def _vouched_for(self, disc: Field) -> bool:
        return {disc.name, disc.partner} <= self.seen.normalised.keys()

    def _in_doubt(self, disc: Field) -> bool:
        return not self.seen.edited.keys().isdisjoint((disc.box, box_of(disc.partner)))

    def output(self, terminal: str, value: bool) -> None:
        if self.seen.outputs.get(terminal) != value:
            self.seen.outputs[terminal] = value
            self._stirred[terminal.rpartition(".")[0]] = None

    def train(self, route: Route) -> None:
        """A train has passed the signal of a route."""
        self.figures["trains"] += 1
        for start, block in self._blocks.items():
            if block.type == "line" and route.name in block.sends and start not in self.seen.by_hand:
                if not self.seen.trains.keys().isdisjoint(self._same_track[start]):
                    raise BreachError(f"{route.name} has sent a second train onto the line behind {start}")
                if not self.seen.arrived.pop(start, False):
                    self.seen.trains[start] = True

    def look(self, now: float) -> None:
        """To be called when the outputs of one moment are all in."""
        stirred, self._stirred = self._stirred, {}
        for name in stirred:
            if name in self._fields:
                self._disc(self._fields[name])
        for name in stirred:
            if name in self._fields:
                self._pair(self._fields[name])
            elif name in self._routes:
                self._signal(name)
        if self.frozen:
            self.seen.since = {}
        elif self.seen.proceed or self.seen.since:
            self._still_right(now)

    # Fields

    def _disc(self, disc: Field) -> None:
        seen, name = self.seen, disc.name
        colours = [colour for colour in ("red", "white") if seen.outputs.get(disc.terminal(colour))]
        if not colours:
            return  # the controller is starting
        shows = "mixed" if len(colours) == 2 else disc.words[colours[0]][0]
        before = seen.discs.get(name)
        if shows == before:
            return
        seen.discs[name] = shows
        if before and not (seen.may_change[name] or self._vouched_for(disc) or self._in_doubt(disc)):
            raise BreachError(f"{name} went from {before} to {shows} although no key was pressed")
        if shows != "mixed" or not before:
            # Only the partner's key frees a blocked field, and only its own blocks a free one.
            key = f"{disc.partner if shows == 'blocked' else name}.key"
            seen.may_change[name] = shows == "mixed" or seen.inputs[key]
        if shows == "blocked":
            self.figures["blockings"] += bool(before)
            seen.cleared.pop(name, None)
            if (
                before
                and disc.partner in seen.trains
                and name not in seen.by_hand
                and not self._in_doubt(disc)
            ):
                raise BreachError(f"{name} was blocked although its train is still on the line")

    def _pair(self, disc: Field) -> None:
        seen = self.seen
        if (
            seen.discs.get(disc.name) == seen.discs.get(disc.partner) == "free"
            and disc.name not in seen.by_hand
            and not self._in_doubt(disc)
        ):
            raise BreachError(f"{disc.name} and {disc.partner} are both free")

    # Signals

    def _signal(self, name: str) -> None:
        seen, signal = self.seen, self.installation.parts[name]
        assert isinstance(signal, Signal)
        lit = {output for output in signal.outputs if seen.outputs.get(signal.terminal(output))}
        if lit <= {*FORMS[signal.form][STOP], "reserve-red"}:
            seen.proceed.pop(name, None)
            seen.entered.pop(name, None)
            return
        if name in seen.proceed:
            return
        routes = tuple(route.name for route in self._routes[name] if self._laid(route))
        if not routes:
            raise BreachError(f"{name} has cleared with the points wrong for each of its routes")
        pulled = tuple(r for r in routes if all(map(self._stands, self.installation.routes[r].levers)))
        seen.proceed[name] = routes = pulled or routes
        self.figures["clearings"] += 1
        for disc, block in self._blocks.items():
            if set(routes) <= set(block.sends):
                self._use(disc, name, routes)

    def _use(self, disc: str, signal: str, routes: tuple[str, ...]) -> None:
        if self.seen.discs.get(disc) != "free":
            raise BreachError(f"{signal} has cleared although {disc} is not free")
        earlier = self.seen.cleared.setdefault(disc, {})
        if signal in earlier or any(set(routes).isdisjoint(others) for others in earlier.values()):
            raise BreachError(f"{signal} has cleared a second time since {disc} was freed")
        earlier[signal] = routes
        for forgotten in (self.seen.normalised, self.seen.signalled_in, self.seen.arrived):
            forgotten.pop(disc, None)

    def _driven(self, at: Is) -> bool:
        """Whether no output drives points the other way. A box without power drives nothing."""
        points = self.installation.parts[at.part]
        other = "reversed" if "normal" in at.states else "normal"
        drives = (points, *points.children()) if isinstance(points, Points) else ()
        return not any(self.seen.outputs.get(drive.terminal(other)) for drive in drives)

    def _laid(self, route: Route) -> bool:
        return all(map(self._driven, route.lies))

    def _stands(self, at: Is) -> bool:
        """Whether the contacts of a lever show a position; true of anything else."""
        lever = self.installation.parts[at.part]
        return not isinstance(lever, Lever) or any(
            all(self.seen.inputs[lever.terminal(t)] == (p == state) for p, t in lever.contacts.items())
            for state in at.states
        )

    def _wrong(self, route: Route, signal: str) -> Iterator[tuple[str, str]]:
        """What forbids proceed over a route, each with the part that it concerns."""
        parts, seen = self.installation.parts, self.seen
        for at in (*route.levers, *route.lies):
            if not self._stands(at):
                yield at.part, "the lever is not in position"
        for at in route.lies:
            if not self._driven(at):
                yield at.part, "the points are driven the other way"
            for drive in parts[at.part].children():
                if seen.inputs.get(drive.terminal(min(at.states))) is False and drive.table.kind == "blades":
                    yield at.part, "the points are not detected"
        for at in route.protections:
            protection = parts[at.part]
            if isinstance(protection, Protection) and "" in protection.outputs:
                safe = protection.outputs[""].safe
                if seen.outputs.get(at.part, safe) != safe:
                    yield at.part, "it does not protect the route"
        for disc in self._fed[route.name]:
            if seen.discs.get(disc) != "free":
                yield disc, "the field is not free"
        occupied = [section for section in self._sections[route.name] if not seen.inputs[section]]
        if occupied and occupied[0] == self._sections[route.name][0]:
            seen.entered[signal] = True  # it may be its own train, for which some signals stay clear
        if occupied and signal not in seen.entered and not any(map(seen.outputs.get, self._bypasses)):
            yield from ((section, "the section is occupied") for section in occupied)

    def _still_right(self, now: float) -> None:
        seen, routes, wrongs = self.seen, self.installation.routes, {}
        for signal, names in seen.proceed.items():
            each = [list(self._wrong(routes[name], signal)) for name in names]
            for part, cause in min(each, key=len):
                grace = GRACE if box_of(part) == box_of(signal) else _FAR_GRACE
                wrongs[signal, f"{part}: {cause}"] = grace
        for (a, these), (b, those) in combinations(seen.proceed.items(), 2):
            if all(_conflict(routes[one], routes[other]) for one in these for other in those):
                wrongs[a, f"{b} does so for a conflicting route"] = (
                    0 if box_of(a) == box_of(b) else _FAR_GRACE
                )
        seen.since = {wrong: seen.since.get(wrong, now) for wrong in wrongs}
        for (signal, cause), since in seen.since.items():
            if now - since >= wrongs[signal, cause]:
                raise BreachError(f"{signal} shows proceed although {cause}")


def _watched(route: Route, parts: dict[str, Part]) -> list[str]:
    """Only an electric route heeds the sections ahead of its train."""
    electric = any(isinstance(parts[leaf.part], RouteRelay) for leaf in route.held.leaves())
    return [stretch.section for stretch in route.way[1:] if stretch.section and electric]


def _conflict(one: Route, other: Route) -> bool:
    """By the locking table, or head-on over the same track."""
    joints = {(a.name, b.name) for a, b in pairwise(one.way)}
    return other.name in one.excludes or any((b.name, a.name) in joints for a, b in pairwise(other.way))
