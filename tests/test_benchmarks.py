"""What `make bench` takes for granted, since nobody would notice it going stale."""

from benchmarks.tenfold import multiplied
from blockwerk.catalog import load, station_file
from conftest import shipped


def test_basel_can_be_copied_under_other_names(station):
    copy = load(station(multiplied(station_file("basel-ost").read_text(), 1)))
    assert copy.boxes.keys() == shipped("basel-ost").boxes.keys()
