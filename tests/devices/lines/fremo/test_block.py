"""One of our boxes against a scripted FREMO peer, byte for byte without reminders, by the simulated clock."""

import random
from contextlib import suppress
from functools import partial

import pytest

from blockwerk.devices.lines.fremo.channel import News
from blockwerk_hil import RefusedError
from blockwerk_hil.benches.fremo_boxes import (
    ACK,
    ANFRAGE,
    CRANKED,
    ERLAUBNIS,
    RUECKBLOCK,
    VORBLOCK,
    Hebelstellwerk,
    Ln2Block,
    OldLn2Block,
    Peer,
)
from blockwerk_hil.campaigns.fremo import SINGLE_TRACK as SINGLE
from fremo_bench import ARRIVE, DEPART, by_hand, disputed, facing, logged, restart, said, single

PEERS = [Peer, Ln2Block, Hebelstellwerk]


@pytest.mark.parametrize("kind", PEERS)
def test_schoenbuehl_exchanges_trains(kind):
    out, back = kind(receiver=True), kind()
    bench = facing("schoenbuehl", "schoenbuehl", "zollikofen", out, back)
    assert (out.take().replace(ACK[ERLAUBNIS], b""), back.take()) == (b"", ERLAUBNIS)
    for _ in range(2):
        bench.do("set c-III\nrun c-III\nrestore C\nblock schoenbuehl.start-field\nrefuse pull C")
        assert out.take() == CRANKED + VORBLOCK
        said(bench, back.send_train)
        bench.do("expect schoenbuehl.end-field red\nrefuse block schoenbuehl.end-field")
        said(bench, out.take_train)
        bench.do("expect schoenbuehl.start-field white\nrestore c-III")
        bench.do("set d-II\nrun d-II\nrestore D\nblock schoenbuehl.end-field\nrestore d-II")
        assert (out.take(), back.take()) == (ACK[RUECKBLOCK], ACK[VORBLOCK] + CRANKED + RUECKBLOCK)
        assert not back.sent
        bench.do("press release-II\npress ring-zollikofen\nexpect schoenbuehl.alarm off")
    assert out.take() + back.take() == b""
    assert not logged(bench, "disagrees")


@pytest.mark.parametrize("kind", PEERS)
def test_a_train_each_way_on_single_track(kind):
    bench = single(peer := kind())
    bench.do(DEPART + "\nrefuse block permission")
    said(bench, peer.take_train)
    bench.do("block permission\nrefuse pull A")
    assert peer.take() == CRANKED + VORBLOCK + ACK[RUECKBLOCK] + CRANKED + ERLAUBNIS
    said(bench, peer.send_train)
    bench.do(ARRIVE + "\nrefuse pull A")
    said(bench, peer.hand_over)
    confirmed = ANFRAGE + ACK[ERLAUBNIS] * peer.answers
    assert peer.take() == ACK[VORBLOCK] + CRANKED + RUECKBLOCK + ACK[ERLAUBNIS] + confirmed
    bench.do("pull A\nexpect signal-A proceed\nexpect here.alarm off")


def test_a_box_without_stored_state_waits_to_be_confirmed():
    bench = facing(SINGLE, "here", "there", peer := Peer(), confirm=False)
    bench.do("refuse pull A")
    assert peer.take() == b""
    bench.do("confirm here\npull A\nexpect signal-A proceed")
    assert peer.take() == ANFRAGE + ACK[ERLAUBNIS]


def test_a_vorblock_before_the_box_is_confirmed_is_not_forgotten():
    bench = facing("starter", "east", "west", peer := Hebelstellwerk(), confirm=False)
    said(bench, peer.send_train)
    bench.do("confirm east")
    assert (disputed(bench), peer.sent) == ({"end-field"}, True)
    by_hand(bench, "end-field")
    bench.do("expect end-field red\nexpect east.alarm off")


def test_an_unconfirmed_permission_can_be_handed_over():
    bench = facing(SINGLE, "here", "there", peer := Hebelstellwerk())
    bench.do("expect here.alarm on")
    assert logged(bench, "has not confirmed") == 1
    bench.do("block permission\nexpect here.alarm off\nrefuse pull A")
    assert peer.take() == ANFRAGE + CRANKED + ERLAUBNIS


