"""What the headings of a locking table mean, in English and German."""

import re
from functools import lru_cache

_SPELLINGS = {
    "route": "route routes routename routeid routeno routenumber fahrstrasse fahrstrassen fahrweg fahrwege "
    "zugstrasse zugstrassen zugfahrstrasse zugfahrstrassen fahrstr fstr fs fahrt zugfahrt",
    "signal": "signal signals signale hauptsignal hauptsignale startsignal entrysignal entrancesignal "
    "mainsignal signalno sig",
    "aspect": "aspect aspects signalaspect indication arms fahrbegriff begriff signalbegriff signalbild "
    "fahrtbegriff flügel signalstellung",
    "excludes": "excludes exclude exclusion exclusions conflict conflicts conflictswith conflictingroutes "
    "conflicting opposingroutes routeslocked locksroutes locksout ausschluss ausschlüsse schliesstaus "
    "ausgeschlossen feindlich feindlichefahrstrassen feindlichefahrten ausgeschlossenefahrstrassen "
    "besondereausschlüsse besondererausschluss fahrstrassenausschlüsse fahrstrassenausschluss konflikte "
    "ausschlussmit ausschlussvon incompatiblewith",
    "description": "description function beschreibung bezeichnung funktion",
    "name": "name id levername kurzname kürzel",
    "from": "from start origin entry entrance von aus",
    "to": "to destination end exit exitsignal into nach ziel zielsignal zielgleis bis",
    "track": "track platform road gleis",
    "lever": "lever levers leverno levernumber hebel hebelnr hebelnummer",
    "route lever": "routelever routelevers fahrstrassenhebel fahrstrassenschalter",
    "signal lever": "signallever signalhebel",
    "block": "block blocks lineblock blocksection blockfield streckenblock blockfeld blockstrecke",
    "points": "points point turnouts turnout switches pointsset pointslevers pointlevers pointsetting "
    "pointsettings pointslocked pointpositions weichen weiche weichenlage weichenlagen weichenstellung "
    "weichenstellungen weichenhebel fahrwegweichen weichenundgleissperren riegel bolts",
    "derailer": "derailer derailers derail derails trap traps trappoints catchpoints gleissperre "
    "gleissperren entgleisungsvorrichtung entgleisungsvorrichtungen",
    "flank": "flank flanks flankprotection flankpoints flankenschutz schutzweiche schutzweichen "
    "flankenschutzweichen",
    "normal": "normal n + plus grundstellung ingrundstellung pluslage",
    "reversed": "reverse reversed r - minus umgestellt umgelegt inumgelegterstellung minuslage",
    "both ways": "bothways eitherway either both bw b/w inbeidenlagen beidelagen inbeidenstellungen "
    "beidseitig beidseits",
    "released by": "releasedby relby requires needs freigegebendurch freigegebenvon freidurch freigabedurch "
    "benötigt erfordert",
    "releases": "releases gibtfrei",
    "locks": "locks lock locking leverslocked verschliesst sperrt verriegelt",
    "when": "when with condition conditions wenn bedingung",
    "works": "works type kind colour color levertype levercolour art typ farbe",
    "number": "no nr number nummer lfdnr #",
    "remark": "remark remarks note notes comment comments bemerkung bemerkungen anmerkung anmerkungen "
    "kommentar notiz notizen hinweis hinweise",
    # Known, and no part of the locking.
    "aside": "speed maxspeed speedlimit length direction date geschwindigkeit vmax länge richtung datum",
    # Known, and part of a locking that a table cannot describe.
    "beyond": "overlap distant distantsignal consent release sections trackcircuits tracksclear "
    "durchrutschweg dweg vorsignal zustimmung befehl auflösung festlegung gleisfreimeldung abschnitte",
}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_MEANINGS = {
    word.translate(_UMLAUTS): meaning for meaning, words in _SPELLINGS.items() for word in words.split()
}
# Two words in one heading, or one above the other.
_PAIRS = {
    **{(group, side): f"points {side}" for group in ("points", "flank") for side in ("normal", "reversed")},
    ("locks", "normal"): "locks",
    ("locks", "reversed"): "released by",
    ("locks", "both ways"): "both ways",
    **{(group, own): group for group in ("route", "signal", "lever") for own in ("name", "number")},
    ("route", "description"): "route",
    ("route", "lever"): "route lever",
    ("signal", "lever"): "signal lever",
    ("signal", "from"): "signal",
}
# A number with a short prefix, a letter or two, a Roman number, or a word for apparatus and whatever follows.
_APPARATUS = re.compile(
    r"[^\W\d]{0,3}[ ._-]?\d.*|[^\W\d]{1,2}|[IVX]+|(?i:weiche|points?\b|turnout|switch|crossover|dkw|ekw"
    r"|gs\b|gleissperre|derail|trap\b|catch\b|riegel|bolt|fpl|lever|hebel).*"
)


@lru_cache(2048)
def meaning(heading: str) -> str | None:
    """A unit or a hint in brackets, as in `Speed (km/h)`, does not count, unless it is a second word."""
    text = heading.casefold().translate(_UMLAUTS)
    if len(text) > 60:
        return None
    if found := _known(text):
        return found
    words = re.findall(r"[^\s()\[\]]+", text)
    for cut in range(1, len(words)):
        upper, lower = _known("".join(words[:cut])), _known("".join(words[cut:]))
        if (upper, lower) in _PAIRS and lower != "description":
            return pair(upper, lower)
    hinted = re.fullmatch(r"(.{3,}?) ?[(\[][^()\[\]]*[)\]]", text)
    return hinted and _known(hinted[1])


def _known(text: str) -> str | None:
    return _MEANINGS.get(re.sub(r"[\s.:_-]", "", text) or text)


def pair(upper: str | None, lower: str | None) -> str | None:
    return _PAIRS.get((upper or "", lower or ""))


def names_apparatus(heading: str) -> bool:
    return bool(_APPARATUS.fullmatch(heading))
