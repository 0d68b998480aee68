import pytest

from blockwerk.cli import main


@pytest.fixture
def derived(tmp_path, capsys):
    """Runs `derive` on a text, or again on the file. Gives the file's text and what the command said."""
    path = tmp_path / "station.toml"

    def run(text=None, *options, status=0):
        if text is not None:
            path.write_text(text if "format" in text else f'format = 1\nname = "t"\n{text}')
        assert main(["derive", str(tmp_path), "--language", "en", *options]) == status
        said = capsys.readouterr()
        return path.read_text(), said.out + said.err

    run.path = path
    return run
