"""What ln2block and hebelstellwerk do after a restart or a replugged cable, and what comes of it."""

import pytest

from blockwerk_hil import RefusedError
from blockwerk_hil.benches.fremo_boxes import (
    ACK,
    ANFRAGE,
    ERLAUBNIS,
    RUECKBLOCK,
    VORBLOCK,
    EbhLnBlock3,
    Hebelstellwerk,
    Ln2Block,
    OldLn2Block,
    Peer,
)
from fremo_bench import ARRIVE, DEPART, by_hand, disputed, facing, logged, restart, said, single

COMES_IN = "pull B\naxles 2 K-end\nwait 5s\nrestore B"


def outward(peer):
    return facing("starter", "west", "east", peer, reminders=True)


def inward(peer):
    return facing("starter", "east", "west", peer, reminders=True)


@pytest.mark.parametrize("after", ["10ms", "400ms", "1s", "30s"])
def test_the_rueckblock_of_a_restart_frees_nothing_under_our_train(after):
    bench = outward(peer := EbhLnBlock3())
    bench.do(f"{DEPART}-field\nwait {after}")
    said(bench, peer.reboot)
    bench.do("expect start-field red\nrefuse pull A\nexpect west.alarm on")
    restart(bench)
    said(bench, peer.reboot)
    said(bench, peer.say, RUECKBLOCK)
    bench.do("expect start-field red\nexpect west.alarm on")
    by_hand(bench, "start-field")
    bench.do("expect west.alarm off\npull A\nexpect signal-A proceed")


def test_nor_does_it_on_single_track():
    bench = single(peer := EbhLnBlock3(), reminders=True)
    said(bench, peer.hand_over)
    bench.do(DEPART)
    said(bench, peer.reboot)
    bench.do("expect start red\nrefuse pull A")
    assert disputed(bench) == {"start"}


def test_a_restart_on_a_clear_line_raises_no_alarm():
    bench = outward(peer := EbhLnBlock3())
    said(bench, peer.reboot)
    bench.do(f"{DEPART}-field")
    said(bench, peer.take_train)
    bench.do("expect start-field white\nexpect west.alarm off")


def test_a_permission_that_crosses_our_vorblock_raises_no_alarm():
    bench = outward(peer := Peer())
    obey = peer.obey
    peer.obey = lambda frame: (obey(frame), frame == VORBLOCK and peer.say(ERLAUBNIS))
    bench.do(f"{DEPART}-field")
    bench.do("wait 10s")
    said(bench, peer.take_train)
    bench.do("expect start-field white\nexpect west.alarm off")


@pytest.mark.parametrize("off_at_our_start", [False, True])
def test_a_restarted_ln2block_gets_the_permission_of_a_one_way_track_again(off_at_our_start):
    bench = inward(peer := Ln2Block())
    if off_at_our_start:
        bench.stand.wires[0].mangle = lambda data: b""
        restart(bench)
        bench.do("wait 10s")
        bench.stand.wires[0].mangle = bytes
    peer.reboot()
    bench.do("wait 5s")
    said(bench, peer.send_train)
    bench.do("expect end-field red\nexpect east.alarm off")


def test_hebelstellwerk_is_not_reminded_since_that_would_free_it_after_a_lost_vorblock():
    bench = inward(peer := Hebelstellwerk())
    bench.stand.wires[0].mangle = lambda data: b""
    said(bench, peer.send_train)
    bench.stand.wires[0].mangle = bytes
    bench.do("wait 20s")
    assert peer.sent


def test_a_restarted_ln2block_learns_that_we_hold_the_permission():
    bench = single(peer := Ln2Block(), reminders=True)
    peer.reboot()
    bench.do("wait 2s")
    assert not peer.may_send
    bench.do(f"{DEPART}\nwait 1s")
    assert peer.expects


def test_a_restarted_ln2block_gets_back_the_permission_that_it_held():
    bench = single(peer := Ln2Block(), reminders=True)
    bench.do("block permission\nwait 5s")
    peer.reboot()
    bench.do("wait 2s")
    said(bench, peer.send_train)
    bench.do("expect end red")


def test_an_ln2block_that_has_forgotten_our_train_is_found_out_and_sends_none_against_it():
    bench = single(peer := Ln2Block(), reminders=True)
    bench.do(f"{DEPART}\nwait 20s\nexpect here.alarm off")
    peer.reboot()
    bench.do("wait 3s")
    assert (peer.may_send, disputed(bench)) == (False, {"start"})


def test_our_signal_drops_while_a_peer_that_used_to_answer_does_not():
    bench = single(peer := Ln2Block(), reminders=True)
    bench.do("pull A\nexpect signal-A proceed")
    peer.reboot()
    peer.leaving = True
    bench.do("wait 6s\nexpect signal-A stop\nexpect here.alarm on\nrestore A")
    peer.leaving = False
    bench.do("wait 3s\nexpect here.alarm off")


def test_trains_follow_each_other_from_an_ln2block_that_is_asked_meanwhile():
    bench = inward(peer := Ln2Block())
    for _ in range(3):
        said(bench, peer.send_train)
        bench.do(f"{COMES_IN}\nblock end-field\nwait 3s\nexpect east.alarm off")
    assert peer.holds


