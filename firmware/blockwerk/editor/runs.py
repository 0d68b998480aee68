"""Writes a graph as the runs of a station file, and keeps each run that still says the truth."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from blockwerk.derivation.survey import Survey
from blockwerk.station.entries.levers import SIGNS, signed_words
from blockwerk.station.tracks.runs import BUFFER
from blockwerk.trackplan.graph import BERTHS, JUNCTIONS, NORMAL, REVERSED, TOE, A, B, C, D, End

STOP = End(BUFFER, "")  # what an end with a buffer stop is linked to
Link = tuple[End, End]
ACROSS = {A: B, B: A, C: D, D: C, TOE: NORMAL, NORMAL: TOE, REVERSED: TOE}
CROSSINGS = JUNCTIONS[1:]
_SIGNS = {NORMAL: "+", REVERSED: "-"}


class _Mention(NamedTuple):
    name: str
    left: str
    right: str


@dataclass(eq=False)
class Run:
    links: list[Link]
    text: str = ""  # as it is written, while nothing in it has changed
    family: str = ""  # the text with braces that it is one of

    def mentions(self) -> list[_Mention]:
        ends = [End(self.links[0][0].stretch, ""), *(end for link in self.links for end in link), End("", "")]
        return [_Mention(*left, right.port) for left, right in zip(ends[::2], ends[1::2], strict=True)]

    def turn(self) -> None:
        self.links, self.text = [(right, left) for left, right in reversed(self.links)], ""


def written_runs(survey: Survey) -> list[Run]:
    """The joints of a plan lie in the order of its runs."""
    tracks, runs = survey.tracks, list[Run]()
    joints, value = iter(tracks.joints), survey.sheet.top.inner("tracks").get("runs") or []
    for family in [value] if isinstance(value, str) else value:
        for text, _ in survey.sheet.expand(family):
            words = signed_words(text)
            inner = [
                (End(*j[:2]), End(*j[2:]))
                for pair in pairwise(words)
                if BUFFER not in pair
                for j in [next(joints)]
            ]
            if inner:
                ends = zip(
                    (words[0], words[-1]), (words[1], words[-2]), (inner[0][0], inner[-1][1]), strict=True
                )
                first, last = (_outer_end(end, word) if stop == BUFFER else None for stop, word, end in ends)
                links = [*([(STOP, first)] if first else []), *inner, *([(last, STOP)] if last else [])]
                runs.append(Run(links, text, family))
    return runs


def _outer_end(inner: End, word: str) -> End:
    leg = NORMAL if SIGNS.get(word[-1]) == NORMAL else REVERSED
    return End(inner.stretch, leg if inner.port == TOE else ACROSS[inner.port])


class Writer:
    def __init__(
        self, kinds: Mapping[str, str], faces: Mapping[str, set[str]], word: Callable[[str], str]
    ) -> None:
        self._kinds, self._faces, self._word = {BUFFER: BUFFER, **kinds}, faces, word

    def write(self, links: list[Link], before: list[Run], turned: set[str]) -> list[str]:
        """`turned` are the signals whose marks have changed."""
        place = {end: number for number, link in enumerate(links) for end in link}
        was = {end for run in before for link in run.links for end in link}
        known = {frozenset(link) for link in links}

        def stands(run: Run) -> bool:
            first, last = run.links[0][0], run.links[-1][1]
            outer = (End(end.stretch, ACROSS[end.port]) for end in (first, last) if end.port in (A, B, C, D))
            return (
                known.issuperset(map(frozenset, run.links))
                and turned.isdisjoint(end.stretch for link in run.links for end in link)
                and not any(end in place and end not in was for end in outer)
            )

        kept = list(filter(stands, before))
        said = {frozenset(link) for run in kept for link in run.links}
        runs = [*kept, *self._chains([link for link in links if frozenset(link) not in said])]
        runs.sort(key=lambda run: min(place[end] for link in run.links for end in link if end != STOP))
        runs = self._with_legs_on_one_side(self._with_slips_in_order(runs))
        return self._texts(runs, before, set(place))

    def _chains(self, links: list[Link]) -> Iterator[Run]:
        free = {here: there for link in links for here, there in (link, link[::-1]) if here != STOP}

        unsaid = set(free)

        def onward(end: End) -> Iterator[Link]:
            """Over points it takes the + leg, unless a run that is kept has that."""
            while end != STOP:
                straight = End(end.stretch, NORMAL) in unsaid
                port = REVERSED if end.port == TOE and not straight else ACROSS[end.port]
                if (out := End(end.stretch, port)) not in free or (end.port == REVERSED and straight):
                    return
                free.pop(end := free.pop(out), None)
                yield out, end

        for left, right in links:
            if left in free or right in free:
                free.pop(left, None), free.pop(right, None)
                ahead = list(onward(right))
                chain = [*((b, a) for a, b in reversed(list(onward(left)))), (left, right), *ahead]
                if chain[0][0] != STOP and chain[-1][1] == (chain[0][0].stretch, ACROSS[chain[0][0].port]):
                    kinds = [self._kinds[link[0].stretch] for link in chain]
                    start = min(
                        range(len(chain)), key=lambda n: (kinds[n] not in BERTHS, kinds[n] in CROSSINGS)
                    )
                    chain = chain[start:] + chain[:start]  # a ring begins and ends on a track
                yield Run(chain)

    def _with_slips_in_order(self, runs: list[Run]) -> list[Run]:
        """How a slip's points must lie depends on which track is written first, and which way round."""
        for slip in (name for name, kind in self._kinds.items() if kind in CROSSINGS[1:]):
            met = [(run, m) for run in runs for m in run.mentions() if m.name == slip]
            if all(
                m.left in (a, "") and m.right in (b, "")
                for (_, m), (a, b) in zip(met, ((A, B), (C, D)), strict=False)
            ):
                continue
            for ports in ((C, D), (A, B)):
                run, mention = next(
                    ((r, m) for r in runs for m in r.mentions() if m.name == slip and {*m[1:]} & {*ports}),
                    met[0],
                )
                kinds = [self._kinds[each.name] for each in run.mentions()]
                start = end = run.mentions().index(mention)
                while start and kinds[start] in CROSSINGS:
                    start -= 1
                while end < len(run.links) and kinds[end] in CROSSINGS:
                    end += 1
                alone, at = Run(run.links[start:end]), runs.index(run)
                if mention.left == ports[1] or mention.right == ports[0]:
                    alone.turn()
                runs[at : at + 1] = [Run(links) for links in (run.links[:start], run.links[end:]) if links]
                runs.insert(0, alone)
        return runs

    def _with_legs_on_one_side(self, runs: list[Run]) -> list[Run]:
        """A run is turned round if that does it; otherwise it is broken at the points."""
        sides: dict[End, bool] = {}

        def clashes(run: Run) -> list[str]:
            own = {end: bool(n) for link in run.links for n, end in enumerate(link) if end.port in _SIGNS}
            others = ((end, End(end.stretch, REVERSED if end.port == NORMAL else NORMAL)) for end in own)
            return [
                end.stretch for end, other in others if own.get(other, sides.get(other, own[end])) != own[end]
            ]

        broken: set[str] = set()
        for run in sorted(runs, key=lambda run: not run.text):
            slips = any(self._kinds[each.name] in CROSSINGS[1:] for each in run.mentions())
            if (before := clashes(run)) and not run.text and not slips:
                run.turn()
                if len(clashes(run)) >= len(before):
                    run.turn()
            broken.update(clashes(run))
            sides |= {end: bool(n) for link in run.links for n, end in enumerate(link)}
        pieces: list[Run] = []
        for run in runs:
            cuts = [
                n for n, each in enumerate(run.mentions()) if each.name in broken and each.left and each.right
            ]
            spans = pairwise([0, *cuts, len(run.links)])
            pieces += [Run(run.links[start:end]) for start, end in spans] if cuts else [run]
        return pieces

    def _texts(self, runs: list[Run], before: list[Run], linked: set[End]) -> list[str]:
        changed = {run.family for run in before if run not in runs or not run.text}
        texts: list[str] = []
        for run in runs:
            if not run.text or run.family in changed:
                texts.append(run.text or " ".join(map(self._spelt, run.mentions())))
            elif run.family not in texts:
                texts.append(run.family)
        for name, kind in self._kinds.items():
            tracks = ((A, B), (C, D)) if kind in CROSSINGS else ((A, B, NORMAL),)
            for ports in tracks if name != BUFFER else ():
                if linked.isdisjoint(End(name, port) for port in ports):
                    texts.insert(
                        0 if len(ports) == 2 and A in ports else len(texts),
                        self._spelt(_Mention(name, "", "")),
                    )
        return texts

    def _spelt(self, mention: _Mention) -> str:
        name, left, right = mention
        if name == BUFFER:
            return name
        word, faces = self._word(name) + _SIGNS.get(left, _SIGNS.get(right, "")), self._faces.get(name, ())
        return word if not faces else f"{word}>" if (left or ACROSS.get(right, A)) in faces else f"<{word}"
