"""`blockwerk derive`."""

import argparse
import sys
from collections.abc import Callable
from difflib import unified_diff

from blockwerk.catalog import station_file
from blockwerk.cli.box_arguments import add_installation
from blockwerk.derivation.derive import derive as work_out
from blockwerk.derivation.levers import lever_locking
from blockwerk.derivation.sheet import Sheet
from blockwerk.derivation.source import Source
from blockwerk.derivation.survey import Survey
from blockwerk.logic.text import phrase
from blockwerk.reading.document import Document
from blockwerk.reading.problems import InputError, Problem
from blockwerk.station.file import FORMAT, read_document


def derive(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Work out the routes and their locking from the tracks, and write them into the station file."""
    add_installation(parser)
    parser.add_argument("--dry-run", action="store_true", help="show the changes, and write nothing")
    return _derive


def _derive(arguments: argparse.Namespace) -> int:
    path, language = station_file(arguments.installation), arguments.language
    source, document = Source.read(path), Document(path, FORMAT)
    sheet = Sheet(path, source.data)
    report = work_out(Survey(sheet, document), lever_locking(sheet)).report
    for doubt in report.doubts:
        print(Problem(path, None, f"warning: {doubt.text.say(language)}"), file=sys.stderr)
    try:
        routes = read_document(sheet.document()).routes
    except InputError as error:
        placed = (document.problem(sheet.places.get(p.message, ()), p.message) for p in error.problems)
        raise InputError(*placed, "Nothing was written.") from None
    if arguments.dry_run:
        texts = (text.splitlines(keepends=True) for text in (source.text, source.rewritten(sheet.data)))
        sys.stdout.writelines(unified_diff(next(texts), next(texts), str(path), "derived", n=1))
        return 0
    source.save(sheet.data)
    for change in report.changes:
        print(change.say(language))
    done = (
        phrase("{}: nothing to change")
        if sheet.data == source.data
        else phrase("{}: written, with {} routes")
    )
    print(done.fill(path, len(routes)).say(language))
    return 0
