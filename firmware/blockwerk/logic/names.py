"""What `track-1` is called in other languages: its railway words are translated, and the rest stays."""

import re
from collections.abc import Iterator, Mapping

from blockwerk.logic.text import LANGUAGES, Text, translated

CONTEXT = "name"  # of the catalogue's entries for these words


def vocabulary(english: str) -> dict[str, Text]:
    """`make words` puts each word of the call into the catalogues."""
    return {word: translated(word, CONTEXT) for word in english.split()}


_RAILWAY = vocabulary("""
    acknowledge advance alarm announced answer apply arm arrival arrow ask aux back barrier barriers bay
    bell block-post bolt both box brake branch bridge bypass cabin call called catenary change-over check
    clear closed command consent consent-lock contact control counter counter-key crank crossing daylight
    depart departure departure-lock depot derailer despatch disc distant distants down east east-track
    emergency end end-field engine-shed entries entry exit exits fast fiddle-yard field from from-east
    from-north from-south from-west give good goods goods-shed goods-yard green group halt hardware
    headshunt held home hump in indicator inductor inner junction key knob lamp lantern lanterns left
    lever light lighting line line-bell local-supply lock loop magnet main main-line mains middle mirror
    night normal north offered office open open-line orange order out outer passed permission platform
    points position post pulled rectifier red release released repeater reported request reversed right
    ring road route route-lock route-release sand-drag section sent sequence set shed shunt shunting
    siding signal signals single-line slow south spare spent spur staging start start-field starter
    station stop stopped supply switch through to to-east to-north to-south to-west track tunnel turntable
    up used warehouse watch west west-track white window yard yellow
""")
_HYPHEN = re.compile("[-_]")


class Names:
    """The names of one installation. English shows them as they are written."""

    def __init__(self, glossary: Mapping[str, Text] | None = None) -> None:
        self._words = _RAILWAY | {spelt(word): text for word, text in (glossary or {}).items()}
        self._longest = max(word.count("-") for word in self._words) + 1
        self._found: dict[str, Text] = {}
        self.box_labels: dict[str, Text] = {}

    def of(self, name: str) -> Text:
        if name not in self._found:
            pieces = list(self._pieces(name))
            if all(isinstance(piece, str) for piece in pieces):
                self._found[name] = Text.plain(name)
            else:
                self._found[name] = Text(name, *(_joined(pieces, language) for language in LANGUAGES[1:]))
        return self._found[name]

    def has_words(self, name: str) -> bool:
        return set(self.of(name)) != {name}

    def box_label(self, name: str) -> Text:
        return self.box_labels.get(name, self.of(name))

    def box(self, name: str) -> Text:
        """For use in a sentence."""
        return Text(name, *self.box_label(name)[1:])

    def place(self, name: str) -> Text:
        """A stretch of the plan, whose name may begin with its box."""
        return Text(name, *self.of(name.rpartition(".")[2])[1:])

    def _pieces(self, name: str) -> Iterator[Text | str]:
        """The longest run of words that is known, each time."""
        words = _HYPHEN.split(name)
        while words:
            for count in range(min(self._longest, len(words)), 0, -1):
                if known := self._words.get("-".join(words[:count]).lower()):
                    break
            yield known or words[0]
            del words[:count]


def spelt(word: str) -> str:
    """As it is looked up."""
    return _HYPHEN.sub("-", word).lower()


def _joined(pieces: list[Text | str], language: str) -> str:
    """`B-A4-5` stays in one piece, and a longer word that is not known is taken for a place."""
    said = ""
    for before, piece in zip([None, *pieces], pieces, strict=False):
        said += "-" if isinstance(before, str) and isinstance(piece, str) else " "
        if isinstance(piece, Text):
            said += piece.say(language)
        else:
            said += piece.capitalize() if len(piece) > 3 and piece.isalpha() and piece.islower() else piece
    return said.strip()


USUAL = Names()  # without a station's own words
