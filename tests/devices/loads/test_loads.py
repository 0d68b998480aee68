"""What each kind of load puts on its pins, and when."""

from itertools import pairwise

import pytest

from blockwerk.controller.terminals import Listener, Terminals
from blockwerk.devices.mock import MockChip
from blockwerk.devices.model import Pin
from blockwerk_hil import Bench
from blockwerk_hil.benches.registers import RegisterRunner
from conftest import shipped
from loaded_wiring import loaded, wiring_from

SERVOS = '[chips]\ns = { type = "pca9685", address = 0x40 }\n'
COILS = """[loads]
W1 = { type = "twin-coil", normal = "pi:4", reversed = "pi:5" }
W2 = { type = "twin-coil", normal = "pi:6", reversed = "pi:7" }
"""
# Rail contacts must have pins.
CONTACTS = "\n[inputs]\n" + "\n".join(
    f'{name} = "pi:{20 + n}"'
    for n, name in enumerate(["K-inner", "K-outer", *(f"K{n}" for n in range(6, 12))])
)


class Table:
    """The terminals of Biel alone, by a clock of their own."""

    def __init__(self, text):
        box = shipped("biel-mett").boxes["biel"]
        wiring = wiring_from(text + CONTACTS, box)
        self.now, self.log = 0.0, []
        self.chips = {name: MockChip(spec.type) for name, spec in wiring.chips.items()}
        self.terminals = Terminals(box, wiring, self.chips)
        self.terminals.claim()
        self.at_start = {pin: level for chip in self.chips.values() for pin, level in chip.outputs.items()}
        self.terminals.watch(lambda: self.now, 1, Listener(post=lambda task: task()))
        for chip in self.chips.values():
            chip.on_write = lambda levels: self.log.extend((round(self.now, 3), *i) for i in levels.items())

    def run(self, seconds, **outputs):
        self.terminals.write({f"biel.{name}": value for name, value in outputs.items()})
        until = self.now + seconds
        while (due := self.terminals.tick()) <= until:
            assert due > self.now
            self.now = due
        self.now = until
        return self


def test_twin_coils_get_one_pulse_each_one_after_another():
    table = Table(COILS).run(9, **{"W1.normal": True, "W2.reversed": True})
    assert table.log == [(0, "4", True), (0.1, "4", False), (0.3, "7", True), (0.4, "7", False)]


def test_points_called_back_before_their_turn_get_only_the_last_pulse():
    table = Table(COILS).run(0.05, **{"W1.normal": True, "W2.reversed": True})
    table.run(9, **{"W2.reversed": False, "W2.normal": True})
    assert [pin for _, pin, level in table.log if level] == ["4", "6"]


def test_the_exit_ends_a_pulse():
    table = Table(COILS).run(0.05, **{"W1.normal": True})
    table.terminals.make_safe()
    assert not any(table.chips["pi"].outputs.values())


@pytest.mark.parametrize(
    ("load", "arrival"),
    [
        (COILS, 0.4),
        ('[loads]\nW2 = { type = "stall-motor", normal = "pi:6", reversed = "pi:7" }', 3),
        (
            SERVOS
            + '[loads]\nW2 = { type = "servo", pin = "s:0", ends = { normal = 900, reversed = 1900 } }',
            1,
        ),
    ],
)
def test_a_signal_waits_for_points_without_detection(load, arrival):
    table = Table(load + '\n[outputs]\n"signal-G8.arm-1" = "pi:9"')
    table.run(9, **{"signal-G8.arm-1": True, "W1.normal": True, "W2.normal": True})
    assert [entry for entry in table.log if entry[1] == "9"] == [(arrival, "9", True)]


def test_a_signal_taken_back_while_it_waits_never_clears():
    table = Table(COILS + '[outputs]\n"signal-G8.arm-1" = "pi:9"')
    table.run(0.05, **{"W1.normal": True, "signal-G8.arm-1": True}).run(9, **{"signal-G8.arm-1": False})
    assert [pin for _, pin, _ in table.log] == ["4", "4"]


@pytest.mark.parametrize(("hold", "end"), [("true", []), ("false", [(2, "5", True)])])
def test_a_stall_motor_on_an_active_low_board(hold, end):
    keys = f'normal = "pi:4", reversed = "pi:5", active = "low", travel = "2s", hold = {hold}'
    table = Table(f'[loads]\nW1 = {{ type = "stall-motor", {keys} }}').run(9, **{"W1.reversed": True})
    assert table.at_start == {"4": True, "5": True}
    assert table.log == [(0, "5", False), *end]


