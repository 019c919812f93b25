"""The options by which every solver stops: the gap, the time, the threads and the progress."""

import math
import os
from collections.abc import Callable
from typing import TypeAlias

from lastcall import _core
from lastcall._model import checks
from lastcall._model.errors import bad_argument

Progress: TypeAlias = Callable[[float, float, float], object]
"""Called with the best revenue, the best upper bound, and the share of the work that is done."""

DEFAULT_GAP = 1e-9

_THREADS = "LASTCALL_THREADS"
_GAP = checks.Range(0.0, 1.0, "between 0 and 1")
_SECONDS = checks.Range(0.0, math.inf, "a number of seconds, 0 or more")


def limits(
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> _core.Limits:
    """Checks the options and starts the clock, so call this before anything slow."""
    if progress is not None and not callable(progress):
        raise bad_argument("progress", f"must be a function or None, not {progress!r}")
    threads = _default_threads() if threads is None else checks.count("threads", threads, 1)
    return _core.Limits(
        checks.number("gap", gap, _GAP),
        None if time_limit is None else checks.number("time_limit", time_limit, _SECONDS),
        None if threads is None else min(threads, checks.LARGEST_COUNT),
        progress,
    )


def _default_threads() -> int | None:
    text = os.environ.get(_THREADS, "").strip()
    if not text:
        return None
    return checks.count(_THREADS, int(text) if text.isdecimal() else text, 1)
