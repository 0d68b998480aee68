"""The results of a run as JUnit XML."""

import re
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from blockwerk_hil.reports.trace import Reaction

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Case(NamedTuple):
    group: str
    name: str
    seconds: float = 0.0
    failure: str = ""
    error: str = ""  # it could not be run
    events: Sequence[str] = ()
    reactions: Sequence[Reaction] = ()


def figures(reactions: Sequence[Reaction]) -> list[tuple[str, str]]:
    times = [reaction.seconds * 1000 for reaction in reactions]
    if not times:
        return []
    return [
        ("reactions", str(len(times))),
        ("reaction_median_ms", f"{median(times):.1f}"),
        ("reaction_max_ms", f"{max(times):.1f}"),
    ]


def junit_xml(bench: str, cases: Sequence[Case]) -> str:
    totals = {
        "tests": str(len(cases)),
        "failures": str(sum(bool(case.failure) for case in cases)),
        "errors": str(sum(bool(case.error) for case in cases)),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    top = Element("testsuites", totals)
    suite = SubElement(top, "testsuite", {"name": "blockwerk", **totals, "skipped": "0"})
    _properties(suite, [("bench", bench), *figures([each for case in cases for each in case.reactions])])
    for case in cases:
        element = SubElement(
            suite, "testcase", classname=case.group, name=case.name, time=f"{case.seconds:.3f}"
        )
        _properties(element, figures(case.reactions))
        for tag, text in (("failure", case.failure), ("error", case.error)):
            if text:
                SubElement(element, tag, message=text).text = "\n".join([text, *case.events])
        if case.reactions:
            SubElement(element, "system-out").text = "\n".join(map(str, case.reactions))
    indent(top)
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_XML.sub("\ufffd", tostring(top, "unicode")) + "\n"
    )


def _properties(parent: Element, pairs: Sequence[tuple[str, str]]) -> None:
    if pairs:
        properties = SubElement(parent, "properties")
        for name, value in pairs:
            SubElement(properties, "property", name=name, value=value)
