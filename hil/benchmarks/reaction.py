"""Times Basel's signal U through many commands: lever to relay beside the floor, and crank to far disc."""

import time
from collections import defaultdict
from dataclasses import replace

from benchmarks.measured_bench import MeasuredRunner, measured
from benchmarks.outside import PAUSE, Figures, cpu_percent, percentile, program, rss_mib, spread
from blockwerk.controller.debounce import QUIET
from blockwerk.devices.model import PI, Pin, Wiring
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.bench import Bench, bench_wiring

BOX, LEVER, ARM, ROUTE = "box2", "box2.U", "box2.signal-U.arm-1", "u-I"
GIVE, ORDER = "command.give-u", "box2.order-u"
_TIMED = (LEVER, "box2.crank", "command.crank")
_TRIES = 5
_STALL, _STALLED_SAMPLES, _LINE_SAMPLES = 0.2, 30, 8


def _wirings(installation: Installation, on_header: bool) -> dict[str, Wiring]:
    """The timed inputs have no debouncing. `on_header` moves lever and arm to the UART's pins."""
    wirings = bench_wiring(installation)
    for terminal in _TIMED:
        inputs = wirings[terminal.partition(".")[0]].inputs
        inputs[terminal] = replace(inputs[terminal], on=0.0, off=0.0)
    if on_header:
        wiring = wirings[BOX]
        wiring.inputs[LEVER] = replace(wiring.inputs[LEVER], pin=Pin(PI, "15"))
        wiring.outputs[ARM] = replace(wiring.outputs[ARM], pin=Pin(PI, "14"))
    return wirings


def _stamp(runner: MeasuredRunner, terminal: str, active: bool, output: bool) -> float:
    wiring = runner.wirings[box := terminal.partition(".")[0]]
    at = wiring.outputs[terminal] if output else wiring.inputs[terminal]
    return runner.stamps[box, at.pin, active == at.active_high]


def _until(bench: Bench, terminal: str, value: bool) -> None:
    deadline = time.monotonic() + 10
    while bench.world.outputs[terminal] != value:
        if time.monotonic() > deadline:
            said = [note[-1][0] for note in bench.stand.ask(BOX, "notes")["notes"][-3:]]
            raise RuntimeError(f"{terminal} did not follow; {BOX} last said: {said}")
        bench.world.wait(0.002)


def _rest(bench: Bench) -> None:
    bench.world.wait(0.03)  # a box does not know that it is busy until its bus has been read
    bench.world.settle()


def _block(bench: Bench, field: str, fading: str, turn: float) -> None:
    """Crank until the partner's disc has lost its old colour."""
    world, crank = bench.world, f"{field.partition('.')[0]}.crank"
    world.set({f"{field}.key": True})
    _rest(bench)  # the key is debounced, and the crank is not
    for level in [False, *[True, False] * 8]:
        world.set({crank: level})
        world.wait(turn / 2)
    _until(bench, fading, False)
    world.set({f"{field}.key": False})
    _rest(bench)


def _renew(bench: Bench, turn: float) -> None:
    _block(bench, ORDER, f"{GIVE}.white", turn)
    _block(bench, GIVE, f"{ORDER}.red", turn)


def _move(bench: Bench, runner: MeasuredRunner, pulled: bool) -> float:
    """Work the lever as a hand would, one contact after the other, and time the signal's relay."""
    world, lever = bench.world, runner.wirings[BOX].inputs[LEVER]
    if pulled:
        world.set({f"{LEVER}.home": False})
    world.wait(PAUSE)
    runner.drive(BOX, lever.pin, pulled == lever.active_high)
    time.sleep(0.02)  # as for the floor, the bench keeps out of the way
    world.set({LEVER: pulled})
    _until(bench, ARM, pulled)
    if not pulled:
        world.set({f"{LEVER}.home": True})
        _rest(bench)
    return _stamp(runner, ARM, pulled, output=True) - _stamp(runner, LEVER, pulled, output=False)


def reaction(installation: Installation, on_header: bool, rounds: int) -> Figures:
    """If the host stands still for a quarter of a second, the box rightly drops all."""
    times = defaultdict[str, list[float]](list)
    for _ in range(_TRIES - 1):
        try:
            return _reaction(installation, on_header, rounds, times)
        except RuntimeError as error:
            print(f"Starting afresh after {len(times['clear'])} rounds: {error}", flush=True)
    return _reaction(installation, on_header, rounds, times)


def _reaction(
    installation: Installation, on_header: bool, rounds: int, times: dict[str, list[float]]
) -> Figures:
    with (
        measured(installation, _wirings(installation, on_header), BOX, "command") as (bench, runner),
        program("benchmarks.floor", "libgpiod") as plain,
        program("benchmarks.floor", "commit") as durable,
    ):
        bench.do(f"set {ROUTE}")
        while len(times["clear"]) < rounds:
            plain.follow(True)
            times["libgpiod"].append(plain.follow(False))
            times["stop"].append(_move(bench, runner, False))
            _renew(bench, 0.004)
            times["commit"].append(durable.follow(True))
            durable.follow(False)
            times["clear"].append(_move(bench, runner, True))
        while on_header and len(times["stalled"]) < _STALLED_SAMPLES:
            bench.world.wait(QUIET)  # or the lever's contacts would count as chattering
            runner.boards[BOX].stall(_STALL)
            runner.ask(BOX, "write", text="this entry meets a stalled disk")
            times["stalled"].append(_move(bench, runner, False))
            _renew(bench, 0.004)
            _move(bench, runner, True)
    return spread("basel" if on_header else "expanders", times)


def line(installation: Installation) -> Figures:
    """From the edge of the eighth turn to the partner's disc."""
    times = []
    with measured(installation, _wirings(installation, True), BOX, "command", paced=True) as (bench, runner):
        bench.do(f"set {ROUTE}")
        for _ in range(_LINE_SAMPLES):
            _move(bench, runner, False)
            for field, fading in ((ORDER, f"{GIVE}.white"), (GIVE, f"{ORDER}.red")):
                _block(bench, field, fading, 0.25)
                turn = _stamp(runner, f"{field.partition('.')[0]}.crank", True, output=False)
                times.append(_stamp(runner, fading, False, output=True) - turn)
            _move(bench, runner, True)
    return {"line_ms_9600": max(times) * 1e3, "line_p50_ms_9600": percentile(times, 0.5) * 1e3}


def idle(installation: Installation, seconds: float = 10) -> Figures:
    """As it is wired, with all its lines alive."""
    with measured(installation, bench_wiring(installation), BOX) as (bench, runner):
        starts = []
        for _ in range(3):
            bench.world.power_off(BOX)
            began = time.monotonic()
            bench.world.power_on(BOX)
            starts.append(time.monotonic() - began)
        bench.world.settle()
        bench.world.wait(2)  # the panel comes back
        return {
            "basel_idle_percent": cpu_percent(runner.pid(BOX), seconds, bench.world.wait),
            "rss_mib": rss_mib(runner.pid(BOX)),
            "startup_s": percentile(starts, 0.5),
        }
