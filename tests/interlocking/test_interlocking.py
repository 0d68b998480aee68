import pytest
from transitions import Machine

from blockwerk.interlocking.interlocking import Interlocking
from blockwerk.interlocking.stored import Kept
from blockwerk.logic.text import Text
from blockwerk_hil import RefusedError
from conftest import shipped


def running(stored=None, box="mett"):
    interlocking = Interlocking(shipped("biel-mett").boxes[box], stored or {})
    interlocking.start({})
    return interlocking


@pytest.mark.parametrize("name", ["biel.consent-in", "biel.route-lock-out", "biel.G8", "biel.G8.lock"])
def test_fields_and_lever_locks_are_models_of_transitions_machines(name):
    interlocking = running(box="biel")
    model = interlocking.mechanisms[name]
    machine = interlocking.machines[model.part.table]
    assert isinstance(machine, Machine)
    assert model in machine.models
    assert set(machine.events) == {move.event for move in model.part.table.moves}


def test_the_machine_itself_holds_the_guard():
    interlocking = running()
    interlocking.confirm()
    assert interlocking.mechanisms["mett.F"].trigger("pull reversed") is False
    assert interlocking.mechanisms["mett.f"].trigger("pull reversed") is True


@pytest.mark.parametrize(
    ("before", "step", "reason"),
    [
        (
            "set f\nblock mett.consent-in\nprepare out-3\npull biel.out-3",
            "pull biel.G1-3",
            Text(
                "G1-3 is locked: route lock 'Ausfahrt' has not been pressed",
                "G1-3 ist verschlossen: Festlegefeld „Ausfahrt“ ist nicht gedrückt",
            ),
        ),
        (
            "unseal mett.consent-in\nprepare f\npull mett.f",
            "hand mett.consent-in",
            Text(
                "field 'Einfahrt von Biel RB' is locked: F has not been pulled",
                "Blockfeld „Einfahrt von Biel RB“ ist verschlossen: F ist nicht umgelegt",
            ),
        ),
        (
            "set f",
            "pull mett.W21",
            Text("W21 is locked: f is reversed", "W21 ist verschlossen: f ist umgelegt"),
        ),
        (
            "set f\nline cut biel mett",
            "block mett.consent-in",
            Text(
                "field 'Einfahrt von Biel RB' gets no current: the line to biel is dead",
                "Blockfeld „Einfahrt von Biel RB“ erhält keinen Strom: "
                "die Leitung nach Biel RB, Stellwerk I ist unterbrochen",
            ),
        ),
    ],
)
def test_a_refusal_says_why_in_both_languages(biel, before, step, reason):
    biel.do(before)
    with pytest.raises(RefusedError) as refusal:
        biel.do(step)
    assert refusal.value.reason[:2] == reason[:2]


def test_an_event_looks_only_at_what_depends_on_it(monkeypatch):
    interlocking = running(box="biel")
    interlocking.confirm()
    reviewed, review = [], interlocking._review
    monkeypatch.setattr(interlocking, "_review", lambda name: reviewed.append(name) or review(name))
    interlocking.sense("biel.W3", True)
    assert "biel.out-1.lock" in reviewed
    assert not {"biel.in-6.lock", "biel.signal-G8", "biel.bell-in"} & set(reviewed)


def kept_after(*terminals):
    interlocking = running()
    interlocking.confirm()
    for terminal in terminals:
        interlocking.sense(terminal, True)
    return interlocking.take().kept


def test_inputs_without_a_pin_stand_as_they_were_stored():
    again = running(kept_after("mett.f", "mett.consent-in.seal"))
    assert (again.states["mett.f"], again.states["mett.consent-in.seal"]) == ("reversed", "unsealed")
    assert again.states["mett.f.lock"] == "free"


def test_an_edit_that_removes_something_at_rest_keeps_the_rest():
    again = running(kept_after("mett.f") | {"mett.W99": Kept("lever", "normal", True, {})})
    assert (again.states["mett.f"], again.states["mett.position"]) == ("reversed", "known")
    assert again.take().kept["mett.W99"] is None


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("mett.old-lock", Kept("route-lock", "pressed", False, {})),
        ("mett.W21", Kept("lever", "north", False, {})),
        ("mett.consent-in", Kept("field, normally free, with biel.other", "blocked", False, {})),
    ],
)
def test_an_edit_that_takes_away_something_in_use_locks_the_box(name, kept):
    again = running(kept_after("mett.f") | {name: kept})
    assert (again.states["mett.f"], again.states["mett.position"]) == ("reversed", "lost")
    assert any(name in note.text.en and kept.state in note.text.en for note in again.take().notes)


def test_a_hardware_fault_holds_signals_at_stop_until_they_are_cleared_afresh(starter):
    interlocking = starter.stand.controllers["east"].interlocking
    starter.do("pull B\nexpect signal-B proceed")
    interlocking.fault("chip x1", Text.plain("chip x1 does not answer"))
    starter.do("wait 1s\nexpect signal-B stop\nexpect east.alarm on\nrestore B\npull B\nexpect signal-B stop")
    interlocking.fault("chip x1", None)
    starter.do(
        "wait 1s\nexpect signal-B stop\nexpect east.alarm off\nrestore B\npull B\nexpect signal-B proceed"
    )


def test_a_callback_on_a_machine_hears_of_its_moves(starter):
    interlocking, heard = starter.stand.controllers["west"].interlocking, []
    machine = interlocking.machines[interlocking.box.parts["west.signal-A"].table]
    machine.after_state_change = lambda event: heard.append(event.model.state)
    starter.do("pull west.A\nrestore west.A")
    assert heard == ["aspect-1", "dropped", "stop"]