ARM = SERVOS + '[loads]\n"signal-G8.arm-1" = { type = "servo", pin = "s:3", ends = { off = 1800, on = 1300 }'


def test_an_arm_starts_at_stop_moves_at_its_speed_and_turns_back_at_once():
    table = Table(ARM + ', travel = "500ms" }').run(0.21, **{"signal-G8.arm-1": True})
    assert table.at_start == {"3": 1800}
    assert [width for _, _, width in table.log] == list(range(1780, 1570, -20))
    table.run(9, **{"signal-G8.arm-1": False})
    assert table.log[11] == (0.22, "3", 1600)
    assert table.log[-1] == (0.42, "3", 1800)


def test_a_servo_that_does_not_hold_gets_pulses_again_for_the_exit():
    table = Table(ARM + ", hold = false }").run(9, **{"signal-G8.arm-1": True})
    assert [width for _, _, width in table.log[-2:]] == [1300, 0]
    table.terminals.make_safe()
    assert table.chips["s"].outputs == {"3": 1800}


def test_a_point_servo_does_not_move_at_start_or_exit():
    table = Table(
        SERVOS + '[loads]\nW1 = { type = "servo", pin = "s:0", ends = { normal = 900, reversed = 1900 } }'
    )
    table.run(2, **{"W1.reversed": True}).terminals.make_safe()
    assert [table.at_start["0"], *(width for _, _, width in table.log)] == [0, 1900, 0]


def magnet(keys):
    return Table(f'[loads]\n"R.lock" = {{ type = "magnet", pin = "pi:4", {keys} }}')


def test_a_magnet_that_locks_has_no_current_without_the_controller():
    table = magnet('energised = "locked"').run(1).run(1, **{"R.lock": True}).run(1, **{"R.lock": False})
    table.terminals.make_safe()
    assert table.at_start == {"4": False}
    assert [level for _, _, level in table.log] == [True, False, True, False]


def test_a_magnet_rests_at_its_limit():
    table = magnet('limit = "2s"').run(11, **{"R.lock": True})
    assert table.log == [(0, "4", True), (2, "4", False), (8, "4", True), (10, "4", False)]


def test_an_economiser_key_feeds_only_a_free_lever_and_cannot_cheat_the_limit():
    table = magnet('key = "pi:5", limit = "2s", rest = "20s"')
    table.chips["pi"].drive("5", False)
    table.run(1).chips["pi"].drive("5", True)
    assert not table.run(1, **{"R.lock": True}).log
    for _ in range(10):
        table.chips["pi"].drive("5", False)
        table.run(0.9).chips["pi"].drive("5", True)
        table.run(0.1)
    on = sum(end - start for (start, _, level), (end, _, _) in pairwise(table.log) if level)
    assert on == pytest.approx(2.02, abs=0.001)


def test_a_two_colour_led_shows_part_way_by_turns():
    table = Table('[loads]\nconsent-in = { type = "two-colour", red = "pi:4", white = "pi:5" }')
    table.run(1, **{"consent-in.white": True}).run(0.35, **{"consent-in.red": True})
    assert [entry[:2] for entry in table.log if entry[2]] == [(0, "5"), (1, "4"), (1.15, "5"), (1.3, "4")]


def test_a_striker_gives_whole_blows():
    table = Table('[loads]\nbell-in = { type = "striker", pin = "pi:4" }')
    table.run(0.001, **{"bell-in": True}).run(1.999, **{"bell-in": False})
    table.run(0.7, **{"bell-in": True}).run(9, **{"bell-in": False})
    assert [time for time, _, _ in table.log] == [0, 0.04, 2, 2.04, 2.5, 2.54]


@pytest.fixture
def wired():
    with Bench(shipped("starter"), RegisterRunner, wirings=loaded(shipped("starter"))) as bench:
        bench.do("pull A\nrestore A")
        yield bench


