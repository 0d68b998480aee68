"""The locks in a cell of a lever table, such as `3. 5-7. (9 or 10) (12 when 8 normal)`."""

import re
from collections.abc import Callable, Container
from itertools import product

from blockwerk.apparatus.lever import NORMAL, REVERSED
from blockwerk.logic.effort import spend
from blockwerk.reading.limits import TABLE_ROWS
from blockwerk.station.draft import EITHER
from blockwerk.tables.cells import CellError, normal
from blockwerk.tables.lever_table import OTHER, Lie, Lock, lock

_SPELLINGS = {
    NORMAL: "n normal + grundstellung",
    REVERSED: "r rev reverse reversed - umgelegt umgestellt",
    EITHER: "b bw either beidseitig",
    "when": "w when with if while wenn bei falls",
    "unless": "unless ausser außer",
    "or": "or oder",
    "": "and und & is are in ist",
}
_WORDS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_POSITIONS = (NORMAL, REVERSED, EITHER)
_HINT = "write a condition as (5 when 7 normal), and alternatives as (3 or 4)"
_MOST = 400  # characters in one pair of brackets


def numbers(text: str) -> list[str]:
    """The levers of `4-6`, or nothing if that is no range."""
    match = re.fullmatch(r"(\d{1,4}) ?(?:-|to|bis) ?(\d{1,4})", text)
    if not match or int(match[2]) - int(match[1]) > TABLE_ROWS:
        return []
    spend(50 * abs(int(match[2]) - int(match[1])))
    return [str(number) for number in range(int(match[1]), int(match[2]) + 1)]


