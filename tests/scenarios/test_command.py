import pytest

from exit_status import blockwerk as blockwerk


@pytest.mark.parametrize(
    ("steps", "status", "words"),
    [
        ("expect signal-F stop", 0, "1 passed, 0 failed"),
        (
            "expect signal-F proceed",
            1,
            "a.scenario:2: expect signal-F proceed: mett.signal-F is stop, not proceed",
        ),
        ("pull F", 1, "F is locked: f has not been pulled"),
        ("refuse pull f", 1, "nothing prevented 'pull f'"),
        ("refuse run f\npower off mett\nexpect mett.f normal", 1, "a.scenario:4:"),
        ("expect signal-f stop", 2, "a.scenario:2: unknown name 'signal-f'; did you mean 'signal-F'?"),
        ("refuse pull G99", 2, "did you mean 'G9'?"),
        ("refuse pul F", 2, "did you mean 'pull'?"),
        ("refuse set out-4", 2, "unknown route 'out-4'"),
        ("refuse block route-lock-in", 2, "is a route-lock, but this step needs a block field"),
        ("refuse expect signal-F proceed", 2, "write this step as"),
        ("block consent-in", 2, "could be biel.consent-in or mett.consent-in"),
        ("expect signal-F white", 2, "unknown state of mett.signal-F"),
        ("expect signal-F proceed\naxles many K6", 2, "'many' must be a number"),
        ("wait 2", 2, "write this step as: wait 2s"),
        ("# nothing", 2, "there is no step"),
    ],
)
def test_exit_status_of_a_scenario(blockwerk, tmp_path, steps, status, words):
    (tmp_path / "a.scenario").write_text(f"installation biel-mett\n{steps}\n")
    found, said = blockwerk("test", ".")
    assert (found, words in said) == (status, True), said


def test_a_failure_can_be_told_in_german(blockwerk, tmp_path):
    (tmp_path / "a.scenario").write_text("format 1\ninstallation biel-mett\npull F\n")
    assert (
        "F ist verschlossen: f ist nicht umgelegt" in blockwerk("test", "a.scenario", "--language", "de")[1]
    )
