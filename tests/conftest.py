import os
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from blockwerk.catalog import load
from blockwerk_hil import Bench

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Whatever the machine speaks, the commands and the processes that tests start speak English.
for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES"):
    os.environ.pop(variable, None)
os.environ["LANG"] = "C.UTF-8"

shipped = cache(load)
collect_ignore = ["linux"]  # `make test-linux` names it


@pytest.fixture
def biel():
    """Biel-Mett on the virtual bench."""
    with Bench(shipped("biel-mett")) as bench:
        yield bench


@pytest.fixture
def starter():
    with Bench(shipped("starter")) as bench:
        yield bench


@pytest.fixture
def station(tmp_path):
    """Writes a station file, and gives its path."""

    def write(text):
        (tmp_path / "station.toml").write_text(text)
        return tmp_path / "station.toml"

    return write


def states_at_rest(bench):
    """All states, as they will be once the two minutes of the watches for late axles are over."""
    states = bench.world.all_states().items()
    return {name: "idle" if ".late-axles-" in name and state == "final" else state for name, state in states}
