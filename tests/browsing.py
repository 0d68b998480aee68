"""Runs `blockwerk` commands that serve a panel, and works the panel as a visitor would."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

DESKTOP, TABLET = {"width": 1440, "height": 900}, {"width": 1024, "height": 768}
PATIENCE = 90_000  # milliseconds; it only keeps a test that has failed from hanging
expect.set_options(timeout=PATIENCE)

# Labels that touch each other, or that reach beyond their drawing or the window.
_MISFITS = """() => {
  const misfits = [];
  for (const drawing of document.querySelectorAll(".tile, svg.plan")) {
    const frame = drawing.getBoundingClientRect();
    const labels = [...drawing.querySelectorAll("text")].filter((text) => text.textContent);
    const boxes = labels.map((text) => text.getBoundingClientRect());
    if (drawing.matches(".tile") && (frame.left < 0 || frame.right > innerWidth))
      misfits.push(drawing.dataset.part);
    boxes.forEach((a, n) => {
      const room = labels[n].closest(".plate")?.firstChild.getBoundingClientRect() ?? frame;
      if (a.left < room.left || a.right > room.right || a.top < frame.top - 1 || a.bottom > frame.bottom + 1)
        misfits.push(`${labels[n].textContent} is clipped`);
      boxes.slice(0, n).forEach((b, m) => {
        const across = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const down = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        if (across > 0 && down > 0.3 * a.height)
          misfits.push(`${labels[n].textContent} on ${labels[m].textContent}`);
      });
    });
  }
  if (document.documentElement.scrollWidth > innerWidth) misfits.push("the page scrolls sideways");
  return misfits;
}"""

# What cannot be seen whole: it has no size, or reaches beyond the window, its pane, or the box's heading.
_HIDDEN = """(selector) => [...document.querySelectorAll(selector)].filter((element) => {
  const box = element.getBoundingClientRect();
  const pane = element.closest("main, .glass-pane").getBoundingClientRect();
  const top = element.closest(".box")?.querySelector(".top").getBoundingClientRect().bottom ?? pane.top;
  return !box.width || box.left < pane.left || box.right > pane.right || box.top < top - 1
    || box.bottom > Math.min(pane.bottom, innerHeight) + 1;
}).map((element) => element.getAttribute("class"))"""
_NOTICE = """(selector) => {
  const look = () => document.querySelector(selector) && (window.noticed[selector] = true);
  window.noticed = { ...window.noticed, [selector]: false };
  new MutationObserver(look).observe(document, { subtree: true, childList: true, attributes: true });
}"""
_SCROLLED = """() => [...document.querySelectorAll("html, main, #box-tabs")].some((each) =>
  each.scrollHeight > each.clientHeight || each.scrollWidth > each.clientWidth)"""


@contextmanager
def serving(*arguments):
    """Yields the process, with the panel's `link`, and ends it as Ctrl-C would."""
    command = [sys.executable, "-m", "blockwerk", *map(str, arguments)]
    command += [] if "--port" in command else ["--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"LANG": "C.UTF-8"}
    ) as process:
        try:
            process.link = next(
                line.split()[-1]
                for line in process.stdout
                if line.startswith(("The panel is at", "The editor is at"))
            )
            yield process
        finally:
            process.send_signal(signal.SIGCONT)
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            finally:
                process.kill()


