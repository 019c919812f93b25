"""The settings that we draw under.

Those of matplotlib and of `warnings` belong to the whole process, and their own context managers
put back a copy of all of them. On several threads that leaves the caller's settings changed. So one
thread draws at a time, and it changes and restores only what it must.
"""

import re
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import matplotlib

OURS = {"svg.fonttype": "none", "svg.hashsalt": "lastcall", "text.usetex": False}
"""An SVG then keeps its text for the viewer's fonts to draw, and is the same on every run.

TeX would run the names of customers as commands.
"""
MISSING_LETTER = "Glyph |Matplotlib currently does not support"
"""How matplotlib's warnings start where its font lacks a letter."""

_NOT_APPEARANCE = ("backend", "interactive", "toolbar", "timezone", "date.epoch", "webagg.")
_DRAWING = threading.RLock()


@contextmanager
def applied(wanted: Mapping[str, Any]) -> Iterator[None]:
    current: Any = matplotlib.rcParams
    with _DRAWING:
        before = {name: current[name] for name in wanted if current[name] != wanted[name]}
        try:
            current.update({name: wanted[name] for name in before})
            yield
        finally:
            current.update(before)


@contextmanager
def for_page() -> Iterator[None]:
    """The page looks the same whatever styles the caller has set, and needs no font of ours."""
    defaults: Any = matplotlib.rcParamsDefault
    appearance = {name: defaults[name] for name in defaults if not name.startswith(_NOT_APPEARANCE)}
    quiet = ("ignore", re.compile(MISSING_LETTER), UserWarning, re.compile(r"lastcall\."), 0)
    filters: Any = warnings.filters
    with applied(appearance | OURS):
        filters.insert(0, quiet)
        try:
            yield
        finally:
            with suppress(ValueError):  # The caller may have reset the filters meanwhile.
                filters.remove(quiet)
