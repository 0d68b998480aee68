"""Which way a route runs, and where its train can go on."""

from blockwerk.interlocking.installation import Installation, Route
from blockwerk.trackplan.graph import Tracks


def rightwards(tracks: Tracks, route: Route) -> bool:
    first = [stretch.name for stretch in route.way[:2]]
    return not any([joint.right, joint.left] == first for joint in tracks.joints)


def onward(installation: Installation, route: Route) -> list[Route]:
    """The routes that begin where this one ends, and lead on in its direction."""
    end = route.way[-1].name
    if len(route.way) < 2 or end not in installation.tracks.stretches:
        return []
    return [
        other
        for other in installation.routes.values()
        if other.way[0].name == end
        and rightwards(installation.tracks, other) == rightwards(installation.tracks, route)
    ]
