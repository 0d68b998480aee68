"""Reasons are read back from their words, and held against the true state of all boxes."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from random import Random

import pytest

import blockwerk.templates
from blockwerk.apparatus.lever import KEY_LOCK, Lever
from blockwerk.apparatus.line import Wire
from blockwerk.catalog import shipped_names
from blockwerk.interlocking import planner
from blockwerk.interlocking.reasons import obstacle
from blockwerk.logic.conditions import Because
from blockwerk.logic.table import By
from blockwerk_hil import Bench, StepError
from conftest import shipped

TEMPLATES = sorted(file.parent for file in Path(blockwerk.templates.__file__).parent.glob("*/station.toml"))
ROUNDS = 16


def own_words(condition, seen):
    if id(condition) not in seen:
        seen[id(condition)] = condition
        if isinstance(condition, Because) and condition.reason:
            yield condition
        for term in getattr(condition, "terms", [condition.term] if hasattr(condition, "term") else []):
            yield from own_words(term, seen)


class Judge:
    """Knows what each sentence claims, but nothing of the guard that was asked."""

    def __init__(self, bench):
        self.bench, self.installation = bench, bench.installation
        self.parts = self.installation.parts
        self.claims, self.locks, self.counts = defaultdict(list), defaultdict(list), Counter()
        seen = {}
        for part in self.parts.values():
            table = part.table
            said = [(text, [state]) for state, text in table.says.items()]
            said += [(text, table.words[word]) for word, text in table.sums_up.items()]
            for text, states in said:
                self.claims[part.box, text.fill(part.title).en].append((part, states))
            duties = [duty for duties in part.duties.values() for duty in duties]
            locks = [lock for guard in part.guards.values() for lock in own_words(guard, seen)]
            for needs, text in [*((d.needs, d.text) for d in duties), *((b.term, b.reason) for b in locks)]:
                self.locks[text and text.en].append(needs)

    def look(self):
        self.truth = self.bench.world.all_states()
        # What the wires would say if they knew of nothing but the apparatus at their far end.
        wires = (part for part in self.parts.values() if isinstance(part, Wire))
        self.plain = self.truth | {w.name: "on" if w.leaf.holds(self.truth) else "off" for w in wires}
        self.troubled = any(self.truth[f"{box}.alarm"] == "on" for box in self.installation.boxes)

    def check(self, box, reason, sealed=False):
        rest = reason.split("; ")
        while rest:
            # A few sentences have a semicolon of their own.
            length = 2 if rest[1:] and rest[1].startswith("or ") else 1
            sentence, rest = "; ".join(rest[:length]), rest[length:]
            assert self.holds(box, sentence), f"{box}: '{sentence}' is not true, in: {reason}"
            assert sealed or not self.offers_a_seal(box, sentence), f"{box}: {reason}"
            self.counts["sentences"] += 1

    def holds(self, box, sentence):
        if found := re.fullmatch(r"route (\S+) would have to be taken back", sentence):
            self.counts["routes in the way"] += 1
            return self.installation.routes[found[1]].stands.holds(self.truth)
        if sentence in self.locks:
            return self.troubled or any(not needs.holds(self.plain) for needs in self.locks[sentence])
        if found := re.fullmatch(r"in (\S+), (.*)", sentence):
            self.counts["of another box"] += 1
            return found[1] in self.bench.world.powered and self.is_so(found[1], found[2])
        if found := re.fullmatch(r"(\S+) does not (report|rule out) that (.*?)( \(it may be .*)?", sentence):
            self.counts["of another box"] += 1
            # With a second cause named, it claims no more than that the current is missing.
            return found[4] or self.troubled or self.is_so(found[1], found[3]) == (found[2] == "rule out")
        return self.is_so(box, sentence)

    def is_so(self, box, sentence):
        if (box, sentence) in self.claims:
            return any(self.is_in(part, states) for part, states in self.claims[box, sentence])
        if found := re.fullmatch(r"(.*): put its switch back, .*", sentence):
            return self.is_so(box, found[1])
        if found := re.fullmatch(r"(.*), out of turn for (.*)", sentence):
            disturbed = f"the sections of {found[2]} were not occupied in turn"
            return self.is_so(box, found[1]) and self.is_so(box, disturbed)
        assert " or " in sentence, f"{box} has nothing that says '{sentence}'"
        return any(self.is_so(box, each) for each in sentence.split(" or "))

    def is_in(self, part, states):
        """A lever is where the hand has left it, whatever the locking has accepted."""
        if isinstance(part, Lever):
            return self.bench.signalman.position(part) in states
        return self.truth[part.name] in states

    def offers_a_seal(self, box, sentence):
        if found := re.fullmatch(r"(?:in (\S+),|(\S+) does not report that) (.*)", sentence):
            box, sentence = found[1] or found[2], found[3]
        named = [part for part, _ in self.claims.get((box, sentence), ())]
        return any(part.table.kind == "seal" or (part.owner or part).exceptional for part in named)


def mishap(bench, chance):
    installation = bench.installation
    parts = list(installation.parts.values())
    lever = chance.choice([part for part in parts if isinstance(part, Lever) and part.table is not KEY_LOCK])
    box = installation.boxes[chance.choice(list(installation.boxes))]
    choices = [
        (f"force pull {lever.name}", f"force restore {lever.name}"),
        (f"pull {lever.name}", f"restore {lever.name}"),
        (f"power off {box.name}", f"power on {box.name}"),
        *((f"line cut {box.name} {other}", f"line mend {box.name} {other}") for other in list(box.lines)[:1]),
    ]
    if sections := [part.name for part in parts if part.table.kind == "section"]:
        section = chance.choice(sections)
        choices += [(f"occupy {section}", f"vacate {section}")] * 2
    return chance.choice(choices)


def evening(bench, chance):
    """Steps that leave routes standing, trains half-way and things going wrong."""
    routes = list(bench.installation.routes.values())
    for _ in range(ROUNDS):
        route = chance.choice(routes)
        yield f"set {route.name}"
        if sections := [stretch.section for stretch in route.way[1:] if stretch.section]:
            yield f"run {route.name} until {chance.choice(sections)}"
        trouble, remedy = mishap(bench, chance)
        yield from (trouble, remedy, f"run {route.name}")
        if chance.random() < 0.8:
            yield f"finish {route.name}"


def why_not(installation, states, route):
    try:
        planner.to_set(installation, states, route)
    except planner.NoWayError as error:
        return error.reason.en
    return None


def judge_an_evening(installation, seed):
    chance, routes = Random(seed), list(installation.routes.values())
    with Bench(installation) as bench:
        judge = Judge(bench)
        for step in evening(bench, chance):
            with suppress(StepError):
                bench.do(step)
            judge.look()
            own = {box: bench.world.states(box) for box in sorted(bench.world.powered)}
            moves = [
                (part, move)
                for box, states in own.items()
                for part in installation.boxes[box].parts.values()
                for move in part.table.leaving[states[part.name]]
                if move.by is By.OPERATOR
            ]
            for part, move in chance.sample(moves, min(len(moves), 25)):
                if reason := obstacle(part, move.event, own[part.box], installation.boxes[part.box].parts):
                    judge.check(part.box, reason.en.partition(" is locked: ")[2], sealed=part.exceptional)
            route = chance.choice(routes)
            if route.box in own and (words := why_not(installation, judge.truth, route)):
                assert f"route {route.name} would" not in words
                judge.check(route.box, words)
                judge.counts["set"] += 1
    return judge.counts


@pytest.mark.long
@pytest.mark.parametrize("name", [*shipped_names(), *TEMPLATES], ids=lambda name: Path(name).name)
def test_what_a_reason_says_holds_and_offers_no_seal(name):
    counts = judge_an_evening(shipped(str(name)), seed=1)
    assert counts["sentences"] > 50
    assert counts["set"] > 0
