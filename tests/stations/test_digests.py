"""A box with a shipped station works each of its lines with a neighbour that has not been updated."""

import pytest

from conftest import shipped

# As release 2b762bf computes them.
DIGESTS = {
    "st-margrethen": {14020, 42302, 56331},
    "burgdorf": {33509, 33569, 39276, 47758, 55807, 61734},
    "basel-ost": {1551, 3725, 27963, 35706, 41040, 57960, 58107, 63686},
}


@pytest.mark.parametrize("name", DIGESTS)
def test_the_lines_keep_their_digests(name):
    lines = (line for box in shipped(name).boxes.values() for line in box.lines.values())
    assert {line.digest for line in lines} == DIGESTS[name]