@pytest.mark.parametrize("kind", [OldLn2Block, Ln2Block])
def test_an_ln2block_that_has_forgotten_its_train_gets_no_rueckblock_to_keep(kind):
    bench = inward(peer := kind())
    said(bench, peer.send_train)
    peer.reboot()
    peer.connected()
    bench.do(COMES_IN)
    with pytest.raises(RefusedError, match="may have restarted"):
        bench.do("block end-field")
    by_hand(bench, "end-field")
    bench.do("wait 3s\nexpect east.alarm off")
    said(bench, peer.send_train)
    bench.do("expect end-field red")
    assert peer.sent


def test_after_a_replug_only_one_end_holds_the_permission():
    bench = single(peer := OldLn2Block(), reminders=True)
    bench.do("block permission\nwait 5s")
    peer.connected()
    bench.do("wait 5s\npull A\nexpect signal-A proceed")
    assert not peer.may_send


def test_a_permission_that_the_peer_does_not_give_up_is_not_taken():
    bench = single(peer := OldLn2Block(), reminders=True)
    bench.do("block permission\nwait 5s")
    peer.leaving = True
    peer.connected()
    bench.do("wait 3s\nrefuse pull A\nwait 10s\nrefuse pull A")
    assert logged(bench, "did not confirm") == 1
    said(bench, peer.send_train)
    bench.do(f"{ARRIVE}\nwait 3s\npull A\nexpect signal-A proceed")
    assert not peer.may_send


def test_no_request_goes_out_while_the_permission_is_being_cranked_over():
    """A peer that has just answered one may discard the permission that follows."""
    bench = single(peer := Peer(), reminders=True)
    bench.world.work({"here.permission.key": True})
    peer.take()
    bench.do("wait 5s")
    assert ANFRAGE not in peer.take()


def test_a_hand_over_on_the_heels_of_a_reminder_from_the_neighbour_counts():
    """Another Blockwerk asks every 2 s while it holds the permission."""
    bench = single(peer := Peer(), reminders=True)
    bench.do("block permission\nwait 3s")
    peer.say(ANFRAGE)
    bench.world.wait(0.2)
    peer.hand_over()
    bench.do("wait 2s\npull A\nexpect signal-A proceed")
    assert not peer.holds


@pytest.mark.parametrize("tenths", range(20))
def test_ln2block_answers_a_kept_reminder_before_it_blocks_back(tenths):
    """At every phase of the reminders."""
    bench = single(peer := Ln2Block(), reminders=True)
    for _ in range(2):
        bench.do(DEPART)
        bench.world.wait(4 + tenths / 10)
        said(bench, peer.take_train)
        bench.do("expect start white\nwait 7s\nexpect here.alarm off")
    assert not logged(bench, "disagrees")


def test_and_so_it_does_just_after_our_restart():
    bench = single(peer := Ln2Block(), reminders=True)
    bench.do(f"{DEPART}\nwait 5s")
    restart(bench)
    said(bench, peer.take_train)
    bench.do("expect start white\nwait 7s\nexpect here.alarm off")


@pytest.mark.parametrize(
    ("kind", "gap"), [(Hebelstellwerk, 0), (Hebelstellwerk, 0.5), (Peer, 0), (Peer, 1.5)]
)
def test_the_same_two_messages_from_another_box_or_at_another_pace_free_nothing(kind, gap):
    bench = single(peer := kind(), reminders=True)
    bench.do(f"{DEPART}\nwait 5s")
    peer.say(ERLAUBNIS)
    peer.later(gap, lambda: peer.say(RUECKBLOCK))
    bench.do("wait 5s\nexpect start red")
    assert disputed(bench) == {"start"}


def lose(bench, frame, times):
    lost = [frame] * times
    bench.stand.wires[0].mangle = lambda data: b"" if data in lost and lost.pop() else data


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize(
    ("frame", "times"), [(ACK[ERLAUBNIS], 1), (ACK[ERLAUBNIS], 4), (ANFRAGE, 1), (ACK[ANFRAGE], 1)]
)
def test_a_replug_and_a_lost_message_never_give_both_ends_the_permission(restarted, frame, times):
    bench = single(peer := OldLn2Block(), reminders=True)
    bench.do("block permission\nwait 5s")
    if restarted:
        restart(bench)
        bench.do("wait 5s")
    peer.leaving = True
    lose(bench, frame, times)
    peer.connected()
    for _ in range(150):
        bench.world.wait(0.1)
        assert bench.world.states("here")["here.permission"] == "blocked"
    assert peer.may_send


def test_a_repeated_permission_does_not_confirm_ours():
    bench = single(peer := OldLn2Block(), reminders=True)
    peer.reboot()
    peer.leaving = True
    bench.do("wait 7500ms\nexpect here.alarm on")
    peer.connected()
    bench.do("wait 3s")
    assert (peer.may_send, disputed(bench), logged(bench, "over: ")) == (True, {"permission"}, 1)