def test_an_unconfirmed_permission_clears_no_signal():
    bench = facing(SINGLE, "here", "there", Hebelstellwerk())
    bench.do("pull A\nexpect signal-A stop")


def test_an_unconfirmed_permission_can_be_vouched_for_by_hand():
    bench = single(peer := Hebelstellwerk())
    restart(bench)
    assert disputed(bench) == {"permission"}
    by_hand(bench, "permission", 2)
    bench.do("pull A\nexpect signal-A proceed")
    assert peer.take() == ANFRAGE


def test_a_train_against_our_permission_drops_the_signal():
    bench = single(peer := Hebelstellwerk())
    bench.do("pull A\nexpect signal-A proceed")
    peer.reboot()
    said(bench, peer.send_train)
    bench.do("expect signal-A stop\nexpect end red")
    restart(bench)
    assert (disputed(bench), logged(bench, "against the direction")) == ({"permission"}, 2)


def test_a_vorblock_on_the_outgoing_track_drops_the_signal():
    bench = facing("starter", "west", "east", peer := Peer())
    bench.do("pull A\nexpect signal-A proceed")
    said(bench, peer.say, VORBLOCK + RUECKBLOCK)
    bench.do("expect signal-A stop\nexpect west.alarm on\nrestore A\nrefuse block start-field")


def test_the_permission_that_follows_a_reconnection_is_not_believed():
    bench = single(peer := OldLn2Block())
    bench.do("block permission")
    peer.take()
    restart(bench)
    bench.do("wait 2600ms")
    assert (peer.holds, peer.insists, peer.take()) == (True, False, ACK[ERLAUBNIS])
    bench.do("refuse pull A\nwait 1s")
    said(bench, peer.hand_over)
    bench.do("pull A\nexpect signal-A proceed")


def test_hand_overs_that_cross_give_us_nothing():
    bench = single(peer := Peer())
    peer.obey = lambda frame: frame == ERLAUBNIS and peer.say(ERLAUBNIS)
    bench.do("block permission\nwait 2s\nrefuse pull A")
    assert peer.take() == CRANKED + ERLAUBNIS + ACK[ERLAUBNIS]


def test_a_request_is_answered_only_if_the_permission_is_given_up_and_the_line_is_clear():
    bench = single(peer := Peer())
    said(bench, peer.say, ANFRAGE * 3)
    assert (peer.take(), logged(bench, "asks for")) == (ACK[ANFRAGE] * 3, 1)
    bench.do("block permission")
    peer.take()
    said(bench, peer.say, ANFRAGE)
    assert peer.take() == ACK[ANFRAGE] + ERLAUBNIS
    said(bench, peer.send_train)
    said(bench, peer.say, ANFRAGE)
    bench.do(ARRIVE + "\nrefuse pull A")
    assert peer.take() == ACK[VORBLOCK] + ACK[ANFRAGE] + CRANKED + RUECKBLOCK


def test_a_request_on_the_heels_of_a_hand_over_does_not_give_it_back():
    bench = single(peer := Peer())
    bench.do("block permission\nwait 1s")
    peer.take()
    said(bench, peer.say, ERLAUBNIS + ANFRAGE)
    assert peer.take() == ACK[ERLAUBNIS] + ACK[ANFRAGE] + ANFRAGE + ACK[ERLAUBNIS]


def test_one_way_only_the_receiving_end_gives_the_permission_and_only_on_a_clear_line():
    bench = facing("starter", "west", "east", peer := Peer())
    said(bench, peer.say, ERLAUBNIS + ANFRAGE)
    assert peer.take() == ACK[ERLAUBNIS] + ACK[ANFRAGE]
    bench = facing("starter", "east", "west", peer := Hebelstellwerk())
    for frame in (ANFRAGE, ERLAUBNIS):
        peer.take()
        said(bench, peer.say, frame)
        assert peer.take() == ACK[frame] + ERLAUBNIS
    said(bench, peer.send_train)
    restart(bench)
    assert (peer.sent, peer.take()) == (True, ACK[VORBLOCK])
    bench.do("pull B\naxles 2 K-end\nwait 5s\nrestore B\nblock end-field")
    assert peer.take() == CRANKED + RUECKBLOCK + ERLAUBNIS


