"""The editor as a modeller works it: in Chromium, with no TOML typed."""

import json
import shutil
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from playwright.sync_api import expect

from blockwerk.catalog import load, shipped_folder
from browsing import TABLET, Draughtsman, Visitor, chromium, opening, serving

OVAL = shipped_folder() / "firmware/blockwerk/templates/oval/station.toml"


@pytest.fixture(scope="module")
def browser():
    yield from chromium()


@pytest.fixture
def edit(browser, tmp_path):
    with opening(browser) as open_page:

        def open_editor(link, **options):
            return Draughtsman(open_page(link, **options))

        yield open_editor


def test_an_oval_is_drawn_proved_and_run(edit, tmp_path):
    with serving("edit", tmp_path, "--no-browser") as editor:
        you = edit(editor.link)
        you.touch((4, 2), (8, 2), (12, 2), (8, 5), (4, 2))
        you.touch((4, 2), (8, 3), (12, 2))
        you.click("Suggest signals")
        expect(you.routes).to_have_count(8)
        you.click("Contact")
        you.touch((3.6, 2), (12.4, 2))
        you.click("Save")
        you.click("Prove")
        expect(you.page.locator("#proof h2")).to_have_text("Proved")
        assert len(load(tmp_path).route_locks) == 2

        with you.page.expect_popup() as tab:
            you.click("Demo")
        guest = Visitor(tab.value)
        guest.guide.get_by_label("Route").select_option("a-3")
        assert guest.follow_guide(until="clear")
        guest.click("Send the train")
        assert guest.follow_guide(until="done")
        expect(guest.piece("cabin.signal-A")).to_have_attribute("data-state", "stop")

        with you.page.expect_popup() as tab:
            you.click("Wiring sheets")
        expect(tab.value.locator("body")).to_contain_text("signal-A.arm-1")


def test_keys_and_fingers(edit, tmp_path):
    with serving("edit", tmp_path, "--no-browser") as editor:
        you = edit(editor.link, has_touch=True, viewport=TABLET)
        you.page.locator("#board .plan").focus()
        you.press("Enter", *["ArrowRight"] * 4, "Enter", "Escape", "s", "ArrowLeft", "ArrowLeft", "Enter")
        expect(you.routes).to_have_text(["a-2Atrack-1 → track-2"])
        you.press("r")
        expect(you.routes).to_have_text(["a-1Atrack-2 → track-1"])
        you.press("Control+z")
        expect(you.routes).to_have_text(["a-2Atrack-1 → track-2"])

        you.page.get_by_role("button", name="Select").tap()
        you.page.touchscreen.tap(*you.spot((8, 2)))
        expect(you.page.locator("#inspector")).to_have_attribute("data-piece", "track-2")
        you.press("n", *"bay", "Enter", "Shift+ArrowDown", "Control+s")
        expect(you.page.locator("#notice")).to_have_text("Saved.")
        assert load(tmp_path).tracks.positions["bay"] == (8, 3)
        you.drag((8, 3), (9, 1))
        you.press("Control+s")
        assert load(tmp_path).tracks.positions["bay"] == (9, 1)


def test_a_counterexample_is_played_and_a_text_editor_is_respected(edit, tmp_path):
    path = tmp_path / "station.toml"
    path.write_text(OVAL.read_text().replace('["c1", "c2"]', '"c1"', 1))
    with serving("edit", tmp_path, "--no-browser") as editor:
        you = edit(editor.link)
        you.click("Prove")
        expect(you.page.locator("#proof h2")).to_have_text("Unsafe")
        expect(you.page.locator(".film .accident")).to_be_visible()
        expect(you.page.locator(".film .train")).to_have_count(2)

        you.page.get_by_label("Follows the plan").check()
        expect(you.routes.nth(4)).to_contain_text("c2")
        path.write_text(mine := OVAL.read_text().replace("main-line", "mine"))
        you.click("Save")
        expect(you.page.locator("#notice")).to_contain_text("was changed meanwhile")
        assert path.read_text() == mine
        you.click("Load the file")
        expect(you.routes.first).to_contain_text("mine")


def status(link, what, body, **headers):
    address = link.partition("#")[0] + what
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    try:
        with urlopen(Request(address, body, {"Content-Type": "application/json"} | headers)) as reply:
            return reply.status
    except HTTPError as error:
        return error.code


def test_the_guards_and_bad_orders(tmp_path):
    shutil.copy(OVAL, tmp_path)
    with serving("edit", tmp_path, "--no-browser", "--name", "desk.example") as editor:
        link = editor.link
        own = {"Authorization": f"Bearer {link.partition('token=')[2]}"}
        assert status(link, "api/look", {}, **own) == 200
        assert status(link, "api/look", {}) == 401
        assert status(link, "api/look", {}, Origin="http://other.example", **own) == 403
        assert status(link, "api/look", {}, Host="other.example", **own) == 403
        assert status(link, "api/look", {}, **own, **{"Content-Type": "text/plain"}) == 415
        assert status(link, "api/edit", b"[" * 2000, **own) == 413
        bad = [b"{", [], {"do": "save"}]
        orders = [{"do": "fly"}, {"do": "signal", "at": [1e99, 0]}, {"do": "turn", "piece": "nothing"}]
        orders += [{"do": "set", "piece": "track-1", "key": "name"}, {"do": "track", "at": ["1", 2]}]
        for body in (*bad, *(order | {"revision": 1} for order in orders)):
            assert status(link, "api/edit", body, **own) == 400
    assert (tmp_path / "station.toml").read_text() == OVAL.read_text()
