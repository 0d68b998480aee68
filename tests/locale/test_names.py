from pathlib import Path

import pytest

from blockwerk.catalog import load, shipped_folder, shipped_names
from blockwerk.interlocking.reasons import explain
from blockwerk.logic.conditions import Because
from blockwerk.logic.names import USUAL
from blockwerk.logic.text import LANGUAGES
from blockwerk.panel.description import describe
from blockwerk.reading.problems import InputError
from blockwerk.templates import folder
from blockwerk_hil.scenarios.file import Reader
from english import english_in

TOURS = [
    *(shipped_folder() / "stations" / name / "demo.scenario" for name in shipped_names()),
    *sorted(Path(folder.__file__).parent.glob("*/demo.scenario")),
]
STATION = """
format = 1
name = "shed"
[box.cabin]
signal.signal-A = {}
route.a = { signal = "signal-A" }
section.track-1 = {}
sensor.mains = {}
key.ask-yard.label.de = "Anfrage Rbf"
bell.bell-north = { rings = "ask-yard down", label.de = "Wecker Nord" }
lever.R = { positions = ["to-zuerich", "b"] }
"""


@pytest.mark.parametrize(
    ("name", "german"),
    [
        ("track-1", "Gleis 1"),
        ("Track_1", "Gleis 1"),
        ("signal-B-A4-5", "Signal B-A4-5"),
        ("start-field", "Anfangsfeld"),
        ("from-west", "von Westen"),
        ("to-olten", "nach Olten"),
        ("a-1", "a-1"),
        ("ausfahrt_nord", "ausfahrt_nord"),
        ("tracker", "tracker"),
    ],
)
def test_the_railway_words_of_a_name_are_translated_and_the_english_stays(name, german):
    assert USUAL.of(name)[:2] == (name, german)


def test_a_users_station_reads_well_and_its_glossary_comes_first(station):
    def german(glossary):
        installation = load(str(station(STATION + glossary)))
        parts = ("signal-A", "track-1", "mains", "ask-yard", "bell-north")
        lever = installation.parts["cabin.R"].describe({"cabin.R": "to-zuerich"})
        assert lever.en == "R stands at to-zuerich"
        titles = [installation.parts[f"cabin.{name}"].title.de for name in parts]
        return [installation.boxes["cabin"].label.de, *titles, lever.de]

    usual = german("")
    assert usual == [
        *("Stellwerk", "Signal A", "Isolierung „Gleis 1“", "Melder „Ortsnetz“"),
        *("Taste „Anfrage Rbf“", "Wecker Nord", "R steht auf nach Zuerich"),
    ]
    own = german('[glossary]\nzuerich = "Zürich {HB}"\nTrack.de = "Geleise"')
    assert set(own) - set(usual) == {"Isolierung „Geleise 1“", "R steht auf nach Zürich {HB}"}


@pytest.mark.parametrize("entry", ['"a b" = "x"', "a = 1", 'a.xx = "x"', 'a = ""'])
def test_a_mistake_in_the_glossary_is_named(station, entry):
    with pytest.raises(InputError, match=r"station.toml:1[23]: '(glossary|a b)'"):
        load(str(station(f"{STATION}[glossary]\n{entry}")))


def test_a_word_of_the_glossary_that_is_in_no_name_gets_a_warning(station):
    glossary = '[glossary]\nzuerich = "Zürich"\nCabin = "Hütte"\ntrac = "Gleis"'
    warnings = load(str(station(STATION + glossary))).warnings
    assert [(each.line(), each.message) for each in warnings] == [(15, "no name has the word 'trac'")]


def said(message, language):
    """All that a browser would show of it in that language."""
    if isinstance(message, dict) and "en" in message:
        yield message.get(language, message["en"])
    elif isinstance(message, dict | list | tuple):
        for each in message.values() if isinstance(message, dict) else message:
            yield from said(each, language)


def own_words(condition):
    if isinstance(condition, Because) and condition.reason:
        yield condition.reason
    for term in getattr(condition, "terms", [condition.term] if hasattr(condition, "term") else []):
        yield from own_words(term)


@pytest.mark.parametrize("tour", TOURS, ids=lambda tour: tour.parent.name)
def test_no_english_is_left_in_the_page_the_reasons_or_the_logbook(tour):
    scenario = Reader().read(tour)
    installation = scenario.installation
    parts = installation.parts
    texts = [duty.text for part in parts.values() for each in part.duties.values() for duty in each]
    with scenario.open_bench("virtual") as bench:
        for _, step, _ in scenario.lines:
            if step:
                bench.perform(step)
        states = bench.world.all_states()
        texts += [note.text for _, note in bench.world.notes()]
    for part in parts.values():
        texts.append(part.describe(states))
        for guard in part.guards.values():
            texts += [*own_words(guard), explain(guard, states, parts)]
    page = describe(installation)
    names = [part.local for part in parts.values() if "." not in part.local]
    names += [*installation.boxes, *installation.routes, *installation.tracks.stretches]
    for language in LANGUAGES[1:]:
        shown = {*said(page, language), *(text.say(language) for text in texts if text)}
        assert english_in(shown, language, names) == {}, language
    assert english_in(said(page, "en"), "de", names)
