"""The memory that a call needs beyond its input, on Linux."""

import ctypes
import re
from pathlib import Path

import pytest


def _status(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def peak_bytes(call):
    """How far resident memory rises during `call`."""
    if not Path("/proc/self/clear_refs").exists():
        pytest.skip("measuring memory needs Linux")
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("VmRSS")
    call()
    return _status("VmHWM") - before
