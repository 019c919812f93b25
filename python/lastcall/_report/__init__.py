"""The page that explains a plan, and its figures.

An `Analysis` holds what is known of a plan. From it, `changes`, `customers` and `attention` work
out one section each, in numbers. `figures` draws them, and `page` puts them into words.
"""

import os
import sys
from contextlib import suppress
from importlib import import_module

from lastcall._model.errors import InputError

PAGE_SUFFIXES = (".html", ".htm")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
FOR_PICTURES = ("matplotlib",)
FOR_PAGES = (*FOR_PICTURES, "jinja2")


def require(packages: tuple[str, ...], asker: str, error: type[Exception] = InputError) -> None:
    """Says what to install, if the `asker` lacks any of these packages."""
    if missing := [name for name in packages if not _loads(name)]:
        needs = f"{asker} needs {' and '.join(missing)}, from the plot extra"
        raise error(f"{needs}: pip install {' '.join(missing)}")


def _loads(package: str) -> bool:
    try:
        _import_matplotlib() if package == "matplotlib" else import_module(package)
    except ImportError:
        return False
    return True


def _import_matplotlib() -> None:
    """We draw with no backend, so one that a notebook has named and is absent must not matter."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
