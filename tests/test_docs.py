import re
from pathlib import Path

import pytest

from blockwerk_hil import Bench
from blockwerk_hil.reports import state_diagrams as diagrams
from blockwerk_hil.steps.parser import usage

TOP = Path(__file__).parents[1]
PAGES = [TOP / "README.md", TOP / "README.de.md", *sorted((TOP / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    targets = [((page.parent / path) if path else page, anchor) for path, anchor in links]
    assert [(t.name, a) for t, a in targets if not t.exists() or (a and a not in anchors(t))] == []


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if str(page.relative_to(TOP)) not in readme] == []


def test_the_state_diagrams_are_those_of_the_machines():
    assert (TOP / diagrams.PAGE).read_text() == diagrams.page(), "run `make docs`"


def test_the_scenario_page_has_every_step_and_its_example_runs():
    page = (TOP / "docs/scenarios.md").read_text()
    assert [line for line in usage() if f"`{line.split()[0]} " not in page] == []
    with Bench("biel-mett") as bench:
        bench.do(page.split("```")[1].replace("installation biel-mett", ""))


def test_every_python_file_that_a_page_names_is_there():
    files = [str(file) for top in ("firmware", "hil", "tests") for file in (TOP / top).rglob("*.py")]
    named = {path for page in PAGES for path in re.findall(r"`([a-z_/]+/[a-z_]+\.py)`", page.read_text())}
    assert named
    assert [path for path in named if not any(file.endswith(f"/{path}") for file in files)] == []


def test_the_architecture_has_a_line_for_every_package():
    page = (TOP / "docs/architecture.md").read_text()
    packages = [file.parent.name for file in TOP.glob("*/blockwerk*/*/__init__.py")]
    assert packages
    assert [name for name in packages if f"`{name}`" not in page] == []
