"""The manual's page on the line is enough to work with a real box."""

import re
from pathlib import Path

import pytest

from blockwerk.devices.lines.blockwerk.link import slowest_baud
from conftest import shipped
from line_peer import BLOCKED, FREE, Peer, low16

PAGE = (Path(__file__).parents[4] / "docs" / "line-protocol.md").read_text("utf-8")


@pytest.fixture
def east(starter):
    """In place of the real east, opposite a new west."""
    peer = Peer("starter", "east", "west", "west.start-field east.end-field 8", session=7)
    stand = starter.stand
    starter.do("power off east\npower off west\nerase west")
    stand.cables["west", "east"].deliver = lambda data: peer.receive(data, stand.now())

    def tick():
        if data := peer.send(stand.now()):
            stand.cables["east", "west"].send(data)
        stand.at(stand.now() + 0.01, tick)

    tick()
    starter.world.power_on("west")
    starter.world.settle = lambda: starter.world.wait(0.5)  # the bench believes that east is off
    starter.world.settle()
    return peer


def test_a_peer_exchanges_trains_with_the_real_starter_through_restarts_of_both(starter, east):
    for train in range(3):
        starter.do(
            "expect west.alarm off\npull west.A\nrun departure\nrestore west.A\nblock west.start-field"
        )
        starter.do("expect west.start-field red\nrefuse pull west.A")
        assert east.state == FREE
        if train == 1:
            east.restart(session=8)
        elif train == 2:
            starter.do("power off west\npower on west")
        for _ in range(20):
            east.crank()
            starter.world.wait(0.2)
        starter.do("expect west.start-field white")
    assert (east.position, east.state, east.changes, east.giving, east.heard) == (
        "known",
        BLOCKED,
        6,
        False,
        3,
    )


def test_the_recipe_gives_the_digest_of_a_line_with_wires():
    pairs = ["biel.consent-in mett.consent-out 8", "mett.consent-in biel.consent-out 8"]
    ends = (("biel", "mett"), ("mett", "biel"))
    wires = [f"{hearer}.<{box}.call-{way} ringing>" for hearer, box in ends for way in ("in", "out")]
    assert low16("\n".join(pairs + wires)) == shipped("biel-mett").boxes["biel"].lines["mett"].digest


def test_the_page_has_the_numbers_of_the_starter_and_a_listing_that_runs(capsys):
    for text in ("starter/west", "starter/east", "west.start-field east.end-field 8"):
        assert f"`{low16(text):04X}`" in PAGE
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1])
    assert "biel.<mett.call-in ringing>" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "box", "other"), [("basel-ost", "box2", "command"), ("burgdorf", "cabin", "command")]
)
def test_the_formula_gives_the_slowest_rate_and_the_busiest_lines_fit(name, box, other):
    plan = shipped(name).boxes[box].lines[other]
    rate = 10 * (100 + 20 * (len(plan.shared) - 1) + 3 * len(plan.feeds + plan.wires))
    assert slowest_baud(plan) == rate < 9600
