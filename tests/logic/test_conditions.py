from itertools import product

from hypothesis import given
from hypothesis import strategies as st

from blockwerk.logic.conditions import ALWAYS, NEVER, All, Any, Is, Not, all_of, any_of, invert, is_in
from blockwerk.logic.text import Text

WORLDS = [dict(zip("abc", states, strict=True)) for states in product("xyz", repeat=3)]
leaves = st.builds(Is, st.sampled_from("abc"), st.frozensets(st.sampled_from("xyz")))
trees = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.builds(Not, inner),
        *(st.builds(kind, st.lists(inner, max_size=3).map(tuple)) for kind in (All, Any)),
    ),
    max_leaves=8,
)


@given(trees)
def test_simplifying_keeps_the_meaning(tree):
    simple = tree.rewrite(lambda leaf: leaf)
    assert [simple.holds(world) for world in WORLDS] == [tree.holds(world) for world in WORLDS]


@given(trees)
def test_the_inverse_holds_exactly_when_the_condition_does_not(tree):
    contrary = invert(tree, lambda leaf: Is(leaf.part, frozenset("xyz") - leaf.states))
    assert all(contrary.holds(world) != tree.holds(world) for world in WORLDS)


def test_constants_and_repeats_fall_away():
    a = is_in("a", "x")
    assert all_of(a, ALWAYS, a) == any_of(a, NEVER) == a
    assert all_of(a, NEVER) == NEVER


def test_text_is_filled_in_each_language_and_braces_in_values_stay():
    filled = Text("{} is {}", "{} ist {}").fill("{x}", Text("red", "rot"))
    assert filled[:2] == ("{x} is red", "{x} ist rot")
