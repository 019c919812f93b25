"""`--report` and `--plot`: the page that explains a plan, and its figures in one picture."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from lastcall import _report
from lastcall._cli import rerun
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.progress import progress_bar
from lastcall._files import Table
from lastcall._model.destination import STANDARD_INPUT, check_destination
from lastcall._model.limits import SearchOptions
from lastcall._model.solver import Plans
from lastcall._tables.backtest import Trial

if TYPE_CHECKING:
    from lastcall._report.page import Origin

_MOST_SALES = 1_000
"""Their rows take about 200 kB of a page."""


def check(paths: Mapping[str, Path], source: str) -> None:
    """Refuses what must not or cannot be written. The `paths` are by the name of their option."""
    if "report" in paths:
        check_destination(paths["report"], source, _report.PAGE_SUFFIXES)
        _report.require(_report.FOR_PAGES, "--report")
    if "plot" in paths:
        check_destination(paths["plot"], source, _report.PICTURE_SUFFIXES)
        _report.require(_report.FOR_PICTURES, "--plot")


def write(
    paths: Mapping[str, Path], source: str, file: FileFrame, plans: Plans, search: SearchOptions
) -> None:
    from lastcall._report import figures
    from lastcall._report.analysis import analysis_of

    analysis = analysis_of(plans, search.threads, file)
    if "plot" in paths:
        figures.save(figures.picture(analysis), paths["plot"], source)
    if "report" in paths:
        from lastcall._report import page

        origin = _origin(source, file.table)
        with progress_bar("Trying what would change the answer") as progress:
            page.write(paths["report"], analysis, origin, search, progress)


def write_backtest(
    path: Path, source: str, log: Table, trial: Trial, sales: pl.DataFrame, search: SearchOptions
) -> None:
    from lastcall._report import figures, page
    from lastcall._report.figures import backtest

    panels: dict[str, figures.Panel] = {"ranges": backtest.ranges}
    panels |= {among: partial(backtest.calibration, among) for among in trial.calibration}
    page.render(
        "backtest.html",
        path,
        origin=_origin(source, log),
        trial=trial,
        sales=sales.tail(_MOST_SALES).rows(),
        panels={name: figures.for_page(panel, trial) for name, panel in panels.items()},
        search=search,
    )


def _origin(source: str, table: Table) -> "Origin":
    from lastcall._report.page import Origin

    name = "standard input" if source == STANDARD_INPUT else Path(source).name
    whole_list = "the option --out writes them all to a file"
    return Origin(name, _command(), _facts(source, table), whole_list, source)


def _command() -> str:
    """The command without the folders of its files, which may tell of the user or a client."""
    paths = {name: path for name, path in rerun.typed().items() if name in rerun.FILES}
    return rerun.command({name: Path(str(path)).name for name, path in paths.items()})


def _facts(source: str, table: Table) -> dict[str, str]:
    planned, skipped = len(table), len(table.grid) - len(table)
    facts = {"Rows": f"{planned:,}" + f", and {skipped:,} more that were skipped" * bool(skipped)}
    # A pipe cannot be read twice.
    if source != STANDARD_INPUT and Path(source).is_file():
        with suppress(OSError), Path(source).open("rb") as content:
            facts["SHA-256"] = hashlib.file_digest(content, "sha256").hexdigest()
    return facts
