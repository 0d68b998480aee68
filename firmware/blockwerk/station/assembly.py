"""Divides a finished draft among its boxes: what one box needs to know of another becomes a wire."""

import zlib
from dataclasses import replace
from functools import cache, partial

from blockwerk.apparatus.field import Field
from blockwerk.apparatus.lever import Lever
from blockwerk.apparatus.line import Line, Wire, line_name, wire_name
from blockwerk.apparatus.points import Points
from blockwerk.apparatus.position import Position, hardware_of, position_of
from blockwerk.apparatus.signal import Signal
from blockwerk.apparatus.track_power import track_power_of
from blockwerk.interlocking.installation import Box, LinePlan, Route
from blockwerk.logic.conditions import Because, Condition, Is, Not, all_of, any_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Duty, Part
from blockwerk.logic.table import By
from blockwerk.station.draft import Draft, settled
from blockwerk.station.route_draft import RouteDraft


class Assembly:
    def __init__(self, draft: Draft, boxes: dict[str, Box], strict: bool) -> None:
        self.draft, self.boxes, self.strict = draft, boxes, strict
        self._wires = {box: cache(partial(self._wire, box)) for box in boxes}

    def fill_boxes(self) -> None:
        parts = list(self.draft.parts.values())
        for part in parts:
            self.boxes[part.box].parts[part.name] = part
        pairs = [sorted((p.name, p.partner)) for p in parts if isinstance(p, Field) and p.name < p.partner]
        for pair in sorted(pairs):
            for name, partner in (pair, pair[::-1]):
                box, neighbour = (self.draft.parts[end].box for end in (name, partner))
                self._line(box, neighbour).fields.append(name)
                self.boxes[box].lines[neighbour].shared.append(name)
        for part in parts:
            with self.draft.document.collecting(self.draft.entries[part.name].path):
                self._localise(part)
        self.draft.document.done()
        for part in parts:
            if isinstance(part, Lever):
                part.couple_lock()
        for each in self.boxes.values():
            for line in each.lines.values():
                line.wires.sort(key=lambda wire: wire.name)
                line.feeds.sort(key=lambda wire: wire.name)
                line.digest = self._digest(line)

    def _digest(self, line: LinePlan) -> int:
        pairs = []
        for field in (self.draft.parts[name] for name in line.shared[1:]):
            assert isinstance(field, Field)
            ends = (field.name, field.partner) if field.initial == "free" else (field.partner, field.name)
            pairs.append(f"{ends[0]} {ends[1]} {field.turns}")
        wires = sorted(wire.name for wire in (*line.wires, *line.feeds))
        return zlib.crc32("\n".join([*pairs, *wires]).encode()) & 0xFFFF

    def _line(self, box: str, neighbour: str) -> Line:
        for here, there in ((box, neighbour), (neighbour, box)):
            if there not in self.boxes[here].lines:
                line = Line(here, there)
                line.names = self.draft.names
                self.boxes[here].parts[line.name] = line
                self.boxes[here].lines[there] = LinePlan(there, [line.name])
                position = self.draft.parts[position_of(here)]
                assert isinstance(position, Position)
                position.lines.append(line.name)
        found = self.boxes[box].parts[line_name(box, neighbour)]
        assert isinstance(found, Line)
        return found

    def _wire(self, box: str, leaf: Is) -> Condition:
        if leaf.part.partition(".")[0] == box:
            return leaf
        remote = self.draft.parts[leaf.part]
        name = wire_name(box, leaf, remote)
        if name not in self.boxes[box].parts:
            proven = self.draft.proven_leaf(leaf, remote.box)
            wire = self.boxes[box].parts[name] = Wire(self._line(box, remote.box), leaf, remote)
            contacts, wire.broken_by = self.draft.breaks.get(leaf, ([], None))
            fed_by = all_of(proven, *contacts, is_in(position_of(remote.box), "known"))
            wire.feed(fed_by.rewrite(partial(self._wire, remote.box)))
            self.boxes[box].lines[remote.box].wires.append(wire)
            self.boxes[remote.box].lines[box].feeds.append(wire)
        return is_in(name, "on")

    def _localise(self, part: Part) -> None:
        wire = self._wires[part.box]
        if self.strict:
            for event, duties in part.duties.items():
                part.require(event, *(Because(d.needs, d.text) if d.text else d.needs for d in duties))
            part.duties = {}
        for event, states in {move.guard: move.power for move in part.table.moves if move.power}.items():
            part.require(event, is_in(track_power_of(part.box), *states))
        for move in part.table.moves:
            if move.by is By.OPERATOR and part.table.kind != "flap":
                part.guards[move.event] = all_of(
                    is_in(position_of(part.box), "known"), part.guard(move.event)
                )
        if isinstance(part, Signal) and not part.distant:
            sound = is_in(hardware_of(part.box), "sound")
            for aspect in part.aspects:
                part.require(f"clear-{aspect}", sound)
                part.guards[f"drop-{aspect}"] = any_of(part.guard(f"drop-{aspect}"), Not(sound))
        part.guards = {event: guard.rewrite(wire) for event, guard in part.guards.items()}
        part.forecasts = {event: forecast.rewrite(wire) for event, forecast in part.forecasts.items()}
        part.outputs = {name: replace(out, when=out.when.rewrite(wire)) for name, out in part.outputs.items()}
        part.duties = {e: [Duty(d.needs.rewrite(wire), d.text) for d in ds] for e, ds in part.duties.items()}

    def route(self, route: RouteDraft) -> Route:
        wire = self._wires[route.box]
        spend(10 * len(route.way))
        if route.relay:
            held: Condition = route.relay.is_("held")
        elif route.lever is None:
            held = settled(route.stands)  # its signal lever holds it
        else:
            at = route.levers[0]
            restore = self.draft.parts[at.part].guard(f"restore {min(at.states)}")
            held = all_of(settled(route.stands), Not(restore))
        sent = [self._cleared(other) for other in route.follows]
        needs = [*route.needs, *route.first, *(duty.needs for duty in route.duties), *route.locks]
        needs += (self.draft.condition(self.draft.entries[name], "needs") for name in route.signals)
        own_locks = [held for at in route.levers for held in self._locks(at)]
        bolted = [at for at in own_locks if isinstance(self.draft.parts[at.part], Points)]
        prepared = [at for at in (*route.demands, *bolted) if at not in route.locks]
        provided = list(map(settled, route.provided))
        return Route(
            route.name,
            route.box,
            route.entries[0].label("label"),
            settled(route.stands),
            held,
            all_of(self._cleared(route), *([any_of(*sent)] if sent else [])),
            route.levers,
            route.signals,
            [at for at in prepared if self.draft.parts[at.part].box == route.box],
            [*(need.rewrite(wire) for need in needs), *own_locks, *route.points, *sent, *provided],
            provided,
            route.afterwards,
            route.way,
            list(dict.fromkeys([*route.points, *route.lies])),
            [part.is_(part.protecting) for part in route.protections],
            list(route.excludes),
            route.passages,
            route.overlap,
            route.holds,
            [name for entry in route.entries for name in entry.strings("open_flanks")],
            route.lost,
            route.locks,
            self.draft.names.of(route.name),
        )

    def _locks(self, at: Is) -> list[Is]:
        lever = self.draft.parts[at.part]
        return (
            [held for state in at.states for held in lever.locks.get(state, ())]
            if isinstance(lever, Lever)
            else []
        )

    def _cleared(self, route: RouteDraft) -> Condition:
        aspects = (is_in(name, f"aspect-{aspect}") for name, aspect in route.signals.items())
        return all_of(*route.levers, settled(route.stands), *aspects)