def chromium():
    """The body of a fixture."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@contextmanager
def opening(browser):
    """Yields a function that opens a link. Any error in a page fails the test."""
    contexts, errors = [], []

    def open_page(link, **options):
        contexts.append(
            browser.new_context(**{"viewport": DESKTOP, "locale": "en", "reduced_motion": "reduce"} | options)
        )
        contexts[-1].set_default_timeout(PATIENCE)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("dialog", lambda dialog: errors.append(dialog.message))
        page.on("request", lambda request: "127.0.0.1" in request.url or errors.append(request.url))
        page.goto(link)
        return page

    try:
        yield open_page
    finally:
        for context in contexts:
            context.close()
    assert not errors


class Draughtsman:
    """Works the editor. Places are cells of its grid."""

    def __init__(self, page):
        self.page, self.routes = page, page.locator("#table tbody tr")
        page.wait_for_selector("#board .plan[viewBox]")

    def wait(self):
        self.page.wait_for_selector("body:not([aria-busy=true])")
        self.page.evaluate("new Promise(requestAnimationFrame)")

    def spot(self, cell):
        return self.page.evaluate(
            """([column, row]) => {
              const screen = document.querySelector("#board .plan").getScreenCTM();
              const { x, y } = new DOMPoint(column * 48, row * 56).matrixTransform(screen);
              return [x, y];
            }""",
            list(cell),
        )

    def click(self, label):
        self.page.get_by_role("button", name=label).first.click()
        self.wait()

    def touch(self, *cells):
        for cell in cells:
            self.page.mouse.click(*self.spot(cell))
            self.wait()

    def drag(self, start, end):
        self.page.mouse.move(*self.spot(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.spot(end), steps=3)
        self.page.mouse.up()
        self.wait()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.wait()


class Visitor:
    def __init__(self, page):
        self.page, self.guide, self.notice = page, page.locator("#guide"), page.locator("#notice")

    def tile(self, part):
        return self.page.locator(f'.tile[data-part="{part}"]')

    def piece(self, part):
        return self.page.locator(f'.piece[data-part="{part}"]')

    def control(self, part):
        return self.tile(part).locator(".control").first

    def touch(self, stretch):
        """With a finger, wherever it now is on the screen."""
        box = self.page.locator(f'.piece[data-stretch="{stretch}"] .halo').bounding_box()
        self.page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    def sees(self, selector):
        """All of it, and with nothing scrolled."""
        expect(self.page.locator(selector).first).to_be_attached()
        assert self.page.evaluate(_HIDDEN, selector) == []
        assert not self.page.evaluate(_SCROLLED)

    @contextmanager
    def glimpsing(self, selector):
        """Expects an element to appear, however briefly, through what is done within."""
        self.page.evaluate(_NOTICE, selector)
        yield
        self.page.wait_for_function("(selector) => window.noticed[selector]", arg=selector)

    def click(self, label):
        self.page.get_by_role("button", name=label).first.click()

    def shows(self, part, colour):
        expect(self.tile(part).locator(".disc")).to_have_attribute("data-colour", colour)

    def move(self, lever, to="reversed"):
        """A lever goes back by a click where it stands."""
        tile = self.tile(lever)
        control = tile.locator(f'[data-to="{to}"]')
        (control if control.count() else tile.locator('[data-to][aria-pressed="true"]')).click()
        expect(tile).to_have_attribute("data-state", to)

    def refused(self, part, words, *holders):
        before = self.tile(part).get_attribute("data-state")
        self.control(part).click()
        expect(self.notice).to_contain_text(words)
        for holder in holders:
            expect(self.tile(holder)).to_contain_class("holder")
        assert self.tile(part).get_attribute("data-state") == before

    @contextmanager
    def cranking(self, key):
        self.control(key).click()
        expect(self.control(key)).to_have_attribute("aria-pressed", "true")
        self.control(f"{key.partition('.')[0]}.crank").hover()
        self.page.mouse.down()
        yield
        self.page.mouse.up()

    def block(self, field):
        with self.cranking(field):
            expect(self.tile(field)).to_have_attribute("data-state", "blocked")

    def follow_guide(self, until):
        """Do whatever the guide says, and return the steps."""
        steps = []
        while len(steps) < 60:
            now = self.page.wait_for_function(
                """([until, last]) => {
                  const { fresh, step, phase } = document.querySelector("#guide").dataset;
                  return fresh === "true" && (phase === until || (step && step !== last)) && { step, phase };
                }""",
                arg=[until, steps[-1] if steps else None],
            ).json_value()
            if now["phase"] == until:
                return steps
            steps.append(now["step"])
            verb, part, *_ = now["step"].split()
            expect(self.tile(part)).to_contain_class("next")
            self.sees(".tile.next, .way:not(.offered)")
            if verb == "block":
                self.block(part)
            else:
                wanted = self.tile(part).locator(".wanted")
                (wanted if wanted.count() else self.control(part)).click()
        raise AssertionError(f"the guide goes round in circles: {steps}")

    def misfits(self):
        return self.page.evaluate(_MISFITS)

    def save(self, folder):
        self.click("Trains and faults")
        with self.page.expect_download() as download:
            self.click("Save as a scenario")
        download.value.save_as(path := folder / download.value.suggested_filename)
        self.click("Close")
        return path
