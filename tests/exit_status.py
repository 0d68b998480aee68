"""Runs the `blockwerk` command in a scratch folder, for its exit status and what it said."""

import pytest

from blockwerk.cli import main


@pytest.fixture
def blockwerk(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setenv("LC_ALL", "C")
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            status = exit_.code
        return status, "".join(capsys.readouterr())

    return run
