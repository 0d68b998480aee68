"""Waits for a condition in a test that runs in real time."""

import time

PATIENCE = 30  # seconds; it only keeps a test that has failed from hanging


def until(holds, what=lambda: ""):
    """Returns what `holds` returned."""
    deadline = time.monotonic() + PATIENCE
    while not (found := holds()):
        assert time.monotonic() < deadline, f"waited in vain: {what()}"
        time.sleep(0.005)
    return found
