"""One lever and one signal on the Pi's own pins, in turns with three bare programs."""

import time
from collections import defaultdict
from contextlib import ExitStack

from benchmarks.floor import ARM, LEVER
from benchmarks.outside import Figures, cpu_percent, program, rss_mib, spread

_FILES = {
    "station.toml": """format = 1
name = "small"
[box.cabin]
signal.signal-A = {}
route.a = { signal = "signal-A", lever = "none" }
""",
    "cabin.toml": f"""format = 1
heartbeat = "pi:26"
inputs.A = {{ pin = "pi:{LEVER}", on = "0ms", off = "0ms" }}
outputs."signal-A.arm-1" = "pi:{ARM}"
""",
}
_RUN = ("blockwerk", "run", "station.toml", "cabin", "--wiring", "cabin.toml", "--state", "state")


def small_box(rounds: int = 150) -> Figures:
    times = defaultdict(list)
    with ExitStack() as stack:
        ours = stack.enter_context(program(*_RUN, files=_FILES))
        figures = {
            "small_idle_percent": cpu_percent(ours.pid, 10, time.sleep),
            "small_rss_mib": rss_mib(ours.pid),
        }
        bare = {
            n: stack.enter_context(program("benchmarks.floor", n)) for n in ("libgpiod", "commit", "lgpio")
        }
        for _ in range(rounds):
            for pulled in (True, False):
                times["clear" if pulled else "stop"].append(ours.follow(pulled))
                for name, each in bare.items():
                    took = each.follow(pulled)
                    times[name] += [took] * (pulled == (name == "commit"))
    return figures | spread("small", times)
