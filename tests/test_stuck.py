"""The cures of docs/stuck.md, each tried on a box that is stuck in the words that the page quotes."""

import re
from pathlib import Path

import pytest

from blockwerk_hil import Bench, RefusedError

TOP = Path(__file__).parents[1]
QUOTED = re.findall(r"^\| `(.*?)`", (TOP / "docs/stuck.md").read_text(), re.MULTILINE)

LEFT = "pull A; restore A"
SENT = f"{LEFT}; block start-field"
TAKE_IN = "pull B; axles 8 K-end; restore B; block end-field"
BY_HAND = "unseal start-field; hand start-field"
RELEASE = "unseal route-lock-out; hand route-lock-out"

# What the box says: the installation, the way into it, the step that is refused, and the cure.
REFUSALS = {
    "the repetition lock of … has engaged": ("starter", LEFT, "pull A", f"{BY_HAND}; hand start-field"),
    "… is blocked": ("starter", SENT, "pull A", "normalise west; normalise east"),
    "no signal has been cleared on …": ("starter", "", "block start-field", LEFT),
    "no train has released the key of …": (
        "starter",
        f"{SENT}; axles 8 K-end",
        "block end-field",
        "unseal end-field; hand end-field.release",
    ),
    "… is pressed and waits for the train": (
        "biel-mett",
        "set out-3; axles 12 K-inner; axles 11 K-outer; restore G1-3",
        "restore out-3",
        "press counter-key-2",
    ),
    "… needs the sealed release": (
        "biel-mett",
        "set out-3; axles 4 K-inner; power off biel; power on biel; restore G1-3",
        "restore out-3",
        RELEASE,
    ),
    "route … is locked": (
        "burgdorf",
        "set a-A2",
        "press W1-2",
        "restore a-A2; unseal emergency-east; press emergency-east",
    ),
    "… is occupied": ("burgdorf", "occupy track-A2", "set a-A2", "unseal bypass-A2; press bypass-A2"),
    "the line to … is dead": (
        "starter",
        f"{LEFT}; line cut west east",
        "block start-field",
        "line mend west east",
    ),
    "the box has no stored state and waits for its neighbours": (
        "starter",
        "power off east; power off west; erase west; power on west",
        "pull A",
        "confirm west",
    ),
    "the box has lost stored state": (
        "starter",
        f"{SENT}; power off west; erase west; power on west",
        "pull A",
        f"{BY_HAND}; confirm west; {TAKE_IN}",
    ),
}

# The same for alarms: the installation, the box, the way into it, and the cure.
ALARMS = {
    "… disagrees with its partner": ("starter", "west", BY_HAND, "unseal end-field; hand end-field"),
    "… was moved against its locking": ("starter", "west", f"{SENT}; force pull A", "restore A"),
    "… chatters or cannot be read": ("starter", "east", "chatter K-end", "wait 2s"),
    "… have not arrived": ("burgdorf", "command", "fail W1-2.W1.reversed; press W1-2", "press W1-2"),
    "… were trailed or have lost their detection": (
        "burgdorf",
        "command",
        "fail W1-2.W1.normal",
        "repair W1-2.W1.normal",
    ),
    "the … lamp of … has failed": (
        "burgdorf",
        "command",
        "set a-A2; fail signal-A.green",
        "repair signal-A.green; set a-A2; expect signal-A proceed",
    ),
    "the track has no power, or a short circuit": (
        "burgdorf",
        "command",
        "set a-A2; track-power off",
        "track-power on; wait 3s; expect signal-A proceed",
    ),
}


def do(bench, steps):
    bench.do(steps.replace(";", "\n"))


def pattern(words):
    assert words in QUOTED
    return ".*".join(map(re.escape, words.split("…")))


@pytest.mark.parametrize("words", REFUSALS)
def test_the_cure_lets_the_refused_step_through(words):
    installation, before, step, cure = REFUSALS[words]
    with Bench(installation) as bench:
        do(bench, before)
        with pytest.raises(RefusedError, match=pattern(words)):
            bench.do(step)
        do(bench, f"{cure}; {step}")


@pytest.mark.parametrize("words", ALARMS)
def test_the_cure_ends_the_alarm(words):
    installation, box, before, cure = ALARMS[words]
    with Bench(installation) as bench:
        do(bench, before)
        alarms = [note.text.en for _, note in bench.world.notes(box) if note.heading == "alarm"]
        assert any(re.search(pattern(words), alarm) for alarm in alarms)
        do(bench, f"{cure}; expect {box}.alarm off")
