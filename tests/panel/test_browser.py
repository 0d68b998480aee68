"""The panel in Chromium, worked by clicks against real controller processes."""

import math
import re
import signal

import pytest
from playwright.sync_api import expect

from blockwerk_hil.scenarios.file import Reader
from browsing import TABLET, serving

pytestmark = pytest.mark.long


def demo(name):
    return serving("demo", name, "--no-browser")


def replayed(path):
    assert Reader().read(path).run() is None
    return path.read_text().splitlines()


def test_art_6_a_a_train_from_biel_to_mett(visit, tmp_path):
    with demo("biel-mett") as running:
        you = visit(running.link)
        with you.cranking("biel.call-out"):
            expect(you.tile("mett.bell-in")).to_have_attribute("data-flap", "dropped")
        you.control("biel.call-out").click()
        expect(you.tile("mett.bell-in")).to_have_attribute("data-state", "silent")
        expect(you.notice).to_contain_text("rang a")  # or this would come later, and replace a refusal
        you.control("mett.bell-in").click()
        expect(you.tile("mett.bell-in")).to_have_attribute("data-flap", "up")

        you.refused("mett.consent-in", "is locked", "mett.F")
        you.move("mett.f")
        you.move("mett.F")
        you.block("mett.consent-in")
        you.shows("mett.consent-in", "red")
        you.shows("biel.consent-out", "white")

        for lever in ("W2", "R", "out-3"):
            you.move(f"biel.{lever}")
        you.refused("biel.W2", "out-3 is reversed", "biel.out-3")
        you.refused("biel.G1-3", "has not been pressed", "biel.route-lock-out")
        you.control("biel.route-lock-out").click()
        you.shows("biel.route-lock-out", "white")
        you.move("biel.G1-3")
        expect(you.piece("biel.signal-G1-3").locator(".arm-1")).to_contain_class("on")

        you.click("Trains and faults")
        with you.glimpsing('.train[data-route="f"]'):
            you.click("Send a train: To Mett from track 3")
        you.shows("biel.route-lock-out", "red")
        you.move("biel.G1-3", "normal")
        you.refused("biel.G1-3", "repetition lock")
        you.move("biel.out-3", "normal")
        you.block("biel.consent-out")
        you.shows("mett.consent-in", "white")
        you.move("mett.F", "normal")
        you.move("mett.f", "normal")
        steps = replayed(you.save(tmp_path))
    assert {"ring biel.call-out", "refuse restore biel.W2", "run out-3", "block biel.consent-out"} <= set(
        steps
    )
    assert "expect biel.consent-out red" in steps


def test_art_6_b_a_train_from_mett_to_biel_with_a_player_in_each_box(visit):
    with demo("biel-mett") as running:
        biel, mett = visit(f"{running.link}?box=biel"), visit(f"{running.link}?box=mett", viewport=TABLET)
        assert (biel.tile("mett.E").count(), mett.tile("biel.R").count()) == (0, 0)
        with mett.cranking("mett.call-out"):
            expect(biel.tile("biel.bell-in")).to_have_attribute("data-flap", "dropped")
        expect(biel.notice).to_contain_text("rang a")  # or this would come later, and replace a refusal
        for lever in ("W1", "R", "in-6"):
            biel.move(f"biel.{lever}")
        biel.refused("biel.consent-in", "has not been pressed", "biel.route-lock-in")
        biel.control("biel.route-lock-in").click()
        biel.shows("biel.route-lock-in", "white")
        mett.move("mett.e1")

        # Art. 5: two turns are not enough. The first is a click, the second leads the handle round.
        biel.control("biel.consent-in").click()
        expect(biel.control("biel.consent-in")).to_have_attribute("aria-pressed", "true")
        hub = biel.tile("biel.crank").locator(".boss").bounding_box()
        for n in range(16):
            x, y = (28 * turn(n / 2) + hub["width"] / 2 for turn in (math.cos, math.sin))
            biel.page.mouse.move(hub["x"] + x, hub["y"] + y)
            if n == 0:
                biel.page.mouse.down()
        biel.page.mouse.up()
        mett.shows("mett.consent-out", "mixed")
        biel.control("biel.consent-in").click()
        mett.refused("mett.E", "only partly freed", "mett.consent-out")
        biel.block("biel.consent-in")
        mett.shows("mett.consent-out", "white")
        mett.move("mett.E")
        biel.refused("biel.in-6", "is locked", "biel.route-lock-in")

        mett.click("Trains and faults")
        with biel.glimpsing('.tile[data-part="biel.counter"][data-state="ahead"]'):
            mett.click("Send a train: To Biel from track 1")
        mett.move("mett.E", "normal")
        mett.block("mett.consent-out")
        biel.shows("biel.consent-in", "white")
        biel.shows("biel.route-lock-in", "red")
        biel.move("biel.in-6", "normal")


@pytest.mark.parametrize(
    ("name", "route", "signal_name"),
    [
        ("st-margrethen", "e1", "post1.signal-E"),
        ("schoenbuehl", "a-III", "schoenbuehl.signal-A"),
    ],
)
def test_the_guide_leads_a_train_through(visit, tmp_path, name, route, signal_name):
    with demo(name) as running:
        you = visit(running.link)
        assert you.misfits() == []
        you.page.set_viewport_size(TABLET)
        assert you.misfits() == []
        expect(you.piece(signal_name)).to_have_attribute("data-state", "stop")
        you.guide.get_by_label("Route").select_option(route)
        assert you.follow_guide(until="clear")
        expect(you.piece(signal_name)).to_have_attribute("data-state", re.compile("^aspect"))
        you.click("Send the train")
        assert you.follow_guide(until="done")
        expect(you.piece(signal_name)).to_have_attribute("data-state", "stop")
        expect(you.page.locator(".alarms li")).to_have_count(0)
        assert f"run {route}" in replayed(you.save(tmp_path))