def test_an_early_rueckblock_is_not_kept():
    bench = single(peer := Peer())
    bench.do("pull A\nrestore A\nblock start turns 7")
    said(bench, peer.say, RUECKBLOCK)
    bench.do("block start\nwait 2s\nexpect start red\nrefuse pull A")
    assert logged(bench, "for no train") == 1


def test_a_rueckblock_that_comes_before_our_vorblock_is_out_frees_nothing():
    bench = facing("starter", "west", "east", peer := Peer())
    bench.do("pull A\nrestore A\nblock start-field turns 7")
    wire, now = bench.stand.wires[0], bench.stand.now()
    wire.swallows = True
    bench.stand.at(now + 2, partial(peer.say, RUECKBLOCK))
    bench.stand.at(now + 3, partial(wire.tell, News.WRITTEN))
    bench.do("block start-field\nexpect start-field red")
    assert logged(bench, "for no train") == 1


def test_the_permission_is_not_handed_over_into_an_announced_train():
    bench = facing(SINGLE, "here", "there", peer := Hebelstellwerk())
    said(bench, peer.send_train)
    with pytest.raises(RefusedError, match="a train has been announced"):
        bench.do("block permission")
    assert peer.sent


def test_a_blocking_that_reaches_the_disk_after_the_port_has_closed_is_not_sent_late():
    bench = facing("starter", "west", "east", peer := Peer())
    bench.do("pull A\nrestore A\nblock start-field turns 7")
    bench.world.work({"west.start-field.key": True})
    stand = bench.stand
    stand.cards["west"].stalled = True
    bench.signalman._turn("west")
    stand.wires[0].plug(False)
    bench.world.wait(0.1)
    stand.cards["west"].stalled = False
    said(bench, stand.wake, "west")
    said(bench, stand.wires[0].plug, True)
    assert (peer.take(), disputed(bench)) == (CRANKED, {"start-field"})


def test_a_second_vorblock_withholds_the_rueckblock():
    bench = facing("starter", "east", "west", peer := Hebelstellwerk())
    said(bench, peer.send_train)
    peer.reboot()
    said(bench, peer.send_train)
    bench.do("pull B\naxles 2 K-end\nwait 5s\nrestore B")
    with pytest.raises(RefusedError, match="two trains may be on the line"):
        bench.do("block end-field")
    by_hand(bench, "end-field", 2)
    assert RUECKBLOCK not in peer.take()
    bench.do("refuse block end-field\npull B\naxles 2 K-end\nwait 5s\nrestore B")
    bench.do("block end-field\nexpect east.alarm off")
    assert peer.take() == CRANKED + RUECKBLOCK


@pytest.mark.parametrize("dawdles", ["disk", "port"])
def test_a_vorblock_that_crosses_our_rueckblock_raises_the_alarm(dawdles):
    bench = facing("starter", "east", "west", peer := Peer())
    said(bench, peer.send_train)
    bench.do("pull B\naxles 2 K-end\nwait 5s\nrestore B\nblock end-field turns 7")
    bench.world.work({"east.end-field.key": True})
    card, wire = bench.stand.cards["east"], bench.stand.wires[0]
    card.stalled, wire.swallows = dawdles == "disk", dawdles == "port"
    bench.signalman._turn("east")
    assert bench.world.states("east")["east.end-field"] == "blocked"
    peer.say(VORBLOCK)
    bench.world.wait(0.1)
    card.stalled = False
    bench.stand.wake("east")
    bench.world.wait(0.1)
    assert RUECKBLOCK not in peer.heard
    assert (disputed(bench), logged(bench, "two trains")) == ({"end-field"}, 1)


def test_a_rueckblock_can_be_forced_for_a_train_whose_vorblock_was_missed():
    bench = facing("starter", "east", "west", peer := Ln2Block())
    bench.do("power off east")
    said(bench, peer.send_train)
    bench.do("power on east\nexpect end-field white")
    by_hand(bench, "end-field")
    bench.do("pull B\naxles 2 K-end\nwait 5s\nrestore B\nblock end-field")
    assert (peer.sent, peer.latched) == (False, set())


