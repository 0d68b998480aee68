"""The language that the user's environment asks for."""

import re
from collections.abc import Mapping

from blockwerk.logic.text import LANGUAGES


def preferred(environment: Mapping[str, str]) -> str:
    """In gettext's order. The locale `C` means English whatever else is set, since programs rely on it."""
    locale = next(filter(None, map(environment.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    if _code(locale) in ("C", "POSIX"):
        return "en"
    wishes = map(_code, (*environment.get("LANGUAGE", "").split(":"), locale))
    return next((code for code in wishes if code in LANGUAGES), "en")


def _code(locale: str) -> str:
    return re.split("[-_.@]", locale)[0]
