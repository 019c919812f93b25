"""Fixtures that the tests and the benchmarks share."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real lists and knapsack instances."""
    if not os.environ.get("LASTCALL_DATA"):
        pytest.skip("LASTCALL_DATA does not name the folder of real lists")
    return Path(os.environ["LASTCALL_DATA"])