def test_a_port_that_closes_on_a_vorblock_never_gets_it_again():
    bench = facing("starter", "west", "east", peer := Peer())
    wire = bench.stand.wires[0]
    bench.do("pull A\nrestore A\nblock start-field turns 7")
    wire.swallows = True
    bench.stand.at(bench.stand.now() + 2, partial(wire.plug, False))
    bench.do("block start-field")
    wire.swallows = False
    said(bench, wire.plug, True)
    assert (peer.take(), disputed(bench), logged(bench, "never repeated")) == (CRANKED, {"start-field"}, 1)
    by_hand(bench, "start-field")
    bench.do("expect west.alarm off\npull A\nexpect signal-A proceed")


def test_a_closed_track_gives_no_current_and_leaves_the_other_working():
    bench = facing("schoenbuehl", "schoenbuehl", "zollikofen", out := Peer(), back := Peer())
    bench.do("set c-III\nrestore C")
    said(bench, bench.stand.wires[0].plug, False)
    said(bench, back.send_train)
    bench.do(
        "expect schoenbuehl.alarm on\nexpect schoenbuehl.end-field red\nrefuse block schoenbuehl.start-field"
    )
    said(bench, bench.stand.wires[0].plug, True)
    bench.do("expect schoenbuehl.alarm off\nblock schoenbuehl.start-field")
    assert out.take() == CRANKED + VORBLOCK


def test_a_restart_at_every_moment_repeats_nothing_and_owns_up_to_what_may_be_lost():
    bench = single(peer := OldLn2Block())
    card, moments = bench.stand.cards["here"], {}
    bench.stand.moment = lambda: moments.setdefault((repr(card.stored), peer.heard), dict(card.stored))
    bench.do(DEPART)
    said(bench, peer.take_train)
    bench.do("block permission")
    said(bench, peer.send_train)
    bench.do(ARRIVE)
    said(bench, peer.hand_over)
    bench.stand.moment = lambda: None
    blockings = {"start": (VORBLOCK, 1), "permission": (ERLAUBNIS, 1), "end": (RUECKBLOCK, 2)}
    lost = set()
    for (_, heard), stored in moments.items():
        bench.do("power off here")
        card.stored, card.logbook = stored, []
        counts = {name: kept.memory.get("count", 0) for name, kept in stored.items()}
        done = {field for field, (_, count) in blockings.items() if counts.get(f"here.{field}", 0) >= count}
        out = {field for field, (frame, _) in blockings.items() if frame in heard}
        assert out <= done, "a message left before its blocking was on disk"
        peer.take()
        peer.reboot()
        bench.do("power on here\nwait 1s")
        restart(bench)
        assert not {VORBLOCK, RUECKBLOCK, ERLAUBNIS} & {frame for frame in ACK if frame in peer.heard}
        assert done - out <= disputed(bench) <= done
        assert logged(bench, "may not have gone out") == 2 * len(disputed(bench))
        lost |= done - out
    assert lost == blockings.keys()
    assert len(moments) > 60


@pytest.mark.parametrize("seed", range(3))
def test_random_work_never_lets_two_trains_onto_the_line(seed):
    """Restarts and reconnections come at any time, but no message is lost."""
    chance, bench = random.Random(seed), single(peer := Ln2Block())
    trains = 0

    def depart():
        nonlocal trains
        bench.do("pull A\nexpect signal-A proceed")
        assert not any((peer.holds, peer.sent, peer.expects))
        bench.do("restore A\nblock start")
        trains += 1

    def arrive():
        nonlocal trains
        if peer.sent:
            bench.do(ARRIVE)
            trains += 1

    def reconnect():
        said(bench, bench.stand.wires[0].plug, False)
        said(bench, bench.stand.wires[0].plug, True)

    deeds = [
        depart,
        arrive,
        reconnect,
        lambda: restart(bench),
        lambda: bench.do("wait 3s"),
        lambda: bench.do("block permission"),
        lambda: peer.expects and said(bench, peer.take_train),
        lambda: peer.holds and not peer.sent and said(bench, peer.send_train),
        lambda: not (peer.sent or peer.expects) and said(bench, peer.hand_over),
    ]
    for _ in range(150):
        with suppress(RefusedError):
            chance.choice(deeds)()
        assert RUECKBLOCK not in peer.latched
        assert not (peer.sent and peer.expects)
    assert peer.heard.count(VORBLOCK) + peer.heard.count(RUECKBLOCK) == trains > 3
