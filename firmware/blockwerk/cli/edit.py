"""`blockwerk edit`."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from blockwerk.catalog import STATION_FILE, shipped_names, station_file
from blockwerk.cli.panel import add_reach


def edit(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], int]:
    """Draw a station in a browser, and watch its locking follow."""
    parser.add_argument("folder", metavar="DIR", help="an installation, or a folder for a new one")
    add_reach(parser)
    parser.add_argument("--no-browser", action="store_true", help="only print the editor's address")
    return _edit


def _edit(arguments: argparse.Namespace) -> int:
    import asyncio

    from blockwerk.editor.errands import Errands
    from blockwerk.editor.server import EditorServer
    from blockwerk.editor.session import Session
    from blockwerk.panel.admission import Admission, is_loopback, new_token
    from blockwerk.panel.launch import link, listen, open_in_browser, serve_site

    name = arguments.folder
    known = name in shipped_names() or Path(name).exists()
    session = Session(station_file(name) if known else Path(name, STATION_FILE))
    private = is_loopback(arguments.host) and not arguments.name
    admission = Admission(arguments.host, None if private else new_token(), arguments.name)
    with listen(arguments.host, arguments.port) as listener, Errands(arguments.host) as errands:
        jobs = [] if arguments.no_browser else [partial(open_in_browser, link(listener, admission))]
        asyncio.run(
            serve_site(EditorServer(session, errands, admission), "editor", listener, admission, *jobs)
        )
    if session.unsaved and session.can_undo:
        print(f"The last changes were not saved to {session.source.path}.")
    return 0
