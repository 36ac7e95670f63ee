import pytest
from click.testing import CliRunner

from obe_cli.cli import main
from tests.cli.decks import SPRINGS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in its own folder, which holds springs.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "springs.toml").write_text(SPRINGS)
    return tmp_path


@pytest.fixture
def obe():
    """Run a command line in this process, and check its exit status."""

    def run(*args, status=0, input=None):
        result = CliRunner().invoke(main, args, input=input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
