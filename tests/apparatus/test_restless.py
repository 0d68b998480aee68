from blockwerk.station.file import read_station
from blockwerk_hil import Bench

HEAD = """
format = 1
name = "loop"
[box.cabin]
key.light = {}
signal.signal-A = {}
route.a = { signal = "signal-A" }
lamp.follower = { on = "lit on" }
"""
TOGGLE = HEAD + 'latch.lit = { set = "light down and lit off", reset = "light down and lit on" }'
RING = (
    HEAD
    + 'latch.lit = { set = "light down and other off", reset = "other on" }\n'
    + 'latch.other = { set = "lit on", reset = "lit off" }'
)


def test_check_warns_of_a_latch_that_feeds_itself(station):
    (warning,) = read_station(station(TOGGLE)).warnings
    assert "'lit' can set and reset itself" in warning.message


def test_a_loop_holds_the_signals_at_stop_for_as_long_as_it_lasts(station):
    for text in (TOGGLE, RING):
        with Bench(station(text)) as bench:
            bench.do("set a\njam light\nexpect logged cabin alarm never comes to rest\nexpect signal-A stop")
            bench.do("repair light\nexpect cabin.alarm off\nrestore A\npull A\nexpect signal-A proceed")
