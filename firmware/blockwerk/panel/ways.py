"""Where the train of a route can go on."""

from blockwerk.interlocking.installation import Installation, Route


def onward(installation: Installation, route: Route) -> list[Route]:
    """The routes that begin where this one ends, and lead on in its direction."""
    if len(route.passages) < 2:
        return []
    last = route.passages[-1]
    return [
        other
        for other in installation.routes.values()
        if other.passages and other.passages[0].stretch == last.stretch and other.passages[0].follows(last)
    ]
