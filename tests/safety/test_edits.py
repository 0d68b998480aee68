"""Every kind of stored state, by every kind of edit of the station file.

What is in use, and what an edit gives another meaning, is said here and never asked of the store.
"""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from blockwerk.catalog import load
from blockwerk.interlocking.interlocking import Interlocking
from blockwerk_hil import Bench, RefusedError
from blockwerk_hil.bench import bench_wiring
from conftest import shipped
from restarts import STATE, alarms, left_by, left_in, restarted, story
from restarts import released_folders as released_folders

pytestmark = pytest.mark.long

TEXT = (STATE / "halts/station.toml").read_text()
STORIES = sorted(path.stem for path in STATE.glob("stories/halts-*"))
PERMISSIONS = ("west.permission", "east.permission")
LINE = ("west.start", "east.end")
CONSENT = ("east.give", "west.order", "west.order.repetition")


class Edit(NamedTuple):
    changes: dict  # patterns, each with what replaces it
    redefines: tuple = ()  # parts that keep their name and mean something else
    harmless: bool = True  # at rest, with both boxes on the new file

    def on(self, text):
        def changed(found):
            return next(new for old, new in self.changes.items() if re.fullmatch(old, found[0]))

        return re.sub("|".join(self.changes), changed, text)


def renamed(name, *redefines, harmless=True):
    return Edit({rf"\b{name}\b": f"{name}x"}, redefines, harmless)


def removed(start):
    return Edit({rf"{start}.*\n": ""})


EDITS = {
    "a label": Edit({r"lever.spare = \{\}": 'lever.spare = { label = "Spare" }'}),
    **{f"rename {n}": renamed(n) for n in ("W1", "M2", "bolt", "padlock", "called", "gong", "held", "once")},
    "rename a sealed key": Edit({"key.emergency": "key.panic", '"emergency"': '"panic"'}),
    **{f"rename route {name}": renamed(name) for name in ("yard", "loop", "w-out")},
    "rename a permission": renamed("east.permission", *PERMISSIONS),
    "rename an end field": renamed("east.end", *LINE),
    "rename a receiving field": renamed("west.order", *CONSENT),
    "rename a box": renamed("east", *PERMISSIONS, *LINE, *CONSENT, "west.end", harmless=False),
    **{f"remove {name}": removed(name) for name in ("route-lock", "repetition-lock", "latch")},
    "remove a route": Edit({r"route.loop.*\n": "", "C,D,L": "C,D"}),
    "remove a pair": Edit({r'\[\[block\]\]\ntype = "consent"\n.*\n.*\n': ""}),
    "remove the flap": Edit({", flap = true": ""}),
    "a lever becomes a latch": Edit(
        {r"lever.bolt.*": 'latch.bolt = { set = "warn down", reset = "call down" }'}, ("west.bolt",)
    ),
    "motor points get a lever": Edit({"M2 = { motor = true }": "M2 = {}"}, ("east.M2",)),
    "a consent becomes a command": Edit({'"consent"': '"command"'}, CONSENT[:2]),
    "the ends are swapped": Edit(
        {"west.permission": "east.permission", "east.permission": "west.permission"}, PERMISSIONS
    ),
    "partners are swapped": Edit(
        {
            'from = { field = "east.give" }': 'from = { field = "east.start" }',
            '"east.start", routes': '"east.give", routes',
            '"east.permission", start = "start"': '"east.permission", start = "give"',
        },
        (*CONSENT[:2], "east.start", "east.start.repetition", "west.end"),
    ),
    "starts": Edit({"{ positions": '{ starts = "left", positions'}),
    "has_key": Edit({"has_key = true": "has_key = false"}),
    "positions are turned": Edit({'"left", "right"': '"right", "left"'}),
    "a position is renamed": renamed("right"),
    "the duties are swapped": Edit(
        {
            '"warn down", needs = "warn up"': '"tell down", needs = "tell up"',
            '"tell down", needs = "tell up"': '"warn down", needs = "warn up"',
        },
        ("west.yard.fresh-1", "west.yard.fresh-2"),
    ),
    "an electric route gets other points": Edit({r'"M1\+"': '"M1+ M2+"'}, ("east.route.loop",)),
    "a mechanical route gets other points": Edit({'"W1-"': '"W1+"'}),
    "a block is added": Edit(
        {
            r"\[box.west\]": '[[block]]\ntype = "command"\nfrom = { field = "east.leave" }\n'
            'to = { field = "west.left", routes = "yard" }\n[box.west]'
        }
    ),
}
# A store of the release does not say what these were for.
UNSEEN_AT_THE_UPGRADE = (
    "a consent becomes a command",
    "the duties are swapped",
    "an electric route gets other points",
)
RESTARTED = [("west", "east"), ("west",), ("east",)]


@cache
def read(text):
    with TemporaryDirectory() as folder:
        (file := Path(folder, "station.toml")).write_text(text)
        installation = load(file)
        return installation, bench_wiring(installation)