def test_the_simulated_signalman_a_lost_wagon_and_the_sealed_release(visit, tmp_path):
    with demo("biel-mett") as running:
        you = visit(running.link)
        assert you.misfits() == []
        for box in ("biel", "mett"):
            you.page.locator(f'[data-latch="staffed {box}"]').click()
        you.click("Begin")
        expect(you.guide).to_have_attribute("data-phase", "clear")
        you.page.locator('[data-latch="staffed biel"]').click()  # or he might put the signal back first
        you.click("and lose a wagon")
        expect(you.tile("biel.counter")).to_have_attribute("data-state", "ahead")
        expect(you.guide).to_have_attribute("data-phase", "finish")
        you.move("biel.G1-3", "normal")
        you.refused("biel.out-1", "waits for the train", "biel.route-lock-out")
        you.tile("biel.route-lock-out").get_by_label("Seal of").click()
        you.tile("biel.route-lock-out").get_by_label("by hand").click()
        you.shows("biel.route-lock-out", "red")
        you.click("Logbook")
        you.click("Change of shift")
        expect(you.page.locator("dialog[open] li").first).to_contain_text("is broken")
        you.click("Close")
        assert "axles 8 biel.K-outer" in replayed(you.save(tmp_path))


def test_faults_are_unmistakable_and_nothing_stale_is_shown(visit):
    with demo("starter") as running:
        you = visit(running.link, viewport=TABLET, has_touch=True)
        you.control("west.A").tap()
        expect(you.piece("west.signal-A")).to_have_attribute("data-state", "aspect-1")
        you.click("All signals to stop")
        expect(you.piece("west.signal-A")).to_have_attribute("data-state", "dropped")

        you.click("Trains and faults")
        you.page.locator('[data-latch="cut east west"]').click()
        you.page.locator('[data-latch="unpowered east"]').click()
        you.click("Close")
        expect(you.page.locator('[data-box="west"] .alarms')).to_contain_text("line to east is dead")
        expect(you.page.locator('[data-box="east"] .veil')).to_contain_text("No power")
        you.shows("east.end-field", "")
        you.click("Switch on")
        you.shows("east.end-field", "white")

        running.send_signal(signal.SIGSTOP)  # silent, as behind a dead network
        expect(you.page.locator("#lost")).to_be_visible()
        you.shows("west.start-field", "")
        running.send_signal(signal.SIGCONT)
        you.shows("west.start-field", "white")
        expect(you.page.locator("#lost")).to_be_hidden()
    assert running.returncode == 0


def test_a_real_box_without_tracks_by_keyboard_and_in_german(visit, shed):
    with serving("panel", *shed.box, "--name", "proxy.example") as running:
        onlooker = visit(running.link.partition("#")[0])
        onlooker.refused("shed.W1", "may only watch")
        you = visit(running.link, locale="de")
        assert "token" not in you.page.url
        expect(you.page.locator("h1")).to_have_text("<img src=x onerror=alert(1)>")
        expect(you.page.locator("img, b, i, body script")).to_have_count(0)
        assert you.misfits() == []

        you.refused("shed.out", "ist verschlossen", "shed.W1")
        you.control("shed.W1").press("Enter")
        expect(onlooker.tile("shed.W1")).to_have_attribute("data-state", "reversed")
        you.control("shed.out").press("Space")
        expect(you.tile("shed.S")).to_have_attribute("data-lock", "free")
        you.refused("shed.S", "verdrahtet")
        you.move("shed.bolt", "2")
        you.move("shed.bolt", "1")

        you.control("shed.call").focus()
        you.page.keyboard.down("Space")
        expect(onlooker.tile("shed.calling")).to_have_attribute("data-state", "on")
        you.page.close()
        expect(onlooker.tile("shed.calling")).to_have_attribute("data-state", "off")

        shed.controller.send_signal(signal.SIGSTOP)
        expect(onlooker.page.locator(".veil")).to_contain_text("does not answer")
        expect(onlooker.tile("shed.W1")).to_have_attribute("data-state", "")


def test_a_train_on_a_hand_signal_and_the_way_back_to_normal(visit, tmp_path):
    with demo("starter") as running:
        you = visit(running.link)

        def normalise(box):
            room = you.page.locator(f'[data-box="{box}"]')
            room.get_by_role("button", name="Normalise").click()
            return room.locator("dialog[open]")

        you.move("west.A")
        you.move("west.A", "normal")
        you.block("west.start-field")
        expect(you.page.get_by_role("button", name="Release the key of end-field")).to_have_count(0)
        you.click("Seal of end-field")
        you.click("Release the key of end-field")
        expect(you.tile("east.end-field")).to_contain_class("released")
        you.click("Seal of end-field")
        you.block("east.end-field")

        you.move("west.A")
        expect(normalise("west")).to_contain_text("Is no train under way?")
        you.click("Close")
        expect(you.piece("west.signal-A").locator(".arm-1")).to_contain_class("on")
        for box, left in [("west", "waits until box east"), ("east", "is in its normal position")]:
            sheet = normalise(box)
            you.click("No train is under way")
            expect(sheet).to_contain_text(left)
            expect(sheet).not_to_contain_text("put A back")
            you.click("Close")
        you.move("west.A")
        expect(you.piece("west.signal-A").locator(".arm-1")).to_contain_class("on")
        steps = replayed(you.save(tmp_path))
    assert {"hand east.end-field.release", "normalise west", "normalise east"} <= set(steps)
