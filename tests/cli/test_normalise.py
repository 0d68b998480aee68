"""`blockwerk normalise`, on real controllers."""

import io

from blockwerk_hil import Bench
from command_line import blockwerk as blockwerk


def test_it_asks_first_says_what_is_left_and_is_logged(blockwerk, monkeypatch):
    with Bench("starter", "processes") as bench:
        west, east = (["starter", box, "--state", bench.stand.state_folder(box)] for box in ("west", "east"))
        bench.do("pull A")
        for answer in ("", "\n", "no\n"):
            monkeypatch.setattr("sys.stdin", io.StringIO(answer))
            said = blockwerk("normalise", *west, status=1)
            assert "Is no train under way?" in said
            assert "Nothing was changed" in said
        bench.do("wait 50ms\nexpect signal-A proceed")
        assert "normalised" not in blockwerk("log", *west)

        monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
        said = blockwerk("normalise", *west)
        assert "waits until box east is normalised too\n  put A back" in said
        bench.do("wait 50ms\nexpect signal-A stop\nrestore A\nrefuse pull A")
        assert "?" not in blockwerk("normalise", *east, "--yes")
        bench.do("wait 50ms\npull A\nexpect signal-A proceed")
        assert all("was normalised" in blockwerk("log", *box, "--only", "hand") for box in (west, east))


def test_nobody_is_asked_about_a_box_that_does_not_run(blockwerk):
    assert "?" not in blockwerk("normalise", "starter", "west", status=1)
