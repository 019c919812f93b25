"""Opening a workbook, and choosing its sheet."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from lastcall import _core
from lastcall._files import limits
from lastcall._files.grid import Grid
from lastcall._files.header import HeaderScore, find_header, positions_of
from lastcall._files.options import ReadOptions
from lastcall._files.sheet import Sheet
from lastcall._model.errors import InputError
from lastcall._model.limits import limits as run_limits


class _Candidate(NamedTuple):
    title: str
    visible: bool
    score: HeaderScore


def read_workbook(data: bytes, names: Sequence[str], options: ReadOptions, place: str) -> Grid:
    run = run_limits()
    with _refusing(place):
        book = _core.Workbook(data, run)
        title = _choose_sheet(book, names, options.sheet, place, run)
        found = book.sheet(title, run)
    place = f"{place}, sheet {title!r}"
    if found["hidden_rows"] is None and not options.keep_hidden:
        raise InputError(
            f"{place}: what an .xlsb file hides cannot be seen, nor can its number formats and "
            "formulas. Save it as .xlsx, or pass --keep-hidden to read every cell as it is stored."
        )
    return Sheet(found["cells"], place).table(found, names, title)


@contextmanager
def _refusing(place: str) -> Iterator[None]:
    try:
        yield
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

    def survey(title: str) -> _Candidate:
        top = Sheet(book.top(title, limits.HEADER_ROWS, run), place).top()
        return _Candidate(title, visible[title], find_header(top, names)[0])

    def rank(sheet: _Candidate) -> tuple[int, bool, bool]:
        return sheet.score.names_found, sheet.score.text_cells > 0, sheet.visible

    sheets = [survey(title) for title in titles]
    best = max(sheets, key=lambda sheet: (rank(sheet), sheet.score))
    rivals = [sheet.title for sheet in sheets if rank(sheet) == rank(best)]
    if len(rivals) > 1 and best.score.names_found:
        raise InputError(
            f"{place}: the sheets {_listed(rivals)} each have such a table. Choose with --sheet."
        )
    return best.title


def _listed(titles: Sequence[str]) -> str:
    return ", ".join(map(repr, titles))