class LockParser:
    def __init__(self, names: Container[str], find: Callable[[str], str]) -> None:
        self._names, self._find = names, find

    def locks(self, cell: str, position: str, when: str = "", loose: bool = False) -> list[Lock]:
        """`when` holds for the whole cell. With `loose`, brackets may stand without a condition."""
        text = re.sub(r"(?i)\bboth ?ways?\b|b/w\b|\bin beiden lagen\b", " either ", normal(cell))
        text = re.sub(r"(?i)(?<![\w(\[])(\d+W(?:\d+[NR]){1,9})(?![\w)\]])", r"(\1)", text)
        text = re.sub(r"(?<=\d)[.,]0+$", "", text).translate(str.maketrans("[]{}", "()()"))
        pieces = re.split(r"\(([^()]*)\)", text)
        if re.search(r"[()]", "".join(pieces[::2])):
            raise CellError(f"has brackets that are not closed, or within others: {_HINT}")
        shared = self._conditions(self._tokens(when)) if when else [[]]
        groups: list[list[str]] = []
        chosen = []  # the groups that follow an "or" between brackets
        for number, piece in enumerate(pieces):
            tokens = self._tokens(piece)
            if number % 2:
                if len(piece) > _MOST:
                    raise CellError(f"has more than {_MOST} characters in one pair of brackets")
                groups.append(self._bracketed(tokens, groups[-1], pieces[number - 1], loose))
            elif tokens == ["or"] and 0 < number < len(pieces) - 1:
                chosen.append(len(groups))
            else:
                groups.append(tokens)
        found = [self._group(tokens, position, shared) for tokens in groups]
        for index in chosen:
            _check_choice(found[index - 1], found[index])
        return [each for group in found for each in group]

    def _tokens(self, text: str) -> list[str]:
        tokens: list[str] = []
        text = re.sub(r"(?<=\d) (?:to|bis|-) (?=\d)", "-", text)
        for word in re.findall(r"[^\s,;.:|]+", text):
            if word in self._names:
                tokens.append(word)
            elif ranged := numbers(word):
                tokens += map(self._find, ranged)
            else:
                # Engineers write 5W7N without spaces.
                joined = re.fullmatch(r"(?i)w?(?:\d+(?:bw|[nrb]w?|w|[+-]|&)?)+", word[:40]) and len(word) < 40
                for part in re.findall(r"(?i)\d+|bw|.", word) if joined else [word]:
                    tokens.append(_WORDS[part.lower()] if part.lower() in _WORDS else self._find(part))
        tokens = list(filter(None, tokens))
        if tokens[-3:-2] == ["unless"] and tokens[-1] in OTHER and "when" not in tokens:
            tokens[-3:] = "when", tokens[-2], OTHER[tokens[-1]]
        if "unless" in tokens:
            raise CellError(f"may have only one lever and its position after 'unless': {_HINT}")
        return tokens

    def _bracketed(self, tokens: list[str], before: list[str], gap: str, loose: bool) -> list[str]:
        """`5 (7N)` and `5 (when 7N)` are `(5 when 7N)`."""
        if tokens[:1] != ["when"] and ("when" in tokens or ("or" in tokens and tokens[-1] not in OTHER)):
            return tokens
        if tokens[:1] == ["when"] or (len(tokens) > 1 and tokens[-1] in OTHER):
            length = 2 if before[-1:] and before[-1] in _POSITIONS else 1
            while before[-length - 1 : -length] == ["or"]:
                length += 2
            if before and "when" not in before and gap.strip()[-1:].isalnum():
                subject = before[-length:]
                del before[-length:]
                return [*subject, "when", *tokens[tokens[0] == "when" :]]
        elif loose:
            return tokens
        raise CellError(f"has brackets whose meaning is not clear: {_HINT}")

    def _group(self, tokens: list[str], position: str, shared: list[list[Lie]]) -> list[Lock]:
        cut = tokens.index("when") if "when" in tokens else len(tokens)
        ways = self._conditions(tokens[cut + 1 :]) if "when" in tokens else [[]]
        held: list[tuple[list[str], str]] = []
        for last, token in zip(["", *tokens], tokens[:cut], strict=False):
            if token in (*_POSITIONS, "or") and (not held or last == "or"):
                raise CellError(f"has '{token}' after no lever: {_HINT}")
            if token in _POSITIONS:
                held[-1] = held[-1][0], token
            elif last == "or":
                held[-1][0].append(token)
            elif token != "or":
                held.append(([token], position))
        if tokens[cut - 1 : cut] == ["or"] or (tokens and not held):
            raise CellError(f"lacks a lever: {_HINT}")
        if any(len(levers) > 1 for levers, _ in held) and (len(held) > 1 or held[0][1] != REVERSED):
            raise CellError("is not clear: only releases can be alternatives, in brackets as (3 or 4)")
        spend(50 * len(held) * sum(len(w) + 1 for w in ways) * sum(len(w) + 1 for w in shared))
        return [lock(*each, [*own, *more]) for each, own, more in product(held, ways, shared)]

    def _conditions(self, tokens: list[str]) -> list[list[Lie]]:
        """Each way in which the condition can hold. In `7 8 normal`, the position is that of both."""
        ways: list[list[Lie]] = [[]]
        waiting: list[str] = []
        for token in tokens[tokens[:1] == ["when"] :]:
            if token in OTHER and waiting:
                ways[-1] += (Lie(lever, token) for lever in waiting)
                waiting = []
            elif token == "or" and ways[-1] and not waiting:
                ways.append([])
            elif token in (*_POSITIONS, "or", "when"):
                ways.append([])
                break
            else:
                waiting.append(token)
        if waiting or not ways[-1]:
            raise CellError(f"must say normal or reversed for each lever of a condition: {_HINT}")
        return ways


def _check_choice(one: list[Lock], other: list[Lock]) -> None:
    """`(3 w 7N) or (4 w 7R)` says the same without its "or", but only since one of the two always applies."""
    conditions = {each.when for each in (*one, *other)}
    lies = {lie for when in conditions for lie in when}
    if not (len(conditions) == len(lies) == 2 and len({lie.lever for lie in lies}) == 1 and all(conditions)):
        raise CellError(f"has an 'or' between brackets that is not clear: {_HINT}")
