"""Starts the boxes and their panel, and ends them all however the demo ends."""

import asyncio
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from blockwerk.interlocking.installation import Installation
from blockwerk.panel.admission import Admission, is_loopback, new_token
from blockwerk.panel.commands import COMMANDS
from blockwerk.panel.launch import link, listen, open_in_browser, serve
from blockwerk.panel.panel import Panel
from blockwerk.panel.refusal import RefusalError
from blockwerk_hil.bench import Bench
from blockwerk_hil.benches.processes import ProcessRunner
from blockwerk_hil.demo.player import Player
from blockwerk_hil.demo.playground import Playground
from blockwerk_hil.demo.simulated_inputs import SimulatedInputs
from blockwerk_hil.outcome import StepError
from blockwerk_hil.scenarios.file import Scenario


def launch(
    shown: Installation | Scenario, host: str, port: int | None, open_browser: bool, language: str
) -> int:
    installation = shown.installation if isinstance(shown, Scenario) else shown
    admission = Admission(host, None if is_loopback(host) else new_token())
    for number in (signal.SIGTERM, signal.SIGHUP):  # until the server takes them over
        signal.signal(number, signal.default_int_handler)
    failure = player = None
    try:
        with (
            listen(host, port) as listener,
            Bench(installation, "processes") as bench,
            ThreadPoolExecutor(1) as thread,
        ):
            assert isinstance(bench.stand, ProcessRunner)
            print(f"A controller process runs for each box: {', '.join(installation.boxes)}.")
            input_path = SimulatedInputs(bench, thread)
            panel = Panel(
                installation, {box: bench.stand.state_folder(box) for box in installation.boxes}, input_path
            )
            play = Playground(panel, input_path)
            jobs = [input_path.run, play.traffic.run, play.staff.run]
            if isinstance(shown, Scenario):
                player = Player(panel, input_path, shown, language)
                play.commands["pause"] = player.pause
                jobs.append(player.run)
                print(f"{shown.path} is played once the panel is open.")
            if open_browser:
                jobs.append(partial(open_in_browser, link(listener, admission)))
            asyncio.run(serve(panel, COMMANDS | play.commands, listener, admission, *jobs))
    except* (StepError, RefusalError) as errors:
        failure = errors.exceptions[0]
    if failure:
        print(f"The demo failed: {failure}", file=sys.stderr)
    return 1 if failure or (player and player.failed) else 0
