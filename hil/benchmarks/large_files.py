"""Time and memory of each command on each shape of large file: `python -m benchmarks.large_files`."""

import argparse
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.shapes import SHAPES, Files

SECONDS, MEBIBYTES = 10, 1024
_STATION = ("check .", "table .", "wiring . --out sheets", "run . a --pins mock --state state")


def _bounded() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS + 2,) * 2)
    resource.setrlimit(resource.RLIMIT_AS, (2 * MEBIBYTES << 20,) * 2)


def _measure(python: str, command: str, folder: Path) -> tuple[float, float, int, str]:
    """Seconds of processor time, peak MiB, the exit status and the last words. `run` ends once it is up."""
    with (folder / "said").open("w+b") as said:
        words = [python, "-m", "blockwerk", *command.split()]
        process = subprocess.Popen(words, cwd=folder, stdout=said, stderr=said, preexec_fn=_bounded)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            if any(file.is_socket() for file in folder.glob("state/*")):
                process.terminate()
                ended = os.wait4(process.pid, 0)
                break
            time.sleep(0.05)
        _, status, used = ended
        process.returncode = os.waitstatus_to_exitcode(status)
        said.seek(max(0, said.seek(0, os.SEEK_END) - 2000))
        last = said.read().decode(errors="replace").strip().rpartition("\n")[2]
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, process.returncode, last


def _commands(files: Files) -> Iterator[str]:
    if "t.csv" in files:
        yield "import t.csv --out made"
    else:
        yield from ["test t.scenario"] if "t.scenario" in files else _STATION


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", metavar="SHAPE[:SIZE]", default=list(SHAPES))
    parser.add_argument("--python", default=sys.executable, help="that of another Blockwerk, to compare")
    parser.add_argument("--first", action="store_true", help="only the first command for each shape")
    arguments, missed = parser.parse_args(), 0
    for wanted in arguments.shapes:
        name, _, given = wanted.partition(":")
        shape, size = SHAPES[name]
        files = shape(size := int(given or size))
        with TemporaryDirectory() as folder:
            for file, text in files.items():
                Path(folder, file).parent.mkdir(exist_ok=True)
                Path(folder, file).write_text(text, encoding="utf-8")
            for command in _commands(files):
                seconds, memory, status, last = _measure(arguments.python, command, Path(folder))
                miss = seconds > SECONDS or memory > MEBIBYTES or status not in (0, 2)
                missed += miss
                verdict = "MISSED" if miss else "refused" if status else "read"
                figures = f"{name:<18}{size:>8} {command.split()[0]:<7}{seconds:5.1f} s{memory:6.0f} MiB"
                print(f"{figures}  {verdict}  {last[:90] if status else ''}".rstrip(), flush=True)
                if arguments.first or (status and command == _STATION[0]):
                    break  # the others read the same files first
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
