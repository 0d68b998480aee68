"""How long a pin change takes to reach the page, with ten connections open. Exit 1 at a p99 of 100 ms."""

import argparse
import os
import random
import shutil
import statistics
import subprocess
import sys
import time

from playwright.sync_api import sync_playwright

from blockwerk_hil.bench import Bench
from blockwerk_hil.benches.processes import ProcessRunner

CONNECTIONS = 10
TARGET = 100.0  # milliseconds
_STAMP_CHANGES = """(tile) => {
  window.stamps = [];
  let state = tile.dataset.state;
  new MutationObserver(() => {
    if (tile.dataset.state !== state) window.stamps.push(Date.now());
    state = tile.dataset.state;
  }).observe(tile, { attributeFilter: ["data-state"] });
}"""
_LISTEN = """(count) => {
  window.sockets = Array.from({ length: count }, () => new WebSocket(`ws://${location.host}/api/live`));
  for (const socket of window.sockets) socket.onmessage = (message) => JSON.parse(message.data);
}"""


def measure(bench: Bench, link: str, lever: str, chromium: str, drawn: int, changes: int) -> list[float]:
    pauses = random.Random(1)
    with sync_playwright() as playwright:
        bench.world.wait(0.1)
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        pages = []
        for _ in range(drawn):
            pages.append(page := browser.new_page())  # each in a context and a process of its own
            page.goto(link)
            bench.world.wait(0.5)  # a controller stalls if the bench leaves its outputs unread for long
            page.locator(f'.tile[data-part="{lever}"][data-state="normal"]').evaluate(_STAMP_CHANGES)
        others = browser.new_page()
        others.goto(
            f"{link}api/logbook/{lever.partition('.')[0]}"
        )  # any page of this origin that draws nothing
        others.evaluate(_LISTEN, CONNECTIONS - drawn)
        bench.world.wait(2)
        driven = []
        for number in range(changes):
            driven.append(time.time() * 1000)
            bench.world.set({lever: number % 2 == 0})
            bench.world.wait(pauses.uniform(0.5, 0.7))
        if not others.evaluate("sockets.every((socket) => socket.readyState === WebSocket.OPEN)"):
            sys.exit("a connection was lost")
        # A change that a page has missed ends the run here.
        return [seen - at for page in pages for seen, at in zip(page.evaluate("stamps"), driven, strict=True)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--pages",
        type=int,
        choices=range(1, CONNECTIONS + 1),
        default=1,
        help="how many of them draw the panel",
    )
    parser.add_argument("--changes", type=int, default=200)
    parser.add_argument("--installation", default="basel-ost")
    parser.add_argument("--lever", default="box2.W116", help="one that is free in the normal position")
    arguments = parser.parse_args()
    installation, lever, box = arguments.installation, arguments.lever, arguments.lever.partition(".")[0]
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        parser.error("Chromium is not on PATH")
    with Bench(installation, "processes") as bench:
        assert isinstance(bench.stand, ProcessRunner)
        command = [sys.executable, "-m", "blockwerk", "panel", installation, box, "--port", "0"]
        command += ["--state", str(bench.stand.state_folder(box))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as panel:
            try:
                assert panel.stdout
                link = panel.stdout.readline().split()[-1]
                times = measure(bench, link, lever, chromium, arguments.pages, arguments.changes)
            finally:
                panel.terminate()
        debouncing = bench.world.wirings[box].inputs[lever].on * 1000
    p99 = statistics.quantiles(times, n=100, method="inclusive")[98]
    print(
        f"{arguments.changes} changes in {arguments.pages} page(s), {debouncing:.0f} ms debouncing included"
    )
    print(f"median {statistics.median(times):.0f} ms, p99 {p99:.0f} ms, worst {max(times):.0f} ms")
    print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}")
    return int(p99 >= TARGET)


if __name__ == "__main__":
    sys.exit(main())