def test_both_discs_and_clatter_relays_follow_the_crank_step_by_step(wired):
    def seen():
        boxes = ("west", "east")
        discs = [wired.stand.fakes[box]["servos"].outputs["0"] for box in boxes]
        return discs + [wired.world.loads[box].named["clatter"].pulses for box in boxes]

    west, east, *_ = seen()
    way = {1098: 100, 1898: -100}
    for step in range(1, 9):
        wired.do("block start-field turns 1")
        assert seen() == pytest.approx(
            [west + step * way[west], east + step * way[east], step, step], abs=4.5
        )


@pytest.mark.parametrize(
    ("moves", "steps"),
    [("ABab" * 4, 2), ("BAba" * 4, 2), ("ABab" + "BAba", 0), ("Aa" * 20, 0), ("AaABbBaAabBb" * 2, 1)],
    ids=["forward", "backward", "rocked", "one track", "bouncing"],
)
def test_an_encoder_counts_only_the_way_made(wired, moves, steps):
    crank = wired.world.wirings["west"].inputs["west.crank"]
    wired.world.work({"west.start-field.key": True})
    for move in moves:
        wired.stand.drive("west", crank.pin if move in "Aa" else crank.encoder, move.islower())
    wired.world.settle()
    assert wired.stand.ask("west", "status")["details"]["west.start-field"]["step"] == steps


def test_a_centre_off_switch_is_a_lever_with_three_positions(tmp_path):
    station = 'format = 1\nname = "three"\n[box.b]\nlever.L = { positions = ["up", "down"] }\n'
    (tmp_path / "station.toml").write_text(station)
    (tmp_path / "wiring").mkdir()
    (tmp_path / "wiring/b.toml").write_text('format = 1\n[inputs]\n"L.up" = "pi:4"\n"L.down" = "pi:5"')
    with Bench(tmp_path) as bench:
        for low, position in (("4", "up"), ("5", "down"), (None, "normal")):
            for pin in "45":
                bench.stand.drive("b", Pin("pi", pin), pin != low)
            bench.do(f"wait 1s\nexpect L {position}\nexpect b.alarm off")


def many_servos():
    ends = "ends = { normal = 900, reversed = 1900 }"
    arms = ("signal-G8.arm-1", "signal-G9.arm-1", "signal-G1-3.arm-1")
    text = "".join(f'W{n} = {{ type = "servo", pin = "s:{n}", {ends} }}\n' for n in (1, 2, 3))
    for n, arm in enumerate(arms, 4):
        text += f'"{arm}" = {{ type = "servo", pin = "s:{n}", ends = {{ off = 1800, on = 1300 }} }}\n'
    return Table(f"{SERVOS}[loads]\n{text}")


LAID = {f"W{n}.normal": True for n in (1, 2, 3)}


def first_pulses(log):
    first = {}
    for at, pin, width in log:
        if width:
            first.setdefault(pin, (at, width))
    return first


def test_servos_start_in_turn_with_the_arms_first():
    table = many_servos()
    assert [pin for pin, width in table.at_start.items() if width > 1] == ["4"]
    first = first_pulses(table.run(5, **LAID).log)
    assert [first[pin] for pin in "56"] == [(0.05, 1800), (0.1, 1800)]
    assert sorted(first[pin][0] for pin in "123") == [0.15, 0.25, 0.35]


def test_servos_start_in_turn_when_their_board_is_back(monkeypatch):
    table = many_servos().run(5, **LAID)

    def gone():
        raise OSError("gone")

    with monkeypatch.context() as patch:
        patch.setattr(table.chips["s"], "check", gone)
        table.terminals.patrol(table.now, lambda: True)
    table.run(1).log.clear()
    table.terminals.patrol(table.now, lambda: True)
    first = first_pulses(table.run(5).log)
    assert set(list(first)[:3]) == set("456")
    assert [at for at, _ in first.values()] == [6, 6.05, 6.1, 6.15, 6.25, 6.35]


def test_no_arm_leaves_stop_before_the_last_points_have_started_and_arrived():
    table = many_servos().run(5, **LAID, **{"signal-G8.arm-1": True})
    assert min(at for at, pin, width in table.log if pin == "4" and width != 1800) == 0.35 + 1


def test_arms_that_have_started_go_to_stop_together():
    arms = ("signal-G8.arm-1", "signal-G9.arm-1")
    table = many_servos().run(5, **LAID, **dict.fromkeys(arms, True))
    table.log.clear()
    table.run(0, **dict.fromkeys(arms, False))
    assert [(at, pin) for at, pin, _ in table.log] == [(5, "4"), (5, "5")]
