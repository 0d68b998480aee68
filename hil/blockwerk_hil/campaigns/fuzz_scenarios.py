"""Mangled copies of the shipped scenarios: each is read, or refused with its file and a line that exists."""

import tempfile
from collections import Counter
from pathlib import Path
from random import Random

from blockwerk.catalog import shipped_folder
from blockwerk.reading.problems import InputError
from blockwerk_hil.campaigns.campaign import BreachError, Figures
from blockwerk_hil.scenarios.file import Reader
from blockwerk_hil.steps.parser import usage

_ODD = [
    *(
        "",
        "#",
        ".",
        "..",
        "*",
        "{}",
        "{0}",
        "%s",
        "\\",
        "'",
        "\t",
        "\x0b",
        "\x1b[2J",
        "\u2028",
        "\ufeff",
        "ß",
        "İ",
    ),
    *(
        "-1",
        "0",
        "1e999s",
        "nan",
        "infs",
        "-2s",
        "1_0s",
        "²",
        "٣",
        "٣s",
        "9" * 5000,
        "9" * 400 + "s",
        "x" * 300,
    ),
    *("refuse " * 2000, "force " * 2000, "format", "installation"),
]
_LINES = 6  # of a scenario, since each is read by itself


def _mangle(lines: list[str], words: list[str], chance: Random) -> bytes:
    for _ in range(chance.randint(1, 3)):
        row = chance.randrange(len(lines)) if chance.random() < 0.1 else chance.randrange(1, len(lines))
        line = lines[row].split()
        at, word = chance.randint(0, len(line)), chance.choice(chance.choice([words, words, _ODD]))
        if line and chance.random() < 0.2:
            word = chance.choice(line) + chance.choice(["", "."]) + word
        line[at : at + chance.choice([0, 1, 1, 9])] = [word]
        lines[row] = " ".join(line)
    encoding = chance.choice(["utf-8"] * 8 + ["utf-16", "utf-16-be", "cp1252"])
    data = chance.choice(["\n", "\r\n", "\r"]).join(lines).encode(encoding, "replace")
    if chance.random() < 0.05:
        at = chance.randrange(len(data))
        data = data[:at] + chance.randbytes(3) + data[at + chance.randrange(50) :]
    return data


def run(size: int, seed: int) -> Figures:
    chance, figures, reader = Random(seed), Counter[str](), Reader()
    verbs = " ".join(usage()).replace("|", " ").split()
    steps: dict[str, list[str]] = {}
    for file in sorted(shipped_folder().glob("stations/*/scenarios/*.scenario")):
        lines = (line.partition("#")[0].strip() for line in file.read_text("utf-8").splitlines())
        steps.setdefault(file.parent.parent.name, []).extend([line for line in lines if line][1:])
    words = {name: [*verbs, *" ".join(lines).split()] for name, lines in steps.items()}
    with tempfile.TemporaryDirectory(prefix="blockwerk-") as scratch:
        path = Path(scratch, "mangled.scenario")
        for _ in range(size):
            name = chance.choice(list(steps))
            data = _mangle(
                [f"installation {name}", *chance.choices(steps[name], k=_LINES)], words[name], chance
            )
            path.write_bytes(data)
            try:
                reader.read(path)
                figures["read"] += 1
            except InputError as error:
                figures["refused"] += 1
                last = data.count(b"\n") + data.count(b"\r") + 1
                if not error.problems or not all(p.file and (p.line or 0) <= last for p in error.problems):
                    raise BreachError(f"'{error}' does not name its place, for {data[:400]!r}") from None
            except Exception as error:
                raise BreachError(f"{error!r} for {data[:400]!r}") from error
    return figures
