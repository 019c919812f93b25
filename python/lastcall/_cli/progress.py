"""A progress bar on standard error, for long work in a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from lastcall._model.formatting import amount

Progress = Callable[[float, float, float], None]

_QUIET_SECONDS = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """A solver's `progress` callback, or `None` if nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    start = time.monotonic()
    draw: Progress | None = None

    def report(revenue: float, upper_bound: float, done: float) -> None:
        nonlocal draw
        if draw is None and done < 1 and time.monotonic() - start > _QUIET_SECONDS:
            draw = stack.enter_context(_bar(label))
        if draw:
            draw(revenue, upper_bound, done)

    with ExitStack() as stack:
        yield report


@contextmanager
def _bar(label: str) -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn(label),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda revenue, upper_bound, done: bar.update(
            task,
            completed=done,
            description=f"revenue {amount(revenue)}, at most {amount(upper_bound)}",
        )
