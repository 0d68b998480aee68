"""Random track plans with signals and no routes: ovals, loops, triangles, crossings, sidings and yards."""

import random
from itertools import count

from blockwerk.derivation.source import inline


class Plan:
    """The tracks of one box."""

    def __init__(self, chance, numbers, tracks):
        self.random, self.numbers, self.tracks = chance, numbers, tracks
        self.detection = self.random.choice(["none", "contacts", "contacts", "sections", "motors", "motors"])
        self.box = {
            kind: {} for kind in ("points", "signal", "shunting-signal", "derailer", "contact", "section")
        }
        # Each run is a list of junctions and ends, with None for the plain track between them.
        self.runs = [[self.end(), None, self.end()]]
        if self.chance(0.5):
            points = self.points()
            self.runs = [[points, None, f"{points}+"], [f"{points}-", None, self.end()]]
        for _ in range(self.random.randint(1, 3)):
            self.branch()

    def chance(self, share):
        return self.random.random() < share

    def add(self, kind, prefix, **values):
        name = f"{prefix}{next(self.numbers)}"
        self.box[kind][name] = values
        return name

    def points(self, section=None):
        if self.detection not in ("sections", "motors"):
            return self.add("points", "W")
        motor = {"motor": True} if self.detection == "motors" else {}
        return self.add("points", "W", section=section or self.add("section", "T"), **motor)

    def end(self):
        if self.chance(0.2):
            self.tracks["fiddle_yards"].append(name := f"yard{next(self.numbers)}")
            return name
        return self.random.choice(["|", ""])

    def gap(self):
        run = self.random.choice(self.runs)
        return run, self.random.choice([n for n, word in enumerate(run) if word is None])

    def cut(self):
        """Lays points into some track, and returns their free leg."""
        (run, at), points = self.gap(), self.points()
        one, other = self.random.sample([points, f"{points}+"], 2)
        self.runs.append([other, *run[at:]])
        run[at + 1 :] = [one]
        return f"{points}-"

    def branch(self):
        run = [self.cut(), None, self.cut() if self.chance(0.7) else self.end()]
        if self.chance(0.3):
            crossed, at = self.gap()
            name = f"X{next(self.numbers)}"
            kind = self.random.choice(["diamonds", "diamonds", "single_slips", "double_slips"])
            if kind != "diamonds":
                first = self.points()
                second = [self.points(self.box["points"][first].get("section"))] if self.chance(0.5) else []
                self.tracks[kind][name] = " ".join([first, *second])
            else:
                name = self.add("section", "X") if self.detection in ("sections", "motors") else name
                self.tracks[kind].append(name)
            crossed[at:at] = run[1:1] = [None, name]
        self.runs.append(run)

    def track(self, left, right):
        """Points may follow each other at once; and a track may have a signal and a contact at each end."""
        between = {left[:1], right[:1]} <= {"W", "X"} and left.strip("+-") != right.strip("+-")
        if between and self.chance(0.35):
            return []
        if self.detection in ("sections", "motors") and self.chance(0.9):
            words = [self.add("section", "t")]
        else:
            words = [f"t{next(self.numbers)}"]
            self.tracks["places"][words[0]] = 300
        for beside, mark, at in ((left, "<{}", 0), (right, "{}>", 99)):
            inner = beside not in ("", "|")
            if inner and self.chance(0.8):
                words.insert(at, mark.format(self.add("signal", "signal-S")))
            elif inner and self.chance(0.3):
                words.insert(at, mark.format(self.add("shunting-signal", "signal-R")))
            elif inner and self.chance(0.15) and "|" in (left, right):
                words.insert(at, self.add("derailer", "D"))
            if inner and self.detection == "contacts" and self.chance(0.85):
                words.insert(at, self.add("contact", "K"))
        return words

    def written(self):
        for run in self.runs:
            words = []
            for at, word in enumerate(run):
                words += self.track(run[at - 1], run[at + 1]) if word is None else [word]
            yield " ".join(words).strip()

    def onto_the_line(self):
        return f"{self.cut()} {self.add('contact', 'K')} <{self.add('signal', 'signal-S')} single"


def random_plan(seed):
    """One in five is divided between two boxes."""
    tracks = {"places": {}, "diamonds": [], "single_slips": {}, "double_slips": {}, "fiddle_yards": []}
    shared = random.Random(seed), count(1), tracks
    plans = {box: Plan(*shared) for box in (["west", "east"] if seed % 5 == 4 else ["cabin"])}
    runs = [plan.onto_the_line() for plan in plans.values() if len(plans) > 1]
    tracks["places"] |= {"single": 900} if runs else {}
    runs += [run for plan in plans.values() for run in plan.written()]
    lines = ['format = 1\nname = "random"']
    for box, plan in plans.items():
        for kind, entries in plan.box.items():
            lines += [f"\n[box.{box}.{kind}]"] * bool(entries)
            lines += (f"{name} = {inline(values)}" for name, values in entries.items())
    lines += ["\n[tracks]", *(f"{key} = {inline(value)}" for key, value in tracks.items() if value)]
    return "\n".join([*lines, "runs = [", *(f'    "{run}",' for run in runs), "]", ""])
