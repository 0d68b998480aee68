"""One of our boxes before scripted FREMO peers, and what its signalman does there."""

from functools import partial

from blockwerk_hil import Bench
from blockwerk_hil.benches.fremo import FremoRunner
from blockwerk_hil.campaigns.fremo import SINGLE_TRACK
from conftest import shipped

DEPART = "pull A\nexpect signal-A proceed\nrestore A\nblock start"
ARRIVE = "pull B\naxles 2 K\nwait 5s\nrestore B\nblock end"


def facing(installation, box, neighbour, *peers, confirm=True, reminders=False):
    bench = Bench(shipped(installation), partial(FremoRunner, box, neighbour, peers, reminders=reminders))
    bench.do(f"power off {neighbour}" + f"\nconfirm {box}\nwait 3s" * confirm)
    return bench


def single(peer, reminders=False):
    """We hold the permission, and the line is clear."""
    bench = facing(SINGLE_TRACK, "here", "there", peer, reminders=reminders)
    if peer.holds:
        said(bench, peer.hand_over)
    peer.take()
    return bench


def said(bench, deed, *data):
    deed(*data)
    bench.do("wait 600ms")


def logged(bench, text):
    return sum(text in note.text.en for note in bench.stand.cards[bench.stand.box].logbook)


def disputed(bench):
    states = bench.world.states(bench.stand.box)
    return {name.split(".")[1] for name, state in states.items() if state == "disputed"}


def by_hand(bench, field, times=1):
    bench.do(f"unseal {field}\n" + f"hand {field}\n" * times + f"reseal {field}")


def restart(bench):
    bench.do(f"power off {bench.stand.box}\npower on {bench.stand.box}")
