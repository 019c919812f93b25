"""What a workbook's cell stores may not be what it shows. These checks say where that matters."""

import numpy as np

from lastcall._files.numbers import currency_of
from lastcall._files.options import Column
from lastcall._files.rows import Rows

_RECALCULATE = "Recalculate the workbook in a spreadsheet, and save it."


def check_formulas(rows: Rows, column: Column, *, zeros_stop: bool) -> None:
    """Refuse a formula with no result, and doubt a 0 that may stand in for one."""
    uncomputed, stale = rows.is_kind(column, "uncomputed"), rows.is_kind(column, "stale")
    rows.refuse(uncomputed, column, f"is a formula with no saved result. {_RECALCULATE}")
    if not stale.any():
        return
    problem = f"is a formula that is saved as 0, and may never have been computed. {_RECALCULATE}"
    # Other numbers beside the zeros suggest that the formulas were computed after all.
    numbers = rows.field(column).stored_numbers()
    if zeros_stop and numbers is not None and not (numbers != 0).any():
        raise rows.error(problem, np.flatnonzero(stale), column)
    rows.warn(problem, np.flatnonzero(stale), column)


def check_currencies(rows: Rows, column: Column) -> None:
    """Warn if the number formats of a column show two currencies."""
    stored = rows.field(column).stored
    if stored is None:
        return
    formats, firsts = rows.in_play(stored["format"]), dict[str, int]()
    for row in formats.arg_unique().sort():
        if formats[row] is not None and (sign := currency_of(str(rows.grid.formats[formats[row]]))):
            firsts.setdefault(sign, row)
    if len(firsts) > 1:
        problem = f"shows {' and '.join(firsts)}, which are taken as one currency"
        rows.warn(problem, list(firsts.values()), column)
