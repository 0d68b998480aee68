import pytest
from hypothesis import given
from hypothesis import strategies as st

from blockwerk.devices.lines.blockwerk.frame import FULL, Decoder, Frame, encode, pack, unpack
from blockwerk.devices.lines.blockwerk.link import Link
from blockwerk.devices.lines.conversation import TIME_OUT
from blockwerk.interlocking.installation import LinePlan
from conftest import shipped

BOXES = shipped("starter").boxes
HELLO, FREE, GIVING = (1, 0, 0), (0, 0, 0, 0), (6, 0, 1, 0)


class End:
    def __init__(self, box, session, now=0.0, installation="starter"):
        (plan,) = BOXES[box].lines.values()
        self.link = Link(installation, box, plan, 9600, session, now)
        self.link.put(0, HELLO)
        self.link.put(1, FREE)
        self.heard = []

    def take(self, data, now):
        heard = list(self.link.receive(data, now))
        self.heard += heard
        return heard


def talk(a, b, start, seconds, lose=lambda sender: False):
    for tick in range(round(seconds * 100)):
        now = start + tick / 100
        for sender, receiver in ((a, b), (b, a)):
            data = sender.link.send(now)
            receiver.take(b"" if lose(sender) else data, now)
    return start + seconds


@pytest.fixture
def ends():
    west, east = End("west", 11), End("east", 22)
    talk(west, east, 0, 1)
    assert (west.link.live, east.link.live, west.link.busy) == (True, True, False)
    return west, east


def news(end, now=1.1):
    end.link.put(1, GIVING)
    return end.link.send(now)


def test_the_frame_of_the_manual():
    frame = Frame(1, 1, 0x1234, 0x5678, 0x9ABC, 0x01020304, 7, 0x0A0B0C0D, 5, pack({1: (6, 0, 1, 200)}))
    written = "c0 01 01 34 12 78 56 bc 9a 04 03 02 01 07 00 00 00 0d 0c 0b 0a 05 00 00 00 01 06 00 01 c8 01"
    assert encode(frame).hex(" ") == f"{written} dd ae 78 e9 c0"


@given(st.binary(max_size=60), st.binary(max_size=30), st.integers(1, 9))
def test_a_frame_survives_noise_before_it_and_any_division(body, noise, size):
    frame = Frame(1, 0, 0xC0DB, 0xDBDC, 0, 0xC0C0C0C0, 1, 0, 0, body)
    stream, decoder = noise + encode(frame), Decoder()
    assert [f for at in range(0, len(stream), size) for f in decoder.feed(stream[at : at + size])] == [frame]


@given(st.tuples(*[st.integers(0, 2**32 - 1)] * 4))
def test_records_come_back_as_they_were(record):
    assert unpack(pack({1: record, 0: (3,)}), [1, 4]) == {1: record, 0: (3,)}


@pytest.mark.parametrize("body", [b"\x02\x00", b"\x01\x00\x00", b"\x00\x80", b"\x00" + b"\xff" * 9 + b"\x01"])
def test_a_body_that_does_not_fit_the_items_is_rejected(body):
    assert unpack(body, [1, 4]) is None


def test_no_flipped_bit_gets_through(ends):
    west, east = ends
    data = news(west)
    for bit in range(8, 8 * len(data) - 8):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        assert east.take(bytes(damaged), 1.2) == []
    assert east.take(data, 1.2) == [{1: GIVING}]


def test_a_repeated_or_overtaken_frame_is_ignored(ends):
    west, east = ends
    older = news(west)
    west.link.put(1, FREE)
    newer = west.link.send(1.2)
    assert east.take(newer + newer + older, 1.3) == [{1: FREE}]


def test_a_late_frame_is_ignored(ends):
    west, east = ends
    assert east.take(news(west), 1.1 + TIME_OUT) == [None]
    assert not east.link.live


def test_a_frame_from_before_a_restart_is_ignored(ends):
    west, _ = ends
    assert End("east", 23, now=1.1).take(news(west), 1.2) == []


def test_what_is_lost_is_said_again(ends):
    west, east = ends
    news(west)
    talk(west, east, 1.2, 0.5)
    assert {1: GIVING} in east.heard
    assert None not in east.heard


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"version": 2}, "protocol version 2"),
        ({"sender": 1}, "another box"),
        ({"receiver": 1}, "another box"),
        ({"digest": 1}, "different station file"),
        ({"session": 22}, "own frames back"),
    ],
)
def test_a_foreign_frame_is_ignored_and_named(ends, change, fault):
    west, east = ends
    (frame,) = Decoder().feed(news(west))
    assert east.take(encode(frame._replace(**change)), 1.2) == []
    assert fault in east.link.fault.en


