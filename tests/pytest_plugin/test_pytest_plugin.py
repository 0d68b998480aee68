import shutil

import pytest

from blockwerk.catalog import shipped_folder
from rigs import WEST, rig_file

pytest_plugins = ["pytester"]

MARKED = """
    import pytest

    @pytest.mark.installation("starter")
    def test_lever(bench):
        bench.do("pull A\\nexpect signal-A proceed")
        print("on a", type(bench.stand).__name__)
"""


@pytest.fixture
def run(pytester, monkeypatch):
    """In a process of its own, with no plugin but ours."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    return lambda *arguments: pytester.runpytest_subprocess("-p", "blockwerk", "--strict-markers", *arguments)


def test_scenarios_and_fixture_with_their_failures(pytester, run):
    pytester.makefile(
        ".scenario",
        good="installation starter\npull A",
        wrong="installation starter\npull A\nrestore A\nforce pull A\nexpect signal-A proceed",
        bad="installation starter\npull Z",
    )
    shutil.copy(shipped_folder() / "stations/starter/station.toml", pytester.mkdir("mine"))
    pytester.makepyfile(
        test_marked=MARKED,
        test_lost="def test_lost(bench): pass",
        **{"mine/test_near": "def test_near(bench): bench.do('pull B\\nexpect signal-B stop')"},
    )
    result = run("--blockwerk-vcd=traces", "--junitxml=junit.xml")
    result.assert_outcomes(passed=2, failed=3, errors=1)
    result.stdout.fnmatch_lines(
        [
            "there is no station.toml above test_lost.py*",
            "*bad.scenario:2: unknown lever 'Z'*",
            "*StepError: east.signal-B is aspect 1, not stop",
            "*Last events on the bench*",
            "* s  step  pull B",
            "*wrong.scenario:5: expect signal-A proceed: west.signal-A is stop, not proceed",
            "* s  in    west.A on (pi:4 low)",
            "* s  log   west alarm: *",
            "The trace of the pins is in *wrong-*.vcd",
        ]
    )
    assert len(list(pytester.path.glob("traces/*.vcd"))) == 2
    assert 'name="reaction_max_ms" value="20.0"' in (pytester.path / "junit.xml").read_text()


def test_on_a_rig(pytester, run):
    pytester.makepyfile(MARKED)
    pytester.makefile(".scenario", "installation starter\npull A\nexpect signal-A proceed")
    result = run("-s", f"--blockwerk-bench={rig_file(pytester.path)}")
    result.assert_outcomes(passed=2)
    result.stdout.fnmatch_lines(["*on a RigRunner"])


def test_a_rig_that_is_not_there_fails_and_never_skips(pytester, run):
    pytester.makepyfile(MARKED)
    pytester.makefile(".scenario", "installation starter\npull A")
    rig = rig_file(pytester.path, WEST, ("power =", 'via = "./no-such-ssh"\npower ='))
    result = run(f"--blockwerk-bench={rig}")
    result.assert_outcomes(failed=1, errors=1)
    result.stdout.fnmatch_lines(["west cannot be reached*"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--blockwerk-bench=proceses", "did you mean 'processes'?"),
        ("--blockwerk-bench=missing.toml", "missing.toml: cannot be read"),
        ("--blockwerk-bench=rig.toml -p xdist -n 2", "one test at a time"),
    ],
)
def test_a_bench_that_cannot_be_had_ends_the_run(pytester, run, arguments, words):
    rig_file(pytester.path)
    result = run(*arguments.split())
    assert (result.ret, words in result.stderr.str()) == (pytest.ExitCode.USAGE_ERROR, True)


def test_other_projects_do_not_pay_for_it(pytester, run):
    pytester.makepyfile("""
        import sys

        def test_light():
            assert "blockwerk_hil.pytest_plugin" in sys.modules
            assert not {"blockwerk_hil.bench", "gpiozero", "transitions", "vcd"} & sys.modules.keys()
    """)
    run().assert_outcomes(passed=1)
