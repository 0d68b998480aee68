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
    starter.do("normalise west\nrefuse pull A\nforce pull A\nexpect signal-A stop")
    starter.do("line mend west east\nexpect signal-A stop")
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


def lose_state(bench, box):
    bench.do(f"power off {box}\nerase {box}\npower on {box}")


def left(bench, box):
    return [text[0] for text in bench.stand.ask(box, "left")["left"]]


@pytest.mark.parametrize("position", ["", SENT, SENT + "block start-field\n"])
@pytest.mark.parametrize("lost", ["west", "east"])
@pytest.mark.parametrize("order", [("west", "east"), ("east", "west")])
@pytest.mark.parametrize(
    ("before", "between"),
    [("", ""), ("line cut west east", ""), ("", "line cut west east"), ("", "power off {0}\npower on {0}")],
)
def test_a_lost_position_is_confirmed_only_by_both_ends(starter, position, lost, order, before, between):
    starter.do(position + before)
    lose_state(starter, lost)
    starter.do(f"normalise {order[0]}\n" + between.format(order[0]))
    starter.do(f"refuse pull {'A' if lost == 'west' else 'B'}\nexpect {lost}.alarm on")
    starter.do(f"normalise {order[1]}\nline mend west east\n" + WORKS)


@pytest.mark.parametrize("cut", ["", "line cut west east\n"])
def test_a_word_from_before_the_loss_confirms_nothing(starter, cut):
    starter.do("normalise east\n" + cut + SENT)
    lose_state(starter, "west")
    starter.do("line mend west east\nnormalise west\nforce pull A\nexpect signal-A stop")
    assert left(starter, "west") == [
        "the box stays locked until box east is normalised too, or you confirm its position",
        "put A back",
    ]
    starter.do("restore A\nconfirm west\n" + WORKS)


@pytest.mark.parametrize(("first", "second"), [("east", "west"), ("west", "east")])
def test_a_train_between_the_two_words_leaves_the_position_lost(starter, first, second):
    lose_state(starter, "east")
    starter.do(f"normalise {first}\n{SENT}normalise {second}\nrefuse pull B")
    (advice,) = left(starter, "east")
    assert ("normalise this box again" if first == "east" else "until box west is normalised") in advice
    starter.do(f"normalise {first}\n" + WORKS)


@pytest.mark.parametrize("name", ["biel-mett", "st-margrethen", "basel-ost", "burgdorf"])
def test_a_lost_box_waits_for_each_neighbour_whatever_joins_them(name):
    installation = shipped(name)
    box = max(installation.boxes.values(), key=lambda box: len(box.lines))
    route = next(iter(installation.routes))
    with Bench(installation) as bench:
        bench.do(f"set {route}")
        lose_state(bench, box.name)
        for each in (box.name, *box.lines):
            assert bench.world.states(box.name)[f"{box.name}.position"] == "lost"
            bench.do(f"normalise {each}")
        assert bench.world.states(box.name)[f"{box.name}.position"] == "known"
        bench.do(
            "\n".join(f"normalise {each}" for each in installation.boxes.keys() - {box.name, *box.lines})
        )
        bench.do(f"wait 3s\nexpect {box.name}.alarm off\nset {route}")


def test_no_field_goes_back_while_its_lost_box_waits_for_another_neighbour():
    with Bench(installation := shipped("basel-ost")) as bench:
        lose_state(bench, "box2")
        bench.do("unseal box2.permission\nhand box2.permission\nreseal box2.permission")
        bench.do("normalise box2\nnormalise bad-bahnhof\nexpect box2.permission red")
        bench.do("\n".join(f"normalise {box}" for box in installation.boxes["box2"].lines))
        bench.do("expect box2.permission white\nexpect box2.alarm off\nexpect bad-bahnhof.alarm off")
