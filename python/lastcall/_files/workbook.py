"""Opening a workbook, and choosing its sheet."""

from collections.abc import Sequence

from lastcall import _core
from lastcall._files import limits
from lastcall._files.grid import Grid
from lastcall._files.header import find_header, positions_of
from lastcall._files.options import ReadOptions
from lastcall._files.sheet import Sheet
from lastcall._model.errors import InputError
from lastcall._model.limits import limits as run_limits


def read_workbook(data: bytes, names: Sequence[str], options: ReadOptions, place: str) -> Grid:
    run = run_limits()
    try:
        book = _core.Workbook(data, run)
        title = _choose_sheet(book, names, options.sheet, place, run)
        found = book.sheet(title, run)
    except InputError:
        raise
    except OverflowError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{place}: is not a readable workbook: it may be damaged, or have a password "
            f"({reason}). If it opens in your spreadsheet, saving it again will do."
        ) from None
    place = f"{place}, sheet {title!r}"
    if found["hidden_rows"] is None and not options.keep_hidden:
        raise InputError(
            f"{place}: the hidden rows, number formats and formulas of an .xlsb file cannot be "
            "read. Save it as .xlsx, or pass --keep-hidden to read every cell as it is stored."
        )
    return Sheet(found["cells"], place).table(found, names, title)


def _choose_sheet(
    book: _core.Workbook, names: Sequence[str], wanted: str | None, place: str, run: _core.Limits
) -> str:
    visible = dict(book.titles())
    titles = list(visible)
    if wanted is not None:
        if found := positions_of(wanted, titles):
            return titles[found[0]]
        raise InputError(
            f"{place}: has no sheet {wanted!r}. --sheet takes one of {_listed(titles)}."
        )
    if not titles:
        raise InputError(f"{place}: is empty")
    if len(titles) == 1:
        return titles[0]

    scores = {
        title: find_header(Sheet(book.top(title, limits.HEADER_ROWS, run), place).top(), names)[0]
        for title in titles
    }

    def rank(title: str) -> tuple[int, bool, bool]:
        return scores[title].names_found, scores[title].text_cells > 0, visible[title]

    best = max(titles, key=lambda title: (rank(title), scores[title]))
    tied = [title for title in titles if rank(title) == rank(best)]
    if len(tied) > 1 and scores[best].names_found:
        raise InputError(
            f"{place}: the sheets {_listed(tied)} each have these columns. Choose one with --sheet."
        )
    return best


def _listed(titles: Sequence[str]) -> str:
    return ", ".join(map(repr, titles))
