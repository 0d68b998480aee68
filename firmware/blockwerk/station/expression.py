"""Parses a condition such as `D reversed or (J reversed and not route i-XI)`."""

import re
from collections.abc import Callable

from blockwerk.logic.conditions import Condition, all_of, any_of
from blockwerk.reading.limits import CONDITION_DEPTH

_OPERATORS = ("and", "or", "not", "(", ")")


class ExpressionError(ValueError):
    pass


def _operators_spelt(tokens: list[str]) -> list[str]:
    """`AND`, `Or` and `NOT` are operators by their place, for they could be names as well."""
    words = 0  # since the last operator
    for index, token in enumerate(tokens):
        after_state = "".join(tokens[index + 2 : index + 3]).lower()
        joins = words == 2 and token.lower() in ("and", "or")
        negates = words == 0 and token.lower() == "not" and after_state not in ("", "and", "or", ")")
        if joins or negates:
            tokens[index] = token = token.lower()
        words = 2 if token == ")" else 0 if token in _OPERATORS else words + 1
    return tokens


def parse(
    text: str, leaf: Callable[[str, str], Condition], opposite: Callable[[Condition], Condition]
) -> Condition:
    tokens: list[str] = _operators_spelt(re.findall(r"[()]|[^\s()]+", text))[::-1]

    def take(token: str) -> bool:
        found = tokens[-1:] == [token]
        if found:
            tokens.pop()
        return found

    def either(depth: int) -> Condition:
        terms = [both(depth)]
        while take("or"):
            terms.append(both(depth))
        return any_of(*terms)

    def both(depth: int) -> Condition:
        terms = [single(depth)]
        while take("and"):
            terms.append(single(depth))
        return all_of(*terms)

    def single(depth: int) -> Condition:
        if depth > CONDITION_DEPTH:
            raise ExpressionError(f"it is nested more than {CONDITION_DEPTH} deep")
        if take("not"):
            return opposite(single(depth + 1))
        if take("("):
            inner = either(depth + 1)
            if not take(")"):
                raise ExpressionError("a bracket is not closed")
            return inner
        words = []
        while tokens and tokens[-1] not in _OPERATORS:
            words.append(tokens.pop())
        if len(words) != 2:
            raise ExpressionError(
                f"expected a name and a state, such as 'F reversed', not '{' '.join(words)}'"
            )
        return leaf(*words)

    condition = either(0)
    if tokens:
        raise ExpressionError(f"'{tokens[-1]}' is out of place")
    return condition