def test_a_looped_back_line_never_comes_alive():
    west = End("west", 11)
    talk(west, west, 0, 3)
    assert west.heard == [None]


def test_a_line_that_works_one_way_is_dead_at_both_ends_and_recovers(ends):
    west, east = ends
    now = talk(west, east, 1, 2 * TIME_OUT, lose=lambda sender: sender is west)
    assert (west.link.live, east.link.live) == (False, False)
    west.link.put(1, GIVING)
    talk(west, east, now, 1)
    assert {0: HELLO, 1: GIVING} in east.heard


def test_a_quick_restart_of_the_other_box_counts_as_a_break(ends):
    west, _ = ends
    west.heard.clear()
    talk(west, End("east", 23, now=1), 1, 1)
    assert west.heard[:2] == [None, {0: HELLO, 1: FREE}]


def test_a_line_comes_alive_only_with_all_items():
    west, east = End("west", 11), End("east", 22)
    east.take(west.link.send(0), 0)
    (frame,) = Decoder().feed(east.link.send(0.1))
    assert frame.flags & FULL
    assert west.take(encode(frame._replace(body=pack({1: FREE}))), 0.2) == []


def test_biel_to_mett_fits_9600_baud_with_room_to_spare(biel):
    sizes = []
    biel.stand.cables["mett", "biel"].mangle = lambda data: sizes.append(len(data)) or [(0, data)]
    biel.do("wait 10s")
    assert sum(sizes) / 10 < 0.1 * 960
    biel.do("set out-3")
    assert max(sizes) <= 48


def test_a_late_frame_of_a_box_that_has_restarted_twice_does_not_displace_the_present_one(ends):
    west, _ = ends
    second = End("east", 23, now=1)
    second.link.put(1, GIVING)
    second.take(west.link.send(1.4), 1.4)
    late = second.link.send(1.5)
    third = End("east", 24, now=1.5)
    now = talk(west, third, 1.5, 1)
    assert west.take(late, now) == []
    talk(west, third, now, 3 * TIME_OUT)
    assert (west.link.live, third.link.live) == (True, True)


def wired(count, baud):
    """Two ends with this many wires each way, all off."""
    ends = []
    for box, other, session in (("west", "east", 11), ("east", "west", 22)):
        end = End(box, session)
        plan = LinePlan(other, ["line"], [None] * count, [None] * count)
        end.link = Link("starter", box, plan, baud, session, 0.0)
        end.link.put(0, HELLO)
        for number in range(count):
            end.link.put(1 + number, (0,))
        ends.append(end)
    return ends


@given(st.lists(st.tuples(st.integers(1, 3), st.booleans()), max_size=40))
def test_lost_frames_hide_no_drop_or_pulse_and_invent_no_wires_that_were_on_together(changes):
    west, east = wired(3, 10**6)
    now = talk(west, east, 0, 1)
    on, shown = set(), set()
    since_heard = [set()]
    for number, lost in [*changes, (None, False)]:
        if number:
            on ^= {number}
            west.link.put(number, (int(number in on),))
            since_heard.append(set(on))
        west.link.hurry()
        data = west.link.send(now := now + 0.01)
        if lost:
            continue
        seen = [set(shown)]
        for items in east.take(data, now):
            shown = (shown | {n for n, (level,) in items.items() if level}) - {
                n for n, r in items.items() if r == (0,)
            }
            seen.append(shown)
        assert shown == on
        assert set.intersection(*seen) == set.intersection(*since_heard)
        assert set.union(*seen) == set.union(*since_heard)
        assert all(any(each <= true for true in since_heard) for each in seen)
        since_heard = [set(on)]


@pytest.mark.parametrize(("count", "fits"), [(143, True), (400, False)])
def test_a_crowded_line_stays_alive_or_says_that_it_is_too_slow(count, fits):
    west, east = wired(count, 9600)
    assert ("too many items for 9600 baud" in str(west.link.fault)) != fits
    flying = []
    for tick in range(1000):
        now = tick / 100
        for sender, receiver in ((west, east), (east, west)):
            for number in range(count if tick % 20 == 0 else 0):
                sender.link.put(1 + number, (tick // 20 % 2,))
            if data := sender.link.send(now):
                flying.append((now + len(data) / 960, receiver, data))
        for _, receiver, data in (each for each in flying if each[0] <= now):
            receiver.take(data, now)
        flying = [each for each in flying if each[0] > now]
    assert (west.link.live and east.link.live and None not in west.heard + east.heard) == fits
