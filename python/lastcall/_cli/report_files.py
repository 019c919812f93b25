"""`--report` and `--plot`: the page that explains a plan, and its figures in one picture."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from lastcall import _report
from lastcall._cli import rerun
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.progress import progress_bar
from lastcall._model.destination import STANDARD_INPUT, check_destination
from lastcall._model.limits import SearchOptions
from lastcall._model.solver import Plans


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

        name = "standard input" if source == STANDARD_INPUT else Path(source).name
        whole_list = "the option --out writes them all to a file"
        origin = page.Origin(name, _command(), _facts(source, file), whole_list, source)
        with progress_bar("Trying what would change the answer") as progress:
            page.write(paths["report"], analysis, origin, search, progress)


def _command() -> str:
    """The command without the folders of its files, which may tell of the user or a client."""
    paths = {name: path for name, path in rerun.typed().items() if name in rerun.FILES}
    return rerun.command({name: Path(str(path)).name for name, path in paths.items()})


def _facts(source: str, file: FileFrame) -> dict[str, str]:
    planned, skipped = len(file.table), len(file.table.grid) - len(file.table)
    facts = {"Rows": f"{planned:,}" + f", and {skipped:,} more that were skipped" * bool(skipped)}
    # A pipe cannot be read twice.
    if source != STANDARD_INPUT and Path(source).is_file():
        with suppress(OSError), Path(source).open("rb") as content:
            facts["SHA-256"] = hashlib.file_digest(content, "sha256").hexdigest()
    return facts
