"""The benchmarks of the core that Cargo runs: the peak rate, and the price of work."""

import subprocess
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["peak", "work"])
def test_the_core(benchmark, note, name):
    command = ["cargo", "bench", "--quiet", "--package", "lastcall-core", "--bench", name]
    options = {"cwd": Path(__file__).parents[1], "text": True}
    lines = benchmark.pedantic(subprocess.check_output, [command], options).splitlines()
    assert lines
    for line in lines:
        note(line=line)
