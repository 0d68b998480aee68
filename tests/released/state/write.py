"""Run with the Python of a release: plays each story, kills the controllers, and packs their folders."""

import json
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from blockwerk_hil import Bench

HERE = Path(__file__).parent


def anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


with tarfile.open(sys.argv[1], "w:xz") as archive, TemporaryDirectory() as scratch:
    for story in sorted(HERE.glob("stories/*.scenario")):
        first, _, steps = story.read_text().partition("\n")
        name = first.split()[1]
        with Bench(story.parent / name if "/" in name else name, "processes") as bench:
            bench.do(steps)
            seen = {"inputs": bench.world.inputs, "states": bench.world.all_states()}
            seen["logbook"] = [(box, note.text.en) for box, note in bench.world.notes()]
            (file := Path(scratch, "seen.json")).write_text(json.dumps(seen))
            archive.add(file, f"{story.stem}/seen.json", filter=anonymous)
            for box in bench.installation.boxes:
                bench.world.power_off(box)
                archive.add(bench.stand.state_folder(box), f"{story.stem}/{box}", filter=anonymous)
