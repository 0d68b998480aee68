"""The ten safety rules. Each check runs twice: as it is, and with its rule taken out, when it must fail."""

import pytest

from blockwerk.apparatus import counter, field, key_release, lever, line, position, route_lock, signal
from blockwerk.controller import controller, debounce, gate
from blockwerk.controller.lookout import Lookout
from blockwerk.devices.lines.blockwerk.frame import Decoder
from blockwerk.devices.lines.blockwerk.link import Link
from blockwerk.interlocking import interlocking
from blockwerk.logic.conditions import ALWAYS, NEVER
from blockwerk.logic.part import Mechanism, Output
from blockwerk.station.draft import Draft
from blockwerk.station.entries import arrivals
from blockwerk_hil import Bench
from blockwerk_hil.campaigns.freeze import frozen
from conftest import shipped

CHECKS = []


def rule(number, without, name="biel-mett"):
    def register(check):
        CHECKS.append(pytest.param(check, without, name, id=f"{number}-{check.__name__}"))
        return check

    return register


def patched(owner, name, value):
    return lambda patch: patch.setattr(owner, name, value)


def guard_removed(kind, event, replacement=ALWAYS):
    def remove(patch):
        def guard(self, asked):
            return replacement if asked.startswith(event) else self.guards.get(asked, ALWAYS)

        patch.setattr(kind, "guard", guard, raising=False)

    return remove


def crank(bench, name, turns=8):
    """Crank without waiting for the boxes to settle."""
    world, box = bench.world, name.partition(".")[0]
    world.set({f"{name}.key": True})
    for level in [False, *[True, False] * turns]:
        world.set({f"{box}.crank": level})
        world.wait(0.15)
    world.set({f"{name}.key": False})
    world.wait(0.1)


def state(bench, name):
    return bench.world.states(name.partition(".")[0])[name]


def lose_last_turn(bench):
    """Mett gives its consent, and the line dies before Biel hears of the last turn."""
    bench.do("set f\nblock mett.consent-in turns 7")
    cable = bench.stand.cables["mett", "biel"]
    cable.mangle = lambda data: [] if state(bench, "mett.consent-in") == "blocked" else [(0, data)]
    crank(bench, "mett.consent-in", 1)
    bench.do("line cut biel mett\nexpect mett.consent-in red\nexpect biel.consent-out mixed")
    cable.mangle = lambda data: [(0, data)]


@rule(1, guard_removed(signal.Signal, "drop", NEVER))
def a_signal_drops_with_any_of_its_conditions(bench):
    bench.do("set out-3\nunseal biel.route-lock-out\nhand biel.route-lock-out\nexpect signal-G1-3 stop")


@rule(1, patched(debounce, "_CHATTER_EDGES", 10**9))
def a_chattering_lever_counts_as_unknown(bench):
    bench.do("set out-3\nchatter biel.W2\nexpect signal-G1-3 stop\nexpect logged biel alarm W2")


@rule(1, patched(debounce, "_CHATTER_EDGES", 10**9))
def a_chattering_contact_releases_no_route(bench):
    bench.do("set out-3\nchatter biel.K-inner\nexpect biel.alarm on\nrun out-3\nexpect route-lock-out white")


@rule(1, patched(lever.LeverMechanism, "_closed", lambda self: [self.state]))
def contradictory_contacts_count_as_unknown(bench):
    bench.do("set out-3\njam biel.G1-3.home\nexpect signal-G1-3 stop\nexpect logged biel alarm contradict")


@rule(1, patched(debounce.Debouncer, "compare", lambda *arguments: None))
def an_input_that_cannot_be_read_counts_as_unknown(bench):
    def gone(pins):
        raise OSError("no answer")

    bench.do("set out-3")
    bench.stand.chips["biel"][bench.world.wirings["biel"].inputs["biel.W2"].pin.chip].read = gone
    bench.do("wait 6s\nexpect biel.alarm on")
    assert state(bench, "biel.signal-G1-3") == "dropped"
    assert state(bench, "biel.W2.lock") == "unknown"


def everything_waits(patch):
    patch.setattr(Output, "restricts", lambda self, value: False)
    patch.setattr(controller.Controller, "_drop", lambda self, outputs: None)


