from pathlib import Path

import pytest

from lastcall._files import Column, ReadOptions, read_table


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Save text or bytes as `list.csv`, and read it with the given options."""
    monkeypatch.chdir(tmp_path)

    def read(content, **options):
        Path("list.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        columns = [Column("value", "--value"), Column("probability", "--probability")]
        return read_table("list.csv", columns, ReadOptions(**options))

    return read
