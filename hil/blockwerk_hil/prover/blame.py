"""Guesses which entry of the station file causes an accident."""

from collections.abc import Sequence

from blockwerk.interlocking.installation import Block, Installation
from blockwerk_hil.prover.geography import box_of
from blockwerk_hil.prover.hazards import Cause
from blockwerk_hil.prover.movements import Movement
from blockwerk_hil.prover.sight import short


def not_held(installation: Installation, routes: Sequence[str], name: str) -> Cause | None:
    loose = [each for each in routes if all(at.part != name for at in installation.routes[each].holds)]
    if not loose:
        return None
    return Cause(
        f"route {loose[0]}",
        f"route '{loose[0]}' does not hold '{short(name)}'; see its 'to', 'points' and 'locks'",
    )


def not_clear(installation: Installation, routes: Sequence[str], section: str) -> Cause | None:
    if not routes:
        return None
    cure = f"give it needs = \"{short(section)} clear\", or name the section in the tracks' 'by_sight'"
    return Cause(f"route {routes[0]}", f"route '{routes[0]}' does not heed '{short(section)}': {cure}")


def not_excluded(installation: Installation, one: Movement, other: Movement) -> Cause | None:
    if not one.routes or not other.routes:
        stray = other if one.routes else one
        return Cause(
            stray.signal, f"no route of '{short(stray.signal)}' takes the way that its points may then lead"
        )
    a, b = one.routes[0], other.routes[0]
    if a.box != b.box:
        return Cause(
            f"route {a.name}", f"no block or lock between the boxes keeps route '{a.name}' from '{b.name}'"
        )
    return Cause(f"route {a.name}", f"'{b.name}' is missing from the 'excludes' of route '{a.name}'")


def released_early(
    installation: Installation, movement: Movement, holders: Sequence[str], others: Sequence[str]
) -> Cause:
    """`holders` hold this train's route, and `others` hold the same points for other trains."""
    if not holders:
        route = movement.routes[0].name if movement.routes else movement.name
        locks = [name for name in others if name in installation.route_locks]
        if locks:
            return Cause(locks[0], f"route '{route}' is missing from the 'routes' of '{short(locks[0])}'")
        return Cause(
            f"route {route}", f"no train releases route '{route}', though one does for its neighbours"
        )
    holder = holders[0]
    if holder in installation.route_locks:
        keys = "'released', or the 'counted' of its routes"
        return Cause(
            holder, f"route lock '{short(holder)}' is released before the train has passed: see its {keys}"
        )
    return Cause(holder, f"route '{short(holder)}' is released before the train has passed: see its sections")


def not_blocked(movement: Movement, blocks: Sequence[Block]) -> Cause:
    """A train is sent onto a line without its start field or consent."""
    box, route = box_of(movement.signal), movement.name
    senders = {block.fields[block.type == "consent"]: block for block in blocks if block.type != "permission"}
    for field in (field for field in senders if box_of(field) == box):
        return Cause(field, f"route '{route}' is missing from the 'routes' of '{field}'")
    field, block = next(iter(senders.items()), (blocks[0].fields[0], blocks[0]))
    names = " and ".join(block.fields)
    return Cause(field, f"the block of {names} guards trains the other way: are its 'from' and 'to' swapped?")


def freed_early(block: Block) -> Cause:
    end = block.fields[1]
    keys = "'contact', 'released' and 'routes'"
    return Cause(end, f"'{end}' can be blocked while the train is still on the line: see its {keys}")


def unopposed(block: Block) -> Cause:
    return Cause(
        block.fields[0],
        f"no 'permission' block keeps trains from both ends off the line of '{block.fields[0]}'",
    )
