"""The work that a file causes grows as the file does, or else the file is refused."""

import random
import unicodedata

import pytest

from benchmarks.shapes import SHAPES
from blockwerk.catalog import load, load_wiring, shipped_names
from blockwerk.logic.effort import Effort
from blockwerk.reading import document, limits
from blockwerk.reading.problems import InputError, unknown
from blockwerk.reading.textfile import tidy
from blockwerk_hil.scenarios.file import Reader


def write(folder, shape, size):
    for name, text in SHAPES[shape][0](size).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def steps(monkeypatch, installation):
    efforts = []
    monkeypatch.setattr(document, "Effort", lambda steps: efforts.append(Effort(steps)) or efforts[-1])
    load_wiring(load(installation))
    return [limits.STEPS - effort.left for effort in efforts]


@pytest.mark.parametrize(
    "shape",
    [
        "one_lever",
        "same_points",
        "advance_signals",
        "many_keys",
        "lever_star",
        "boxes",
        "blocks",
        "many_loads",
    ],
)
def test_four_times_the_file_is_four_times_the_work(shape, tmp_path, monkeypatch):
    small, large = (sum(steps(monkeypatch, write(tmp_path, shape, size))) for size in (40, 160))
    assert 3 * small < large < 4.2 * small


@pytest.mark.parametrize(
    ("shape", "size"),
    [
        *((shape, 200) for shape in ("one_signal", "one_section", "excludes_all", "together", "table_rows")),
        *(
            (shape, 200)
            for shape in ("one_key", "long_labels", "conditions", "long_ways", "blades", "duties")
        ),
        ("lever_chain", 600),
        ("lamp_chain", 600),
        ("doubling_chain", 60),
        ("dotted_keys", 2000),
    ],
)
def test_what_grows_faster_is_refused_at_the_limit(shape, size, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STEPS", 1_000_000)
    with pytest.raises(InputError, match=r"station\.toml.*more than the limit of work"):
        load(write(tmp_path, shape, size))


@pytest.mark.parametrize("name", shipped_names())
def test_real_stations_are_far_from_the_limit(name, monkeypatch):
    assert max(steps(monkeypatch, name)) < limits.STEPS / 20


def test_a_long_way_takes_no_more_work_for_each_place(tmp_path, monkeypatch):
    def work(size):
        places = [f"p{n}" for n in range(size)]
        (tmp_path / "station.toml").write_text(
            f'format = 1\nname = "t"\nbox.a.route.r = {{ from = "p0", to = "{places[-1]}" }}\n'
            f'[tracks]\nplaces."p{{0..{size - 1}}}" = 1\nruns = "{" ".join(places)}"\n'
        )
        assert [stretch.name for stretch in load(tmp_path).routes["r"].way] == places
        return sum(steps(monkeypatch, tmp_path))

    assert work(2000) < 4.1 * work(500)


@pytest.mark.parametrize("slip", ["ever-number-7123", "Lever-numbr-7123", "Lever-number-7123x"])
def test_a_suggestion_is_found_among_many_names(slip):
    known = [f"Lever-number-{n}" for n in range(9000)]
    assert unknown("lever", slip, known).endswith("did you mean 'Lever-number-7123'?")


def test_a_scenario_is_read_no_further_than_its_first_mistakes(tmp_path):
    with pytest.raises(InputError, match="reading stopped after 200 mistakes") as caught:
        Reader().read(write(tmp_path, "scenario_mistakes", 30) / "t.scenario")
    assert len(caught.value.problems) == 202


def test_accents_are_joined_as_ever_but_a_heap_of_them_is_left_alone():
    chance = random.Random(1)
    text = "".join(chance.choices("aeu \u0323\u0301\u0308\u0f73\u1100\u1161", k=5000))
    assert tidy(text) == unicodedata.normalize("NFC", text)
    heap = "\u0301\u0323" * 1000
    assert tidy(f"u\u0308 a{heap} u\u0308") == f"ü a{heap} ü"