@cache
def after(*stories):
    """What the stories leave, as far as the locking lets one follow the other."""
    with Bench(read(TEXT)[0], wirings=read(TEXT)[1]) as bench:
        for name in stories:
            with suppress(RefusedError):
                bench.do(story(name))
        return left_by(bench)


def mixture(text, boxes):
    """Only `boxes` have the new file."""
    (old, old_wirings), (new, wirings) = read(TEXT), read(text)
    if len(boxes) == 2 or new.boxes.keys() != old.boxes.keys():
        return new, wirings
    routes = {
        n: r for each in (old, new) for n, r in each.routes.items() if (r.box in boxes) == (each is new)
    }
    mixed = old.boxes | {box: new.boxes[box] for box in boxes}
    return (
        replace(new, boxes=mixed, routes=routes, blocks=[], route_locks={}),  # neither file's claims hold
        old_wirings | {box: wirings[box] for box in boxes},
    )


def clears(bench, lever, signal):
    bench.world.work({lever: True, f"{lever}.home": False})  # whether it is locked or not
    return bench.world.outputs[f"{signal}.arm-1"]


def check(left, edits, boxes):
    text, (old, _), new_boxes = TEXT, read(TEXT), after().states
    for edit in edits:
        text = edit.on(text)
    assert text != TEXT
    installation, wirings = mixture(text, boxes)
    east = next(box for box in installation.boxes if box != "west")
    redefined = {name for edit in edits for name in edit.redefines if old.parts[name].box in boxes}
    in_use = {
        name: state
        for name, state in left.states.items()
        if old.parts[name].table.durable and state != new_boxes[name] and not name.endswith("announcement")
    }
    with restarted(installation, left, wirings) as bench:
        states, sounding = bench.world.all_states(), alarms(bench)
        for name, state in in_use.items():
            box = "west" if name.startswith("west") else east
            if name in redefined or states.get(name) != {"pressed": "stranded"}.get(state, state):
                assert states[f"{box}.position"] == "lost", f"{name} was {state}, and is forgotten"
                assert bench.world.output(f"{box}.alarm")

        at_rest = not in_use and len(boxes) == 2 and all(edit.harmless for edit in edits)
        assert not (at_rest and sounding)

        eastwards = clears(bench, "west.A", "west.signal-A")
        westwards = clears(bench, f"{east}.C", f"{east}.signal-C")
        assert not (eastwards and westwards)
        assert eastwards or westwards or not at_rest
        if in_use.keys() & {"west.start", "west.start.repetition", "east.start", "east.start.repetition"}:
            assert not eastwards, "a train is on the line"
            assert not westwards, "a train is on the line"
        consented = "east.give" in in_use and "west.order.repetition" not in in_use
        if not consented and any(name.startswith("west.order") for name in states):
            assert not clears(bench, "west.S", "west.signal-S"), "no consent is there to be used"


@pytest.mark.parametrize("edit", EDITS)
def test_each_edit_meets_each_state(edit):
    for name in STORIES:
        print(name)
        check(after(name), [EDITS[edit]], RESTARTED[0])


@pytest.mark.parametrize(
    "edit", [name for name in EDITS if re.search("field|perm|block|pair|consent|ends|partners", name)]
)
@pytest.mark.parametrize("boxes", RESTARTED[1:])
def test_only_one_end_has_the_new_file(edit, boxes):
    for name in STORIES:
        print(name)
        check(after(name), [EDITS[edit]], boxes)


@settings(max_examples=80)
@given(
    st.lists(st.sampled_from(STORIES), max_size=3, unique=True),
    st.sampled_from([name for name in EDITS if name != "rename a box"]),
    st.sampled_from(RESTARTED),
)
def test_any_edit_after_any_evening(stories, edit, boxes):
    check(after(*stories), [EDITS[edit]], boxes)


@pytest.mark.parametrize("name", STORIES)
def test_each_edit_meets_the_state_of_the_release(name, released_folders):
    left = left_in(released_folders / name, read(TEXT)[0])
    for title, edit in EDITS.items():
        print(title)
        check(left, [edit._replace(redefines=()) if title in UNSEEN_AT_THE_UPGRADE else edit], RESTARTED[0])


def test_the_stories_put_every_kind_of_stored_state_to_use():
    parts, new = read(TEXT)[0].parts, after().states
    used = {
        parts[n].table.kind for name in STORIES for n, state in after(name).states.items() if state != new[n]
    }
    installations = [read(TEXT)[0], *map(shipped, ("biel-mett", "schoenbuehl", "burgdorf"))]
    stored = {part.table.kind for each in installations for part in each.parts.values() if part.table.durable}
    assert stored - used == {"position", "pair"}  # these two are what an edit acts on


def test_the_check_finds_a_box_that_forgets_in_silence(monkeypatch):
    monkeypatch.setattr(Interlocking, "_discard", lambda self, name, kept: None)
    with pytest.raises(AssertionError, match="forgotten"):
        check(after("halts-permission-given"), [EDITS["rename a permission"]], ("west",))
