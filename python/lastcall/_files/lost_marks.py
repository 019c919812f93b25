"""Marks on rows that `--skip-blank` or `--skip-hidden` sets aside, which must not go unseen."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from lastcall._files import words
from lastcall._files.grid import Mask
from lastcall._files.options import Column
from lastcall._files.table import Table
from lastcall._files.text import as_text, composed


def refuse_hidden(table: Table, columns: Sequence[Column]) -> None:
    """Refuse a row that `--skip-hidden` leaves out, but that one of these masks calls for."""
    if table.options.skip_hidden and table.grid.hidden is not None:
        whole, problem = table.with_every_row(), "marks a row that --skip-hidden leaves out"
        for column in columns:
            marked = _says_yes(table, column) & table.grid.hidden
            whole.refuse(marked, column, f"{problem}. Show or unmark it.")


def warn_of_lost_marks(table: Table, columns: Sequence[Column], customer: Column) -> None:
    """Warn of a mark on a row that is set aside, for a customer with another row in play."""
    for column in columns:
        if len(rows := _lost_marks(table, column, customer)[0]):
            problem = "is skipped, so its mark does not count for that customer's other row"
            table.with_every_row().warn(problem, rows, column)


def marked_elsewhere(table: Table, columns: Sequence[Column], customer: Column) -> Mask:
    """Which rows in play belong to a customer who is marked on a row that is set aside."""
    marked = np.zeros(len(table.grid), dtype=bool)
    for column in columns:
        marked[_lost_marks(table, column, customer)[1]] = True
    return marked[table.rows]


def _lost_marks(table: Table, column: Column, customer: Column) -> tuple[list[int], list[int]]:
    """The marked rows that are set aside though their customer is in play, and those in play.

    Both are rows of the grid, and of one sale. A marked row that names no sale counts for all.
    """
    if len(table) == len(table.grid) or not table.has(customer):
        return [], []
    is_lost = _says_yes(table, column).copy()
    is_lost[table.rows] = False
    if not is_lost.any():
        return [], []
    cells = (table.field(each).cells for each in (customer, *table.sale_keys))
    keys = {str(i): composed(as_text(each).str.strip_chars()) for i, each in enumerate(cells)}
    rows = pl.DataFrame(keys).fill_null("").with_row_index()
    lost, live = rows.filter(is_lost), rows[table.rows]
    is_vague = pl.any_horizontal(pl.col(list(keys)) == "")
    pairs = [(lost.filter(~is_vague), list(keys)), (lost.filter(is_vague), ["0"])]
    return (
        sorted(row for part, on in pairs for row in part.join(live, on, "semi")["index"]),
        [row for part, on in pairs for row in live.join(part, on, "semi")["index"]],
    )


def _says_yes(table: Table, column: Column) -> Mask:
    """Which of all the rows are marked, whatever the others hold."""
    return words.is_yes(words.folded(as_text(table.field(column).cells))).to_numpy()
