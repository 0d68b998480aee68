import pytest
from playwright.sync_api import expect

from browsing import serving
from english import english_in

# Also what is folded away, and what only a screen reader or a resting mouse is told.
_ALL_WORDS = """() => [...document.querySelectorAll("body :not(style, noscript)")].flatMap((element) => [
  ...[...element.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE).map((node) => node.data),
  element.ariaLabel ?? "",
  element.title ?? "",
])"""


@pytest.mark.long
def test_the_largest_station_fits_in_german_and_french_and_shows_no_english(visit):
    with serving("demo", "basel-ost", "--no-browser") as running:
        you = visit(running.link, locale="de-CH")
        for language, note in (("de", "Sprachmodell"), ("fr", "modèle de langue")):
            expect(you.page.locator("#translated")).to_contain_text(note)
            assert english_in(you.page.evaluate(_ALL_WORDS), language) == {}
            assert you.misfits() == []
            you.page.locator("#language").click()
        expect(you.page.locator("#translated")).to_have_count(0)
