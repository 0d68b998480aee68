import subprocess
import sys

from blockwerk.cli import main
from waiting import until


def test_a_dead_line_is_shown_with_its_cause(tmp_path, capsys):
    box = ["starter", "west", "--state", str(tmp_path), "--language", "en"]
    command = [
        sys.executable,
        "-m",
        "blockwerk",
        "run",
        *box,
        "--pins",
        "mock",
        f"--line=east={tmp_path}/gone",
    ]

    def alarmed():
        status, said = main(["status", *box]), capsys.readouterr().out
        return "ALARM: the line to east is dead\n" in said and f"{tmp_path}/gone" in said and (status, said)

    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as controller:
        try:
            status, said = until(alarmed)
        finally:
            controller.terminate()
    rows = said.splitlines()
    cause = rows[rows.index("  ALARM: the line to east is dead") + 1]
    assert (status, f"{tmp_path}/gone" in cause) == (1, True)
    assert "(white)" in said