@rule(2, everything_waits)
def a_signal_drops_while_the_disk_stalls(bench):
    bench.do("set out-3")
    bench.stand.cards["biel"].stalled = True
    bench.world.set({"biel.G1-3": False, "biel.G1-3.home": True})
    bench.world.wait(0.03)
    arm = bench.world.wirings["biel"].loads["signal-G1-3.arm-1"]
    assert bench.stand.chips["biel"][arm.pins[0].chip].outputs[arm.pins[0].name] != arm.ends[1]
    bench.world.wait(arm.travel)
    assert not bench.world.output("biel.signal-G1-3.arm-1")


def no_waiting(patch):
    release = gate.Gate.release
    patch.setattr(gate.Gate, "release", lambda self, saved: release(self, 10**9))


@rule(2, no_waiting)
def a_signal_clears_only_behind_the_store(bench):
    bench.do("prepare f\npull mett.f")
    bench.stand.cards["mett"].stalled = True
    bench.world.set({"mett.F": True})
    bench.world.wait(1)
    assert not bench.world.output("mett.signal-F.arm-1")
    bench.stand.cards["mett"].stalled = False
    bench.do("wait 1s\nexpect signal-F proceed")


@rule(3, no_waiting)
def the_partner_hears_only_of_a_blocking_that_is_on_disk(bench):
    bench.do("set f\nblock mett.consent-in turns 7")
    bench.world.set({"mett.consent-in.key": True})
    bench.world.wait(0.3)
    bench.stand.cards["mett"].stalled = True
    crank(bench, "mett.consent-in", 1)
    assert state(bench, "mett.consent-in") == "blocked"
    bench.world.power_off("mett")
    bench.stand.cards["mett"].stalled = False
    bench.do("power on mett\nexpect mett.consent-in mixed\nexpect biel.consent-out mixed")


def no_count(patch):
    follow = field.FieldMechanism._follow
    patch.setattr(field.FieldMechanism, "_compare_counts", lambda self, partner: None)
    patch.setattr(
        field.FieldMechanism, "_follow", lambda self, p: follow(self, p._replace(target=self._kept["count"]))
    )


def no_count_and_no_echo(patch):
    no_count(patch)
    patch.setattr(
        Link,
        "_take",
        lambda self, frame, items, now, take=Link._take: [*take(self, frame, items, now), items],
    )


@rule(3, no_count_and_no_echo)
def replayed_frames_free_nothing_twice(bench):
    cable, recorded = bench.stand.cables["mett", "biel"], []
    cable.mangle = lambda data: recorded.append(data) or [(0, data)]
    bench.do("set out-3\nrun out-3\nfinish out-3")
    assert sum(bool(frame.body) for frame in Decoder().feed(b"".join(recorded))) > 8
    for data in [*recorded, *reversed(recorded)]:
        cable.deliver(data)
        assert state(bench, "biel.consent-out") == "blocked"


@rule(4, patched(field.FieldMechanism, "memory", lambda self: dict.fromkeys(self._kept, 0)))
def a_field_remembers_and_a_lost_blocking_arrives_late(bench):
    lose_last_turn(bench)
    bench.do("power off mett\npower off biel\npower on mett\npower on biel\nexpect mett.consent-in red")
    bench.do("line mend biel mett\nexpect biel.consent-out white")


def no_circuit(patch):
    def pulse(self, terminal):
        self._partner = field.Report("free", False, False, True, 0, 0, 0)
        self._turns += self._key
        self._crank()

    patch.setattr(field.FieldMechanism, "pulse", pulse)


@rule(4, no_circuit)
def cranking_changes_nothing_even_before_the_cut_is_noticed(bench):
    bench.do("set f")
    bench.world.connect("biel", "mett", False)
    crank(bench, "mett.consent-in", 3)
    assert state(bench, "mett.line.biel") == "alive"
    bench.do("block mett.consent-in turns 8\nline mend biel mett")
    bench.do("expect mett.consent-in white\nexpect biel.consent-out red")


