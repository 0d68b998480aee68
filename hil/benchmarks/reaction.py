"""Times Basel's signal U through many commands: lever to relay beside the floor, and crank to far disc."""

import subprocess
import sys
import time
from collections.abc import Callable

from benchmarks.measured_bench import Figures, MeasuredRunner, cpu_seconds, measured, percentile, rss_mib
from blockwerk.controller.debounce import QUIET
from blockwerk.interlocking.installation import Installation
from blockwerk_hil.bench import Bench

BOX, LEVER, ARM, ROUTE = "box2", "box2.U", "box2.signal-U.arm-1", "u-I"
GIVE, ORDER = "command.give-u", "box2.order-u"
_TIMED = {
    "box2": ["U", "U.home", "signal-U.arm-1", "order-u.key", "order-u.red", "crank"],
    "command": ["give-u.key", "give-u.white", "crank"],
}
_STALL, _STALLED_SAMPLES, _LINE_SAMPLES = 0.2, 30, 8


def _until(bench: Bench, terminal: str, value: bool) -> None:
    deadline = time.monotonic() + 10
    while bench.world.outputs[terminal] != value:
        if time.monotonic() > deadline:
            raise RuntimeError(f"{terminal} did not follow")
        bench.world.wait(0.002)


def _block(bench: Bench, field: str, fading: str, turn: float) -> None:
    """Crank until the partner's disc has lost its old colour."""
    world, crank = bench.world, f"{field.partition('.')[0]}.crank"
    world.set({f"{field}.key": True})
    for level in [False, *[True, False] * 8]:
        world.set({crank: level})
        world.wait(turn / 2)
    _until(bench, fading, False)
    world.set({f"{field}.key": False})


def _renew(bench: Bench, turn: float) -> None:
    _block(bench, ORDER, f"{GIVE}.white", turn)
    _block(bench, GIVE, f"{ORDER}.red", turn)


def _move(bench: Bench, runner: MeasuredRunner, pulled: bool, floor: Callable[[], None]) -> float:
    """Work the lever as a hand would, one contact after the other, and time the signal's relay."""
    world = bench.world
    if pulled:
        world.set({f"{LEVER}.home": False})
    world.wait(0.02)
    floor()
    world.wait(0.005)
    runner.stamps(BOX)
    world.wait(0.005)
    world.set({LEVER: pulled})
    _until(bench, ARM, pulled)
    times = {name: at for name, _, at in runner.stamps(BOX)}
    if not pulled:
        world.set({f"{LEVER}.home": True})
    return times[f"out {ARM}"] - times[f"in {LEVER}"]


def reaction(installation: Installation, seconds: float) -> Figures:
    with measured(installation, BOX, _TIMED) as (bench, runner):
        floors: dict[str, list[float]] = {"plain": [], "commit": []}
        stops, clears, stalled = [], [], []
        command = [sys.executable, "-m", "benchmarks.floor", str(runner.folder / "floor.sqlite")]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

            def floor(kind: str) -> Callable[[], None]:
                def sample() -> None:
                    assert process.stdin is not None and process.stdout is not None  # noqa: PT018
                    print(kind, file=process.stdin, flush=True)
                    floors[kind].append(float(process.stdout.readline()))

                return sample

            floor("commit")()
            floors["commit"].clear()  # that was its start
            bench.do(f"set {ROUTE}")
            until = time.monotonic() + seconds
            while time.monotonic() < until:
                bench.world.wait(QUIET)  # or the lever's contacts would count as chattering
                stops.append(_move(bench, runner, False, floor("plain")))
                _renew(bench, 0.004)
                clears.append(_move(bench, runner, True, floor("commit")))
        for _ in range(_STALLED_SAMPLES):
            bench.world.wait(0.02)
            runner.ask(BOX, "stall", seconds=_STALL)
            runner.ask(BOX, "write", text="this entry meets a stalled disk")
            stalled.append(_move(bench, runner, False, lambda: None))
            _renew(bench, 0.004)
            _move(bench, runner, True, lambda: None)
    figures: Figures = {"reaction_samples": len(stops)}
    for name, times in {
        "stop": stops,
        "clear": clears,
        "floor": floors["plain"],
        "floor_commit": floors["commit"],
    }.items():
        figures |= {
            f"{name}_p50_us": percentile(times, 0.5) * 1e6,
            f"{name}_p99_us": percentile(times, 0.99) * 1e6,
        }
    return figures | {
        "stop_stalled_p50_us": percentile(stalled, 0.5) * 1e6,
        "stop_stalled_max_us": max(stalled) * 1e6,
        "stop_p99_vs_floor": figures["stop_p99_us"] / figures["floor_p99_us"],
        "clear_p99_vs_floor": figures["clear_p99_us"] / figures["floor_commit_p99_us"],
    }


def line(installation: Installation) -> Figures:
    """From the edge of the eighth turn to the partner's disc."""
    times = []
    with measured(installation, BOX, _TIMED, paced=True) as (bench, runner):
        bench.do(f"set {ROUTE}")
        for _ in range(_LINE_SAMPLES):
            _move(bench, runner, False, lambda: None)
            for field, fading in ((ORDER, f"{GIVE}.white"), (GIVE, f"{ORDER}.red")):
                _block(bench, field, fading, 0.25)
                stamps = [stamp for box in _TIMED for stamp in runner.stamps(box)]
                turn = max(
                    at
                    for name, high, at in stamps
                    if name == f"in {field.partition('.')[0]}.crank" and not high
                )
                times.append(max(at for name, _, at in stamps if name == f"out {fading}") - turn)
            _move(bench, runner, True, lambda: None)
    return {"line_ms_9600": max(times) * 1e3, "line_p50_ms_9600": percentile(times, 0.5) * 1e3}


def idle(installation: Installation, seconds: float) -> Figures:
    """The plain command, with all its lines alive."""
    with measured(installation, BOX, {}) as (bench, runner):
        starts = []
        for _ in range(3):
            bench.world.power_off(BOX)
            began = time.monotonic()
            bench.world.power_on(BOX)
            starts.append(time.monotonic() - began)
        bench.world.settle()
        bench.world.wait(2)  # the panel comes back
        cpu, began = cpu_seconds(runner.pid(BOX)), time.monotonic()
        bench.world.wait(seconds)
        used = (cpu_seconds(runner.pid(BOX)) - cpu) / (time.monotonic() - began)
        return {
            "idle_cpu_percent": 100 * used,
            "rss_mib": rss_mib(runner.pid(BOX)),
            "startup_s": percentile(starts, 0.5),
        }
