from pathlib import Path

import pytest
from click.testing import CliRunner

from lastcall._cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command on text or bytes, saved as `list.csv`, and check its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(command, content, *options, exit_code=0):
        Path("list.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = [command, "list.csv", *map(str, options)]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result

    return run
