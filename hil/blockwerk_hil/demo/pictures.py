"""A train as the panel draws it."""

from blockwerk_hil.simulation.train import Train


def on_the_plan(train: Train, head: float) -> dict[str, object] | None:
    """True to length, on the track that it covers. None if some of that is not on the plan."""
    if not train.on_plan or not all(leg.stretch.name for leg in train.legs):
        return None
    return {
        "name": train.name,
        "passages": [leg.passage[:3] for leg in train.legs],
        "place": train.place(head),
        "tail": train.place(head - train.axles[-1]),
    }


def on_its_route(train: Train, lost: bool) -> dict[str, object] | None:
    """Vehicle by vehicle along the way of its route. None once it has left that way."""
    if train.route is None or train.strayed:
        return None
    behind = len(train.route.way) - len(train.ahead) - len(train.legs)
    place = round(behind + train.place(train.head), 3)
    return {"route": train.route.name, "place": place, "vehicles": train.stock.vehicles, "lost": lost}
