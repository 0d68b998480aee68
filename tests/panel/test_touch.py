"""Large stations in Chromium, worked by touching the diagram, with no scrolling."""

import re

import pytest
from playwright.sync_api import expect

from blockwerk_hil.scenarios.file import Reader
from browsing import DESKTOP, TABLET, serving
from waiting import until


def shown_whole(you):
    for size in (DESKTOP, TABLET):
        you.page.set_viewport_size(size)
        you.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        you.sees(".rail, .piece .label")
        assert you.misfits() == []


def ran(you, route, folder):
    expect(you.page.locator(".alarms li")).to_have_count(0)
    path = you.save(folder)
    assert Reader().read(path).run() is None
    return f"run {route}" in path.read_text().splitlines()


def test_at_basel_a_touched_route_is_guided_and_put_back_on_request(visit, tmp_path):
    with serving("demo", "basel-ost", "--no-browser") as running:
        you = visit(running.link, has_touch=True)
        shown_whole(you)
        # Signal E serves eleven tracks, so the train's own is touched as well.
        for stretch in ("box2.signal-E", "bad-bahnhof-line", "B-V"):
            you.touch(stretch)
        expect(you.guide.get_by_label("Route")).to_have_value("e-V")
        you.guide.get_by_label("Route").select_option("")
        expect(you.page.locator(".plan.zoomed")).to_have_count(0)

        you.touch("box2.signal-D")
        expect(you.page.locator(".piece.goal")).to_have_count(1)
        you.touch("goods-yard")
        assert {"block command.give-d", "pull box2.D"} <= set(you.follow_guide(until="clear"))
        expect(you.piece("box2.signal-D")).to_have_attribute("data-state", "aspect-1")
        you.touch("box2.W116")
        expect(you.notice).to_contain_text("cannot be changed: D is reversed")
        expect(you.tile("box2.D")).to_contain_class("holder")

        you.click("Send the train")
        you.click("Do it for me")
        expect(you.guide).to_have_attribute("data-phase", "done")
        expect(you.piece("box2.signal-D")).to_have_attribute("data-state", "stop")
        assert ran(you, "d", tmp_path)


def test_at_burgdorf_two_touches_set_a_route_and_its_train_lights_the_sections(visit, tmp_path):
    with serving("demo", "burgdorf", "--no-browser") as running:
        you = visit(running.link, has_touch=True)
        you.sees('.electric:not(.folded) .tile[data-part="command.a-A1"]')
        expect(you.tile("command.brake-A1")).to_be_hidden()
        you.click("Other")
        you.sees('.tile[data-part="command.brake-A1"]')
        shown_whole(you)
        you.page.set_viewport_size(DESKTOP)
        you.page.wait_for_function(
            "() => document.querySelector('.rail').getBoundingClientRect().width > 1200"
        )

        you.touch("cabin.signal-H")
        expect(you.notice).to_contain_text("none of its routes is set")
        you.touch("command.track-A3")
        expect(you.guide).to_have_attribute("data-phase", "clear")
        you.sees('.way.clear[data-route="h-A3"], .tile[data-part="cabin.h-A3"]')
        expect(you.piece("cabin.signal-H")).to_have_attribute("data-state", re.compile("^aspect"))
        you.touch("cabin.W39")
        expect(you.notice).to_contain_text("h-A3")

        you.click("Send the train")
        expect(you.page.locator(".occupation.occupied").first).to_have_css("stroke", "rgb(255, 59, 46)")
        assert you.follow_guide(until="done")
        expect(you.piece("cabin.signal-H")).to_have_attribute("data-state", "stop")
        assert ran(you, "h-A3", tmp_path)


def test_the_diagram_is_zoomed_and_panned_by_mouse_and_fingers(visit):
    with serving("demo", "starter", "--no-browser") as running:
        you = visit(running.link, has_touch=True)
        mouse, fingers = you.page.mouse, you.page.context.new_cdp_session(you.page)

        def signal():
            box = you.piece("west.signal-A").locator(".halo").bounding_box()
            return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, box["width"]

        x, y, width = signal()
        mouse.move(x, y)
        mouse.wheel(0, -250)
        expect(you.page.locator(".plan")).to_contain_class("zoomed")
        assert signal()[0] == pytest.approx(x, abs=2)
        assert signal()[2] > 1.5 * width
        mouse.down()
        mouse.move(x - 100, y, steps=3)
        mouse.up()
        until(lambda: signal()[0] == pytest.approx(x - 100, abs=2), signal)
        expect(you.page.locator(".picked")).to_have_count(0)

        you.click("Show the whole diagram")
        until(lambda: signal() == pytest.approx((x, y, width)), signal)
        for kind, spread in [("Start", 40), ("Move", 50), ("Move", 60), ("End", 0)]:
            points = [{"x": x + side * spread, "y": y, "id": side + 1} for side in (-1, 1) if spread]
            fingers.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        until(lambda: signal()[2] == pytest.approx(1.5 * width, rel=0.05), signal)
