"""The demo plays scenarios, and its trains run on plans that come back to themselves."""

import pytest
from playwright.sync_api import expect

from browsing import serving

pytestmark = pytest.mark.long

_RING = """
format = 1
name = "ring"
[box.c]
points.W = {}
contact.K = {}
signal.signal-A = { falls_at = "K" }
signal.signal-B = {}
route.a = { signal = "signal-A", from = "main", to = "loop", points = "W+" }
route.b = { signal = "signal-B", from = "loop", to = "main" }
[tracks]
places = { "{main,loop}" = 70 }
runs = %s
"""
_OVAL = _RING % '["main signal-A> K W+ loop signal-B> main", "W- |"]'
_REVERSING_LOOP = _RING % '["main signal-A> K W+ loop", "W- <signal-B loop"]'


def test_a_scenario_is_played_with_its_comments_trains_and_accident(visit, station):
    path = station(_REVERSING_LOOP).with_name("wreck.scenario")
    path.write_text("""installation ./station.toml
        set a
        send T1 past signal-A until W
        finish a  # Too <b>soon</b>.
        pull W
        expect accident under
    """)
    with serving("demo", path.parent, "--play", path, "--no-browser") as running:
        you = visit(running.link)
        story = you.page.locator("#story")
        expect(you.page.locator('.train[data-train="T1"]')).to_be_attached()
        expect(story).to_contain_text("The scenario is over")
        expect(story).to_contain_text("Too <b>soon</b>.")
        expect(story).to_contain_text("Accident: points c.W move under train T1")
        expect(you.page.locator("#diagram .accident")).to_be_visible()
        expect(you.tile("c.W")).to_have_attribute("data-state", "reversed")
    assert running.returncode == 0


@pytest.mark.parametrize("text", [_OVAL, _REVERSING_LOOP], ids=["oval", "reversing-loop"])
def test_a_train_comes_back_to_where_it_set_out(visit, station, tmp_path, text):
    with serving("demo", station(text), "--no-browser") as running:
        you = visit(running.link)
        you.move("c.a")
        you.move("c.A")
        you.click("Trains and faults")
        you.click("Send a train: a")
        expect(you.piece("c.signal-A")).to_have_attribute("data-state", "fallen")
        you.move("c.A", "normal")
        you.move("c.a", "normal")
        if text is _REVERSING_LOOP:
            you.move("c.W")
        you.move("c.b")
        with you.glimpsing('.train[data-route="b"]'):
            you.move("c.B")
        expect(you.page.locator(".train")).to_have_count(1)
