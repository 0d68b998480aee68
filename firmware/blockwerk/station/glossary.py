"""A station's own words for what its names are made of."""

from blockwerk.interlocking.installation import Installation
from blockwerk.logic.effort import spend
from blockwerk.logic.names import USUAL, Names, spelt
from blockwerk.reading.document import Entry
from blockwerk.reading.keys import NAME
from blockwerk.station.draft import COMMON, Draft


def read_names(top: Entry) -> Names:
    if "glossary" not in top:
        return Names()
    entry = top.inner("glossary", dict.fromkeys(top.values["glossary"], COMMON["label"]))
    for word in entry.values:
        if not NAME.fullmatch(word):
            entry.fail(f"'{word}' cannot be part of a name: use letters, digits, '_' and inner '-'", word)
    return Names({word: text for word in entry.values if (text := entry.label(word, USUAL.of(word)))})


def doubt_unused(draft: Draft, top: Entry, installation: Installation) -> None:
    """It is likely to be misspelt."""
    if "glossary" not in top:
        return
    states = {state for part in draft.parts.values() for state in part.table.states}
    names = (*draft.parts, *draft.routes, *installation.tracks.stretches, *states)
    written = "".join(f"-{spelt(name)}-" for name in names).replace(".", "--")
    for word in top.values["glossary"]:
        spend(len(written) // 200)
        if f"-{spelt(word)}-" not in written:
            draft.warn(top, f"no name has the word '{word}'", "glossary", word)
