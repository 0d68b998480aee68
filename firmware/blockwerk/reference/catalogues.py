"""Keeps the catalogues in step with the phrases of the source. `make words` runs it in a checkout."""

import ast
import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import polib

from blockwerk.logic.catalogue import FOLDER, Key, fits
from blockwerk.logic.messages import MESSAGES, fits_message
from blockwerk.logic.names import CONTEXT
from blockwerk.logic.text import LANGUAGES
from blockwerk.reference.messages import Messages, messages

_VOCABULARY = re.compile(r'\bvocabulary\("""(.*?)"""', re.DOTALL)
_WORD = re.compile(r'(?<!function )\bword(?:\(|In\(\w+,)\s*("(?:[^"\\\n]|\\.)*"(?=\s*[,)]))?')


def _in_python(path: Path, source: str) -> Iterator[Key]:
    for call in ast.walk(ast.parse(source)) if "phrase(" in source else ():
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id == "phrase":
            given = [*call.args, *(keyword.value for keyword in call.keywords)]
            strings = [str(each.value) for each in given if isinstance(each, ast.Constant)]
            if len(strings) < len(given):
                raise ValueError(f"{path}:{call.lineno}: write the English out, and fill in what varies")
            yield strings[0], "".join(strings[1:])
    for words in _VOCABULARY.findall(source):
        yield from ((word, CONTEXT) for word in words.split())


def _in_javascript(path: Path, source: str) -> Iterator[Key]:
    for call in _WORD.finditer(source):
        if not call[1]:
            line = source.count("\n", 0, call.start()) + 1
            raise ValueError(f"{path}:{line}: write the English out, in double quotes")
        yield json.loads(call[1]), ""


def phrases(root: Path) -> set[Key]:
    """What `phrase` and `vocabulary` are called with in Python, and `word` in the panel."""
    return {
        key
        for pattern, find in (("*.py", _in_python), ("*.js", _in_javascript))
        for folder in ("firmware", "hil")
        for path in (root / folder).rglob(pattern)
        for key in find(path, path.read_text(encoding="utf-8"))
    }


def key_of(entry: polib.POEntry) -> Key:
    return entry.msgid, entry.msgctxt or ""


def faults(
    catalogue: Iterable[polib.POEntry], used: set[Key], fits: Callable[[str, str], bool] = fits
) -> Iterator[str]:
    seen = set()
    for entry in catalogue:
        if (key := key_of(entry)) in seen:
            yield f"twice: {key}"
        elif key not in used:
            yield f"unused: {key}"
        elif not entry.translated():
            yield f"not translated: {key}"
        elif not fits(entry.msgid, entry.msgstr):
            yield f"other placeholders than the English: {key}"
        seen.add(key)
    yield from (f"missing: {key}" for key in sorted(used - seen))


def update(path: Path, used: set[Key]) -> polib.POFile:
    """Sorted, unwrapped and without line numbers, so that two changes seldom meet."""
    catalogue = polib.pofile(path, wrapwidth=0) if path.exists() else polib.POFile(wrapwidth=0)
    catalogue.metadata = {
        "Project-Id-Version": "blockwerk",
        "Language": path.stem,
        "MIME-Version": "1.0",
        "Content-Transfer-Encoding": "8bit",
        **catalogue.metadata,
        "Content-Type": "text/plain; charset=UTF-8",
    }
    # Of two translations that a merge has left, both stay, for somebody to choose.
    kept = {(key_of(each), each.msgstr): each for each in catalogue if key_of(each) in used}
    new = used - {key for key, _ in kept}
    entries = [*kept.values(), *(polib.POEntry(msgid=en, msgctxt=context or None) for en, context in new)]
    for entry in entries:
        entry.obsolete = False
    catalogue[:] = sorted(entries, key=key_of)
    catalogue.save(str(path))
    return catalogue


def messages_for(catalogue: Iterable[polib.POEntry], found: Messages) -> set[Key]:
    """All that are needed, and those that a translator has added."""
    added = {entry.msgid for entry in catalogue} & found.possible
    return {(english, "") for english in found.needed | added}


def main() -> int:
    used = phrases(FOLDER.parents[2])
    paths = [FOLDER / f"{language}.po" for language in LANGUAGES[1:]]
    left = [f"{path}: {fault}" for path in paths for fault in faults(update(path, used), used)]
    found = messages(FOLDER.parents[2])
    for path in (MESSAGES / path.name for path in paths):
        used = messages_for(polib.pofile(path) if path.exists() else (), found)
        left += [f"{path}: {fault}" for fault in faults(update(path, used), used, fits_message)]
    print(*left, sep="\n", end="\n" * bool(left))
    return 1 if left else 0


if __name__ == "__main__":
    sys.exit(main())
