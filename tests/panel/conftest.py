import subprocess
import sys
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from browsing import Visitor, chromium, opening

# No tracks, labels that look like markup, and only signal lever S and its arm on pins.
_STATION = """
format = 1
name = "shed"
title = "<img src=x onerror=alert(1)>"
[box.shed]
label = "<b>Shed</b>"
points.W1 = {}
lever.bolt = { positions = ["1", "2"] }
signal.signal-S = {}
route.out = { signal = "signal-S", points = "W1-", label = "<script>alert(2)</script>" }
key.call = { label = "<i>call</i>" }
lamp.calling = { on = "call down" }
"""
_WIRING = """
format = 1
[inputs]
S = "pi:17"
[outputs]
"signal-S.arm-1" = "pi:18"
"""


@pytest.fixture(scope="module")
def browser():
    yield from chromium()


@pytest.fixture
def visit(browser):
    """Opens a link. Any error in the page fails the test."""
    with opening(browser) as open_page:

        def open_link(link, **options):
            page = open_page(link, **options)
            expect(page.locator(".veil").last).to_have_attribute("hidden", "")
            return Visitor(page)

        yield open_link


@pytest.fixture
def shed(tmp_path):
    """A real controller, most of whose apparatus has no pins."""
    (tmp_path / "wiring").mkdir()
    (tmp_path / "station.toml").write_text(_STATION)
    (tmp_path / "wiring/shed.toml").write_text(_WIRING)
    box = [str(tmp_path), "shed", "--state", str(tmp_path / "state")]
    command = [sys.executable, "-m", "blockwerk", "run", *box, "--pins", "mock"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as controller:
        try:
            assert any(line.startswith(b"start") for line in controller.stdout)
            yield SimpleNamespace(box=box, controller=controller, state=tmp_path / "state", folder=tmp_path)
        finally:
            controller.kill()
