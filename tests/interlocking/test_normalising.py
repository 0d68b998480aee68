"""The way back to the normal position after the stock has been packed away."""

from contextlib import suppress
from random import Random

import pytest

from blockwerk.apparatus.field import Field
from blockwerk.catalog import shipped_names
from blockwerk_hil import Bench, RefusedError
from conftest import shipped
from restarts import STATE

SENT = "pull A\nrun departure\nrestore A\n"
WORKS = "expect west.alarm off\nexpect east.alarm off\nset departure\nexpect signal-A proceed"
POSITIONS = ["pull A\n", SENT, SENT + "block start-field turns 3\n", SENT + "block start-field\n"]


@pytest.mark.parametrize("position", POSITIONS)
@pytest.mark.parametrize("order", [("west", "east"), ("east", "west")])
@pytest.mark.parametrize("between", ["", "power off {0}\npower on {0}", "line cut west east"])
def test_one_end_frees_no_line_and_both_do(starter, position, order, between):
    first, second = order
    starter.do(position + f"normalise {first}\nexpect logged {first} hand normalised")
    starter.do("restore A\nrefuse set departure\nrefuse block end-field\n" + between.format(first))
    starter.do(f"normalise {second}\nline mend west east\n" + WORKS)


def test_an_old_normalising_does_not_count_for_a_later_train(starter):
    starter.do("normalise east\n" + SENT + "block start-field\nnormalise west\nrefuse set departure")


def test_a_train_that_comes_after_all_ends_the_waiting(starter):
    starter.do(SENT + "block start-field\nnormalise west\nset arrival\nrun arrival\nfinish arrival")
    starter.do(SENT + "normalise east\nrefuse set departure")


def test_the_box_says_what_is_left_to_do(starter):
    starter.do("pull A")
    left = [text[0] for text in starter.stand.ask("west", "normalise")["left"]]
    assert left == ["start-field waits until box east is normalised too", "put A back"]
    starter.do("wait 1s\nexpect signal-A stop\nnormalise east\nexpect signal-A stop\nrestore A\n" + WORKS)


def test_a_box_that_lost_its_store_frees_no_line_by_itself(starter):
    starter.do(SENT + "block start-field\npower off west\nerase west\nline cut west east\npower on west")
    starter.do("normalise west\npull A\nexpect signal-A stop\nline mend west east\nexpect signal-A stop")
    starter.do("normalise west\nnormalise east\n" + WORKS)


@pytest.mark.parametrize("name", shipped_names())
@pytest.mark.parametrize("seed", range(2))
def test_from_anywhere_in_an_evening(name, seed):
    chance, installation = Random(seed), shipped(name)
    routes = list(installation.routes)
    with Bench(installation) as bench:
        for route in chance.choices(routes, k=6):
            with suppress(RefusedError):
                bench.do(
                    "\n".join([f"set {route}", f"run {route}", f"finish {route}"][: chance.randint(1, 3)])
                )
        box = chance.choice(list(installation.boxes))
        bench.do(f"power off {box}\npower on {box}")
        for part in installation.parts.values():
            if part.table.kind == "section":
                bench.trains.occupy(part.name, False)
        bench.do(
            "\n".join(
                f"normalise {box}" for box in chance.sample([*installation.boxes], len(installation.boxes))
            )
        )
        bench.do("wait 3s\n" + "\n".join(f"expect {box}.alarm off" for box in installation.boxes))
        states = bench.world.all_states()
        fields = [part for part in installation.parts.values() if isinstance(part, Field)]
        assert [states[field.name] for field in fields] == [field.initial for field in fields]
        assert not any(route.stands.holds(states) for route in installation.routes.values())
        bench.do(f"set {chance.choice(routes)}")


@pytest.mark.parametrize(("first", "second"), [("east", "west"), ("west", "east")])
def test_a_train_on_a_single_line_ends_the_waiting_of_its_permission(first, second):
    with Bench(STATE / "halts") as bench:
        bench.do(f"block west.permission\nnormalise {first}\npull C\nrun e-out\nnormalise {second}")
        bench.do("expect west.permission red\nrefuse set w-out")
        bench.do(f"normalise {first}\nset w-out")
