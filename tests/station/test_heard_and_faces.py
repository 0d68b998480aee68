"""Mistakes in `heard` entries and in advance signals that face a way."""

import pytest

from blockwerk.reading.problems import InputError
from blockwerk.station.file import read_station

HEAD = 'format = 1\nname = "x"\n[box.west]\nlever.B = {}\n[box.cabin]\nlever.A = {}\nsection.S = {}\n'
ADVANCE = 'shunting-signal.signal-V = { key = "V", falls_at = "S" }\n'
DIAMONDS = ", ".join(f'"W{n}+ X{n}+ W{n + 1}", "W{n}- X{n}-"' for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('heard.H = { unless = "A normal" }', "one other box"),
        ('heard.H = { unless = "A normal and west.B normal" }', "one other box"),
        (
            f'{ADVANCE}points."{{W,X}}{{0..40}}" = {{}}\n[tracks]\n'
            f'runs = ["signal-V> S W0", {DIAMONDS}, "W40+ X40+", "W40- X40-"]',
            "limit|too",
        ),
    ],
    ids=["own box", "two boxes", "endless ways"],
)
def test_it_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "station.toml").write_text(HEAD + text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_station(tmp_path / "station.toml")
