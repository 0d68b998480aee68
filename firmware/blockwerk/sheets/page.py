"""The printable page of one box, and the index of an installation's pages."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from html import escape, unescape
from pathlib import Path
from urllib.parse import quote

from blockwerk.catalog import shipped_folder
from blockwerk.devices.chips import CHIP_KINDS
from blockwerk.devices.chips.pi.boot import config_lines
from blockwerk.devices.lines import LINE_KINDS
from blockwerk.devices.model import Wiring
from blockwerk.interlocking.installation import Box, Installation
from blockwerk.logic.messages import Say, speaking
from blockwerk.logic.text import visible
from blockwerk.sheets.notes import notes, udev_rules
from blockwerk.sheets.parts import Item, parts, parts_csv
from blockwerk.sheets.terminals import Terminal, terminals
from blockwerk.wiring.assign import unwired
from blockwerk.wiring.electrical import findings

_LETTERING = re.compile("(?<=>)[^<>]+(?=</(?:text|title)>)")


class _Html(str):
    """Text that needs no escaping."""


def write_sheets(
    installation: Installation, wirings: Mapping[str, Wiring], folder: Path, language: str
) -> list[Path]:
    """A page and a parts list for each box. Returns the pages, the index first."""
    folder.mkdir(parents=True, exist_ok=True)
    index = "index.all.html" if "index" in map(str.lower, installation.boxes) else "index.html"
    pages, rows, title = [folder / index], [], installation.title.say(language)
    say = speaking(language)
    for name, box in installation.boxes.items():
        wiring, label = wirings[name].on_pins(), box.label.say(language)
        listed = terminals(box, wiring, language)
        items, parts_file = parts(box, wiring, listed, say), f"{name}-parts.csv"
        body = [
            "<p>" + say(f"{escape(title)}, box <b>{escape(name)}</b>. For models and displays only.") + "</p>"
        ]
        body += _sheet(box, wirings, listed, items, say)
        pages.append(folder / f"{name}.html")
        pages[-1].write_text(_page(label, body, language), encoding="utf-8")
        # The mark makes a spreadsheet read Ω and µ.
        (folder / parts_file).write_text(parts_csv(items, say), encoding="utf-8-sig", newline="")
        boards, lines = len(wiring.chips) - 1, ", ".join(box.lines)
        rows.append((_link(pages[-1].name, label), len(listed), boards, lines, _link(parts_file, parts_file)))
    table = _table(map(say, ("Box", "Wired pins", "Boards", "Lines to", "Parts")), rows)
    pages[0].write_text(_page(title, [table], language), encoding="utf-8")
    return pages


@cache
def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _circuit(name: str) -> str:
    return _read(shipped_folder() / "wiring/circuits" / f"{name}.svg")


def _page(title: str, body: Iterable[str], language: str) -> str:
    style = _read(Path(__file__).with_name("sheet.css"))
    head = f'<!doctype html>\n<html lang="{language}">\n<meta charset="utf-8">'
    heading = speaking(language)(f"Wiring: {escape(title)}")
    top = f"<title>{heading}</title>\n<style>\n{style}</style>\n<h1>{heading}</h1>"
    return visible("\n".join([head, top, *body, "</html>\n"]), lines=True)


def _heading(words: str) -> str:
    return f"<h2>{words}</h2>"


def _lettered(drawing: str, say: Say) -> str:
    def translated(match: re.Match[str]) -> str:
        english = unescape(match[0])
        return match[0] if say(english) == english else escape(say(english))

    return _LETTERING.sub(translated, drawing)


def _link(target: str, words: str) -> _Html:
    return _Html(f'<a href="{quote(target, safe="#")}">{escape(words)}</a>')


def _table(heads: Iterable[str], rows: Iterable[Sequence[object]], style: str = "") -> str:
    def cell(value: object) -> str:
        return f"<td>{value if isinstance(value, _Html) else escape(str(value))}</td>"

    top = "".join(f"<th>{head}</th>" for head in heads)
    body = "\n".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f'<table class="{style}"><thead><tr>{top}</tr></thead>\n{body}\n</table>'


def _list(entries: Iterable[str], style: str = "") -> str:
    return f'<ul class="{style}">' + "\n".join(f"<li>{escape(entry)}</li>" for entry in entries) + "</ul>"


def _code(lines: Iterable[str]) -> str:
    return "<pre>" + escape("\n".join(lines)) + "</pre>"


def _sheet(
    box: Box, wirings: Mapping[str, Wiring], listed: Sequence[Terminal], items: Sequence[Item], say: Say
) -> Iterator[str]:
    whole, wiring = wirings[box.name], wirings[box.name].on_pins()
    if found := findings(box, wirings):
        yield _list((say(f"Warning: {finding.message}") for finding in found), "findings")
    if whole.needs_pi:
        yield _heading(say("Before you start")) + _list(map(say, notes(box, wiring, listed)))
        for chip in wiring.chips:
            yield f'<section class="chip">{_chip(chip, wiring, listed, say)}</section>'
    for chip, spec in whole.chips.items():
        if spec.remote:
            rows = [("☐", use.pin.name, str(use)) for use in whole.uses(box) if use.pin.chip == chip]
            where = say(f"{spec.type} at {spec.remote.port}")
            yield f"<h2>{escape(chip)} <small>{escape(where)}</small></h2>"
            yield _table(map(say, ("", "Object", "Terminal")), rows, "terminals")
    if loose := [terminal.partition(".")[2] for side in unwired(box, whole) for terminal in side]:
        only = say("These are on the panel only:")
        yield f"{_heading(say('Without a pin'))}<p>{only} {escape(', '.join(loose))}.</p>"
    yield from _set_up(box, wirings, say)
    yield _heading(say("Parts")) + _table(map(say, ("Number", "Part", "For")), items)
    circuits = {terminal.fitting.circuit for terminal in listed}
    circuits |= {"i2c-boards"} if len(wiring.chips) > 1 else set()
    cables = (line.protocol for line in wiring.lines.values() if line.port.startswith("/"))
    circuits |= {kind.circuit for kind in LINE_KINDS.among(cables) if kind.circuit}
    yield _heading(say("Reference circuits")) + f"<p>{say('None of them has been built and measured.')}</p>"
    for name in sorted(circuits):
        picture = _lettered(_circuit(name), say)
        yield f'<figure id="{name}">{picture}</figure>'


def _chip(name: str, wiring: Wiring, listed: Sequence[Terminal], say: Say) -> str:
    spec, own = wiring.chips[name], [terminal for terminal in listed if terminal.use.pin.chip == name]
    kind = CHIP_KINDS[spec.type]
    rows = []
    for use, what, fitting, how, timed in own:
        how = say(how + "; TIMED" * timed)
        label, how = (say("interrupt"), f"{use.name}: {how}") if use.role == "interrupt" else (str(use), how)
        circuit = _link(f"#{fitting.circuit}", say(fitting.title))
        rows.append(("☐", say(kind.legend(use.pin.name)), label, what, circuit, how))
    heads = map(say, ("", "Pin", "Terminal", "Apparatus", "Circuit", "Connection"))
    picture = kind.drawing(name, wiring, {terminal.use.pin: terminal.use for terminal in own})
    table = _table(heads, rows, "terminals") if rows else ""
    heading = _heading(f"{escape(name)} <small>{say(kind.caption(spec))}</small>")
    return f"{heading}\n{_lettered(picture, say)}\n{table}"


def _set_up(box: Box, wirings: Mapping[str, Wiring], say: Say) -> Iterator[str]:
    wiring, rows = wirings[box.name], []
    for name in box.lines:
        near, far = wiring.lines.get(name), wirings[name].lines.get(box.name)
        rows.append(
            (
                name,
                ", ".join(near.ports) if near else say("none"),
                near.baud if near else "",
                far.port if far else say("none"),
            )
        )
    if rows:
        yield _heading(say("Lines")) + _table(map(say, ("To", "Port here", "Baud", "Port there")), rows)
    if rules := udev_rules(wiring):
        how = say(
            "Put these in <code>/etc/udev/rules.d/99-blockwerk.rules</code>. For each PATH, take the "
            "ID_PATH that <code>udevadm info /dev/ttyUSB0</code> prints with only that adapter in."
        )
        yield f"<p>{how}</p>"
        yield _code(rules)
    if config := config_lines(box, wiring, wiring.lines.values()):
        yield "<h2>/boot/firmware/config.txt</h2>" + _code(config)
