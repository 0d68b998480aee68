"""Finds the locks that a lone rail contact releases, and gives each its watch for late axles."""

from collections.abc import Iterator
from typing import NamedTuple

from blockwerk.apparatus.contact import Contact
from blockwerk.apparatus.field import Field
from blockwerk.apparatus.key_release import KeyRelease
from blockwerk.apparatus.latch import LATCH, SEQUENCE
from blockwerk.apparatus.late_axles import LateAxles
from blockwerk.apparatus.route_lock import RouteLock
from blockwerk.logic.conditions import ALWAYS, NEVER, Condition, Not, all_of, any_of, is_in
from blockwerk.logic.effort import spend
from blockwerk.logic.part import Part
from blockwerk.station.draft import Draft, settled
from blockwerk.station.entries.releases import at_rest
from blockwerk.station.route_draft import RouteDraft


class _Kind(NamedTuple):
    """How one kind of lock waits for its train."""

    state: str
    releases: str  # the event that ends that state
    engages: str  # the event that leads back to it


_ROUTE_LOCK = _Kind("pressed", "release", "retake")
_KEY_RELEASE = _Kind("off", "set", "reset")
_REPETITION_LOCK = _Kind("on", "reset", "set")


class LoneContacts:
    """The watches of one installation, while they are being fitted."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._over: dict[str, dict[RouteDraft, None]] = {}  # by contact, the routes of its own box
        for route in draft.routes.values():
            for name in filter(None, (stretch.contact for stretch in route.way)):
                if draft.parts[name].box == route.box:
                    self._over.setdefault(name, {})[route] = None
        self._served: set[Part] = set()  # latches whose lock has the watch

    def fit(self) -> None:
        parts = list(self._draft.parts.values())
        for lock in parts:
            if kind := _kind_of(lock):
                with self._draft.document.collecting(self._draft.entries[lock.name].path):
                    self._fit_lock(lock, kind)
        # What any other latch has released may be in another box, so there is only the alarm.
        for latch in (part for part in parts if part.table is LATCH and part not in self._served):
            for contact in dict.fromkeys(self._passed(latch, latch.guard("set"))):
                awaiting = all_of(latch.is_("off"), Not(latch.guard("set")))
                signalled = _signalled(list(self._over.get(contact.name, ())))
                self._add(latch, contact).watch(awaiting, NEVER, NEVER, signalled)

    def _add(self, lock: Part, contact: Contact) -> LateAxles:
        return self._draft.add(self._draft.entries[lock.name], LateAxles(lock, contact), labelled=False)

    def _passed(self, lock: Part, guard: Condition) -> Iterator[Contact]:
        """The contacts of the lock's box whose silence a guard takes for the end of a train."""
        for leaf in settled(guard).leaves():
            spend(2)
            part = self._draft.parts.get(leaf.part)  # a line is no part yet
            if isinstance(part, Contact) and part.box == lock.box and leaf.states == {"passed"}:
                yield part

    def _releasing(self, lock: Part, guard: Condition) -> Iterator[Contact]:
        """Those that the guard reads itself, and those that a latch remembers for it."""
        yield from self._passed(lock, guard)
        for leaf in settled(guard).leaves():
            part = self._draft.parts.get(leaf.part)
            if part and part.table is LATCH and part.box == lock.box and leaf.states == {"on"}:
                self._served.add(part)
                yield from self._passed(lock, part.guard("set"))
                # It may remember the first axle, and the lock wait for the contact to be clear again.
                clear = {each.part for each in settled(guard).leaves() if "clear" in each.states}
                read = (self._draft.parts.get(each.part) for each in settled(part.guard("set")).leaves())
                yield from (each for each in read if isinstance(each, Contact) and each.name in clear)

    def _fit_lock(self, lock: Part, kind: _Kind) -> None:
        draft, engaged = self._draft, lock.guard(kind.engages)
        for contact in list(dict.fromkeys(self._releasing(lock, lock.guard(kind.releases)))):
            own, over = draft.own_routes(draft.entries[lock.name]), list(self._over.get(contact.name, ()))
            spend(10 * (len(own) + len(over)))
            awaiting: Condition = lock.is_(kind.state)
            revocable: Condition
            if kind is _KEY_RELEASE:
                awaiting, revocable = all_of(awaiting, Not(engaged)), Not(engaged)
            elif kind is _ROUTE_LOCK:
                revocable = any_of(*(route.stands for route in own))
                # The end of the last move must not pass for that of the train.
                lock.require("press", contact.is_("clear", "passed", "unknown"))
            else:
                # It bars the routes into a track, and the train leaves that track by another.
                revocable = all_of(any_of(*(route.stands for route in over)), at_rest(draft, own))
            ours = set(over if kind is _REPETITION_LOCK else own)
            stranger = _signalled([route for route in over if route not in ours])
            signalled = _signalled(list(dict.fromkeys([*over, *(own if kind is _KEY_RELEASE else ())])))
            # The next train is announced long before it comes. Only its entry signal says that it is near.
            entered = kind is _KEY_RELEASE and any(route.signals for route in own)
            next_train = all_of(awaiting, signalled if entered else ALWAYS, contact.is_("clear"))
            watch = self._add(lock, contact)
            watch.watch(awaiting, any_of(next_train, stranger), revocable, signalled)
            lock.guards[kind.engages] = any_of(lock.guard(kind.engages), all_of(watch.recalls, revocable))
            lock.guards[kind.releases] = any_of(
                all_of(lock.guard(kind.releases), Not(watch.bars)), all_of(watch.frees, Not(engaged))
            )
            if isinstance(lock.owner, Field):
                lock.owner.watches.append(watch)
            for route in own if kind is _ROUTE_LOCK else ():
                route.needs.append(draft.other_states(watch.is_("retaken")))


def _kind_of(part: Part) -> _Kind | None:
    if isinstance(part, RouteLock | KeyRelease):
        return _ROUTE_LOCK if isinstance(part, RouteLock) else _KEY_RELEASE
    return _REPETITION_LOCK if part.table is SEQUENCE else None


def _signalled(routes: list[RouteDraft]) -> Condition:
    """One of the routes is pulled, and its signals are clear."""
    return any_of(
        *(
            all_of(route.pulled, *(is_in(name, f"aspect-{aspect}") for name, aspect in route.signals.items()))
            for route in routes
            if route.signals
        )
    )
