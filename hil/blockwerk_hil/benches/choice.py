"""Finds the bench that was asked for, and never another."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from blockwerk.reading.problems import InputError, unknown
from blockwerk_hil.benches.interface import StandMaker
from blockwerk_hil.benches.processes import ProcessStand
from blockwerk_hil.benches.registers import RegisterStand
from blockwerk_hil.benches.virtual import VirtualStand
from blockwerk_hil.rig.file import read_rig
from blockwerk_hil.rig.session import Rig

STANDS: Mapping[str, StandMaker] = {
    "virtual": VirtualStand,
    "registers": RegisterStand,
    "processes": ProcessStand,
}


@contextmanager
def open_bench(choice: str | Path) -> Iterator[StandMaker]:
    if isinstance(choice, str) and choice in STANDS:
        yield STANDS[choice]
    elif isinstance(choice, str) and "." not in choice and "/" not in choice:
        raise InputError(unknown("bench", choice, [*STANDS, "RIG_FILE.toml"]))
    else:
        with closing(Rig(read_rig(Path(choice)))) as rig:
            yield rig
