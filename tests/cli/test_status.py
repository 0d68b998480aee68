import subprocess
import sys
import time

from blockwerk.cli import main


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
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as controller:
        deadline, said = time.monotonic() + 30, ""
        while "ALARM: the line to east is dead\n" not in said and time.monotonic() < deadline:
            time.sleep(0.2)
            status, said = main(["status", *box]), capsys.readouterr().out
        controller.terminate()
    rows = said.splitlines()
    cause = rows[rows.index("  ALARM: the line to east is dead") + 1]
    assert (status, f"{tmp_path}/gone" in cause) == (1, True)
    assert "(white)" in said
