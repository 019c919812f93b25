"""The options by which every solver stops: the gap, the time, the threads and the progress."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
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
    # The usual call has no clock to start, and is no different from the last.
    if gap is DEFAULT_GAP and time_limit is None and threads is None and progress is None:
        return _default_limits(_core.environment(_THREADS))
    if progress is not None and not callable(progress):
        raise bad_argument("progress", f"must be a function or None, not {progress!r}")
    if threads is None:
        threads = _threads_in(_core.environment(_THREADS))
    else:
        threads = min(checks.count("threads", threads, 1), checks.LARGEST_COUNT)
    return _core.Limits(
        checks.number("gap", gap, _GAP),
        None if time_limit is None else checks.number("time_limit", time_limit, _SECONDS),
        threads,
        progress,
    )


@dataclass(frozen=True)
class SearchOptions:
    """When a solver stops, and on how many threads it runs, before any clock has started."""

    gap: float
    time_limit: float | None
    threads: int | None

    def start(self, progress: Progress | None = None) -> _core.Limits:
        return limits(self.gap, self.time_limit, self.threads, progress)


@functools.lru_cache(maxsize=1)
def _default_limits(variable: str) -> _core.Limits:
    return _core.Limits(DEFAULT_GAP, None, _threads_in(variable), None)


def _threads_in(variable: str) -> int | None:
    if not (text := variable.strip()):
        return None
    threads = checks.count(_THREADS, int(text) if text.isdecimal() else text, 1)
    return min(threads, checks.LARGEST_COUNT)
