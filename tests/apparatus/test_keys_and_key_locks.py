"""Push keys in doubt, and one key for several locks."""

import pytest

from blockwerk.catalog import load
from blockwerk.reading.problems import InputError
from blockwerk_hil import Bench

KEYS = """
[box.x.lever]
L = {}
[box.x.key]
K = {}
guarded = { needs = "L reversed" }
[box.x.lamp]
"{K,guarded}-up" = { on = "{} up" }
"{K,guarded}-down" = { on = "{} down" }
not-down = { on = "not K down" }
[box.x.latch]
pressed = { set = "K down", reset = "L reversed" }
"""
LOCKS = """
[box.x.key-lock]
first = { has_key = true }
second = { shares_key = "first" }
third = { shares_key = "first" }
"""


@pytest.fixture
def station(tmp_path):
    def write(text):
        path = tmp_path / "station.toml"
        path.write_text(f'format = 1\nname = "test"\n{text}')
        return path

    return write


def test_a_key_that_is_down_at_the_start_is_neither_up_nor_pressed(station):
    with Bench(station(KEYS)) as bench:
        bench.do("power off x\njam K\npower on x")
        bench.do("expect K-up off\nexpect K-down off\nexpect not-down off\nexpect pressed off")
        bench.do("repair K\nexpect K-up on\nexpect pressed off\npress K\nexpect pressed on")


def test_a_refused_key_does_not_act_when_its_condition_comes_true(station):
    with Bench(station(KEYS)) as bench:
        bench.do("jam guarded\nexpect guarded-up off\npull L\nexpect guarded-down off")
        bench.do("repair guarded\nexpect guarded-up on\njam guarded\nexpect guarded-down on")


def test_a_chattering_key_raises_the_alarm_and_is_no_press(station):
    with Bench(station(KEYS)) as bench:
        bench.do("chatter K\nexpect logged x alarm chatters\nwait 2s")
        bench.do("expect pressed off\nexpect K-up on\nexpect alarm off")


def test_locks_that_name_only_a_common_one_still_share_one_key(station):
    with Bench(station(LOCKS)) as bench:
        bench.do("refuse insert second\ntake first\ninsert second\nrefuse insert third\nrefuse insert first")
        bench.do("take second\ninsert third\nrefuse insert second")


def test_two_keys_in_one_chain_of_locks_are_a_mistake(station):
    with pytest.raises(InputError, match="'first' has the key too"):
        load(station(LOCKS + 'fourth = { shares_key = "third", has_key = true }'))
