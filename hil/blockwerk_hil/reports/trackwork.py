"""Draws the manual's trackwork recipes, each from the station that the page prints. `make docs` runs it."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from blockwerk.panel.diagram import as_svg
from blockwerk.station.file import read_station

PAGE = Path("docs/trackwork.md")
_RECIPE = re.compile(r"\]\((trackwork/[\w-]+\.svg)\)\n\n```toml\n(.*?)```", re.DOTALL)


def recipes(page: Path) -> dict[Path, str]:
    """The station file for each picture."""
    found = _RECIPE.findall(page.read_text(encoding="utf-8"))
    return {page.parent / picture: f'format = 1\nname = "recipe"\n{text}' for picture, text in found}


def picture(recipe: str) -> str:
    with TemporaryDirectory() as folder:
        file = Path(folder, "station.toml")
        file.write_text(recipe, encoding="utf-8")
        return as_svg(read_station(file))


if __name__ == "__main__":
    for path, recipe in recipes(PAGE).items():
        path.write_text(picture(recipe), encoding="utf-8")
