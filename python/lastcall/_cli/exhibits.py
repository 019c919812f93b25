"""`--report` and `--plot`: the page that explains a plan, and its figures in one picture."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from lastcall import _report
from lastcall._cli import again, options
from lastcall._cli.listing import Listing
from lastcall._cli.options import Source
from lastcall._cli.progress import progress_bar
from lastcall._files import ROW
from lastcall._model.destination import STANDARD_INPUT, check_destination
from lastcall._model.limits import Search
from lastcall._model.solver import Plans
from lastcall._report.names import Names, Rows


@dataclass(frozen=True)
class Exhibits:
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

    def write(self, source: Source, listing: Listing, plans: Plans, search: Search) -> None:
        if not self:
            return
        from lastcall._report import figures
        from lastcall._report.studies import study_of

        study, names = study_of(plans, search.threads), _names(listing)
        if self.plot:
            figures.save(figures.picture(study, names), self.plot, source.file)
        if self.report:
            from lastcall._report import page

            name = "standard input" if source.file == STANDARD_INPUT else Path(source.file).name
            origin = page.Origin(
                name,
                _command(),
                _facts(source, listing),
                "the option --out writes them all to a file",
                source.file,
            )
            with progress_bar("Trying what would change the answer") as progress:
                page.write(self.report, study, names, origin, search, progress)


flags = options.group(
    "exhibits",
    Exhibits,
    options.destination_option("--report", "Write one page that explains the plan, as .html."),
    options.destination_option("--plot", "Draw the plan, as .png, .svg or .pdf."),
)


def _names(listing: Listing) -> Names:
    ids, sales = listing.ids, listing.names

    def customers(rows: Rows) -> list[str]:
        return [f"Row {each}" if ids.name == ROW else each for each in ids.gather(rows)]

    return Names(customers, None if sales is None else lambda at: sales.gather(at).to_list())


def _command() -> str:
    """With the names of its files alone, since their folders may tell of the user or a client."""
    paths = {name: path for name, path in again.typed().items() if name in again.FILES}
    return again.command({name: Path(str(path)).name for name, path in paths.items()})


def _facts(source: Source, listing: Listing) -> dict[str, str]:
    planned, skipped = len(listing.table), len(listing.table.grid) - len(listing.table)
    facts = {"Rows": f"{planned:,}" + f", and {skipped:,} more that were skipped" * bool(skipped)}
    # A pipe cannot be read twice.
    if source.file != STANDARD_INPUT and Path(source.file).is_file():
        with suppress(OSError), Path(source.file).open("rb") as file:
            facts["SHA-256"] = hashlib.file_digest(file, "sha256").hexdigest()
    return facts
