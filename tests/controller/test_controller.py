import pytest

from blockwerk.controller.requests import answer
from blockwerk.devices.model import Wiring
from blockwerk_hil import Bench
from blockwerk_hil.bench import bench_wiring
from conftest import shipped


def test_idle_means_no_writes(biel):
    biel.do("set out-3")
    saved = [card.saved() for card in biel.stand.cards.values()]
    biel.do("wait 60s")
    assert [card.saved() for card in biel.stand.cards.values()] == saved


def test_a_push_button_held_down_stands_in_for_the_crank(starter):
    starter.do("pull A\nrestore A")
    starter.world.work({"west.start-field.key": True})
    starter.world.set({"west.crank": True})
    starter.world.wait(1)
    starter.do("expect end-field mixed")
    starter.world.wait(1.5)
    starter.do("expect end-field red")


def test_a_box_without_pins_is_worked_through_its_socket_under_the_same_locking():
    installation = shipped("starter")
    with Bench(installation, wirings=bench_wiring(installation) | {"west": Wiring()}) as bench:
        bench.do("set departure\nexpect signal-A proceed\nfinish departure\nexpect end-field red")
        bench.do("force pull A\nexpect signal-A stop\nexpect west.alarm on")


@pytest.mark.parametrize(
    ("request_", "error"),
    [
        (None, "an object with an 'ask'"),
        ({"ask": "statsu"}, "did you mean 'status'"),
        ({"ask": "work", "levels": {"west.A": True}}, "only through its pin"),
        ({"ask": "work", "levels": {"west.Z": True}}, "unknown input"),
        ({"ask": "work", "levels": {"west.A": 1}}, "true or false"),
        ({"ask": "notes", "since": "x"}, "number of a note"),
        ({"ask": "write", "text": "two\nlines"}, "one line"),
    ],
)
def test_a_bad_request_gets_an_error(starter, request_, error):
    assert error in answer(starter.stand.controllers["west"], request_)["error"]


def test_a_looped_back_line_is_named_in_the_logbook(starter):
    there, back = starter.stand.cables["west", "east"], starter.stand.cables["east", "west"]
    there.mangle = lambda data: back.deliver(data) or []
    back.mangle = lambda data: []
    starter.world.wait(12)
    assert sum("own frames back" in note.text.en for note in starter.stand.cards["west"].logbook) == 1


def test_a_lost_edge_spoils_a_count(biel):
    biel.do("set out-3")
    terminals = biel.stand.controllers["biel"].terminals
    pin = terminals.wiring.inputs["biel.K-inner"].pin
    for level in (None, True):  # the gap, and the last edge that the kernel kept
        terminals._post_edge({pin.name: pin}, pin.name, level, biel.stand.now())
    biel.stand.wake("biel")
    biel.do("wait 2s\nexpect biel.K-inner clear\nexpect biel.counter spoilt")