@rule(4, patched(line._Wire, "hear", lambda self, record: record and self.move(("open", "close")[record[0]])))
def a_steady_current_falls_away_with_its_line(bench):
    bench.world.set({"biel.call-out": True})
    for turn in range(30):
        bench.world.set({"biel.crank": turn % 2 == 0})
        bench.world.wait(0.1)
        if turn == 5:
            bench.do("expect mett.bell-in dropped")
            assert bench.world.output("mett.bell-in")
            bench.world.connect("biel", "mett", False)
    assert not bench.world.output("mett.bell-in")


@rule(5, guard_removed(signal.Signal, "reset"))
def a_restart_leaves_signals_at_stop(bench):
    bench.do("set f\npower off mett\npower on mett\nexpect signal-F stop\nexpect mett.F reversed")
    bench.do("restore mett.F\npower off mett\nforce pull mett.F\npower on mett\nexpect signal-F stop")
    bench.do("restore mett.F\npull mett.F\nexpect signal-F proceed")


@rule(5, lambda patch: patch.setitem(route_lock.TABLE.restart, "pressed", "pressed"))
def a_restart_strands_a_route_lock(bench):
    bench.do("set in-6\npower off biel\npower on biel\nrun in-6\nexpect biel.route-lock-in white")
    bench.do("unseal biel.route-lock-in\nhand biel.route-lock-in\nexpect biel.route-lock-in red")


@rule(6, patched(Draft, "proven_leaf", lambda self, leaf, box: leaf))
def a_forced_lever_moves_nothing_and_drops_the_signal(bench):
    bench.do("""
        set out-3
        force restore biel.W2
        expect signal-G1-3 stop
        expect biel.alarm on
        expect logged biel alarm W2 was moved against its locking
        expect signal-F proceed
    """)
    assert bench.world.output("biel.W2.reversed")
    assert not bench.world.output("biel.W2.normal")
    bench.do("pull biel.W2\nexpect biel.alarm off\nexpect signal-G1-3 stop")


@rule(6, guard_removed(lever.Lever, "pull"))
def a_forced_signal_lever_is_not_accepted_later(bench):
    bench.do("""
        force pull mett.F
        expect mett.alarm on
        expect mett.F normal
        prepare f
        pull mett.f
        expect signal-F stop
        restore mett.F
        expect mett.alarm off
    """)


@rule(7, guard_removed(field.Field, "hand"))
def a_change_by_hand_needs_a_broken_seal(bench):
    bench.do("refuse hand biel.consent-out\nunseal biel.consent-out\nhand biel.consent-out")
    bench.do("expect logged biel hand was freed by hand\nexpect mett.consent-in white")


@rule(7, patched(field.FieldMechanism, "_compare_colours", lambda self: None))
def signals_wait_until_the_pair_agrees(bench):
    bench.do("""
        unseal biel.consent-out
        hand biel.consent-out
        prepare out-3
        pull biel.out-3
        press biel.route-lock-out
        pull biel.G1-3
        expect signal-G1-3 stop
        expect mett.alarm on
        line cut biel mett
        expect signal-G1-3 stop
        line mend biel mett
        set f
        unseal mett.consent-in
        hand mett.consent-in
        expect signal-G1-3 proceed
        hand mett.consent-in
        expect signal-G1-3 stop
    """)


@rule(7, no_count)
def mending_the_line_replays_nothing(bench):
    lose_last_turn(bench)
    bench.do("""
        unseal biel.consent-out
        hand biel.consent-out
        set out-3
        run out-3
        restore biel.G1-3
        hand biel.consent-out
        line mend biel mett
        expect biel.consent-out red
    """)


@rule(8, patched(position.PositionMechanism, "greeted", lambda self, line, history: self.move("begin")))
def a_box_that_lost_its_state_stays_locked(bench):
    bench.do("""
        expect mett.alarm off
        set out-3
        power off mett
        erase mett
        force restore mett.F
        force restore mett.f
        line cut biel mett
        power on mett
        refuse pull mett.W21
        line mend biel mett
        refuse pull mett.W21
        expect mett.alarm on
        expect signal-G1-3 stop
        power off mett
        power on mett
        refuse pull mett.f
        unseal mett.consent-in
        hand mett.consent-in
        confirm mett
        expect mett.alarm off
        restore biel.G1-3
        block biel.consent-out
        expect mett.consent-in white
    """)


