"""Takes the time limits off the bus drivers, so that a slow machine cannot fail a test on real sockets.

The limits themselves are tested on the simulated clock. Run as a program, this is `blockwerk` without them.
"""

import sys
from importlib import import_module

from blockwerk.cli import main

_LIMITS = {
    "link": ("STALL", "_START"),
    "worker": ("_FAREWELL",),
    "dcc_ex.driver": ("SILENCE",),
    "jmri.connection": ("_TIMEOUT",),
    "jmri.driver": ("SILENCE",),
    "loconet.driver": ("SILENCE", "_RESEND", "_LATE"),
    "mqtt.broker": ("KEEP_ALIVE", "_PATIENCE"),
    "z21.detectors": ("_STALE",),
    "z21.driver": ("SILENCE", "_PATIENCE", "_STOCK"),
}
COMMAND = [sys.executable, __file__]


def lift_limits(change=setattr):
    for name, limits in _LIMITS.items():
        module = import_module(f"blockwerk.devices.buses.{name}")
        for limit in limits:
            change(module, limit, round(getattr(module, limit)) + 100)


if __name__ == "__main__":
    lift_limits()
    sys.exit(main(sys.argv[1:]))
