"""`--report` and `--plot`: the page that explains a plan, and its figures in one picture."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lastcall import _report
from lastcall._cli import options, rerun
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.options import Source
from lastcall._cli.progress import progress_bar
from lastcall._model.destination import STANDARD_INPUT, check_destination
from lastcall._model.limits import SearchOptions
from lastcall._model.solver import Plans
from lastcall._report.names import Names


@dataclass(frozen=True)
class ReportFiles:
    """The files to show a plan in, if there are to be any."""

    report: Path | None
    plot: Path | None

    def __bool__(self) -> bool:
        return bool(self.report or self.plot)

    def check(self, source: Source) -> None:
        """Refuse, before the input is read, what must not or cannot be written."""
        if self.report:
            check_destination(self.report, source.file, _report.PAGE_SUFFIXES)
            _report.require(_report.FOR_PAGES, "--report")
        if self.plot:
            check_destination(self.plot, source.file, _report.PICTURE_SUFFIXES)
            _report.require(_report.FOR_PICTURES, "--plot")

    def write(self, source: Source, file: FileFrame, plans: Plans, search: SearchOptions) -> None:
        if not self:
            return
        from lastcall._report import figures
        from lastcall._report.analysis import analysis_of

        analysis, names = analysis_of(plans, search.threads), Names.of(file)
        if self.plot:
            figures.save(figures.picture(analysis, names), self.plot, source.file)
        if self.report:
            from lastcall._report import page

            name = "standard input" if source.file == STANDARD_INPUT else Path(source.file).name
            origin = page.Origin(
                name,
                _command(),
                _facts(source, file),
                "the option --out writes them all to a file",
                source.file,
            )
            with progress_bar("Trying what would change the answer") as progress:
                page.write(self.report, analysis, names, origin, search, progress)


flags = options.group(
    "reports",
    ReportFiles,
    options.destination_option("--report", "Write one page that explains the plan, as .html."),
    options.destination_option("--plot", "Draw the plan, as .png, .svg or .pdf."),
)


def _command() -> str:
    """With the names of its files alone, since their folders may tell of the user or a client."""
    paths = {name: path for name, path in rerun.typed().items() if name in rerun.FILES}
    return rerun.command({name: Path(str(path)).name for name, path in paths.items()})


def _facts(source: Source, file: FileFrame) -> dict[str, str]:
    planned, skipped = len(file.table), len(file.table.grid) - len(file.table)
    facts = {"Rows": f"{planned:,}" + f", and {skipped:,} more that were skipped" * bool(skipped)}
    # A pipe cannot be read twice.
    if source.file != STANDARD_INPUT and Path(source.file).is_file():
        with suppress(OSError), Path(source.file).open("rb") as content:
            facts["SHA-256"] = hashlib.file_digest(content, "sha256").hexdigest()
    return facts