def nothing_compared(patch):
    patch.setattr(field.FieldMechanism, "_compare_counts", lambda self, p: self._keep(target=p.changes))
    patch.setattr(line.LineMechanism, "pulse", lambda self, terminal: None)


@rule(8, nothing_compared)
def an_old_copy_of_the_store_counts_as_lost(bench):
    backup = dict(bench.stand.cards["biel"].stored)
    bench.do("set out-3\nrun out-3\nfinish out-3\npower off biel")
    bench.stand.cards["biel"].stored = backup
    bench.do("power on biel\nrefuse pull biel.W1\nconfirm biel\nset out-3\nexpect signal-G1-3 proceed")


ANNOUNCED = "set departure\nrun departure\nfinish departure\n"


@rule(9, patched(arrivals, "_only_signalled", lambda *arguments: arguments[4]), "starter")
def a_shunting_move_is_not_the_signalled_train(bench):
    bench.do(ANNOUNCED + "axles 4 K-end\nrefuse block end-field")
    bench.do("set arrival\nrun arrival\nfinish arrival\nexpect start-field white")


@rule(9, patched(Lookout, "vouches", lambda *arguments: True), "starter")
def a_late_loop_is_no_silence(bench):
    """The axles roll on, but their edges wait in a thread that wakes after the loop."""
    bench.do(ANNOUNCED + "set arrival")
    bench.trains.axle("east.K-end")
    bench.world.wait(0.1)
    with frozen(bench, "east"):
        for _ in range(10):
            bench.world.wait(2)
            bench.trains.axle("east.K-end")
    assert state(bench, "east.end-field.release") == "off"
    assert not [note for _, note in bench.world.notes() if "more axles" in note.text.en]
    bench.do("wait 2s\nfinish arrival\nexpect start-field white")


def strays_are_forgotten(patch):
    move = counter._Counter.move
    patch.setattr(counter._Counter, "move", lambda self, event: move(self, event.replace("jam", "none")))
    patch.setattr(
        counter.Counter, "guard", lambda self, e: ALWAYS if e == "gone" else self.guards.get(e, ALWAYS)
    )


@rule(9, strays_are_forgotten)
def stray_axles_do_not_stand_in_for_the_last_of_a_train(bench):
    bench.do("set in-6\naxles 4 K6")
    for contact in ["biel.K-outer"] * 12 + ["biel.K6"] * 8:
        bench.trains.axle(contact)
    bench.do("wait 2s\nexpect route-lock-in white")


@rule(10, patched(Mechanism, "normalise", lambda self: None))
def a_box_is_normalised_without_breaking_a_seal(bench):
    bench.do("set out-3\nnormalise biel\nnormalise mett\nexpect biel.alarm off\nexpect mett.alarm off")
    bench.do("set in-6\nexpect signal-E proceed\nexpect route-lock-out sealed")


def judged_where_they_stand(box, frame, levers):
    for each in levers:
        if each.blind and each.position() not in (None, each.state):
            each.blame()
    return False


@rule(10, patched(interlocking, "judge_unseen", judged_where_they_stand))
def a_frame_that_was_put_back_without_power_is_accepted(bench):
    bench.do("prepare out-3\npull biel.out-3\npower off biel")
    bench.do("force restore biel.out-3\nforce restore biel.R\nforce restore biel.W2\npower on biel")
    bench.do("expect biel.alarm off\nexpect biel.W2 normal\nset out-2")


@rule(10, patched(key_release._KeyRelease, "sense", lambda *arguments: None), "starter")
def the_box_says_how_a_train_on_a_hand_signal_frees_the_line(bench):
    bench.do(ANNOUNCED + "axles 12 K-end\nexpect logged east note unseal the field and release its key")
    bench.do("unseal end-field\nhand end-field.release\nreseal end-field\nblock end-field\nset departure")


@pytest.mark.parametrize(("check", "without", "name"), CHECKS)
def test_the_rule_holds(check, without, name):
    with Bench(shipped(name)) as bench:
        check(bench)


@pytest.mark.parametrize(("check", "without", "name"), CHECKS)
def test_the_check_fails_without_the_rule(check, without, name, monkeypatch):
    without(monkeypatch)
    with Bench(name) as bench, pytest.raises(AssertionError):
        check(bench)
