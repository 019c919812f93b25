"""Who is who in a file, and who must get no offer."""

import re
import shlex
from collections.abc import Sequence

import numpy as np
import polars as pl

from lastcall._files import Column, Table, names
from lastcall._files.grid import Mask
from lastcall._model import ids, opt_outs
from lastcall._model.words import words_in, yes_or_no

SEVERAL_SALES = "If the file holds several sales, name their column with --by."
BARRED = Column(opt_outs.BARRED, "--exclude")

_ALLOW = "To count each row as a customer of its own, pass --allow-duplicates."
_STATUS = re.compile("status|state|stage|consent|subscription|permission|preference|tag|marketing")
"""The headings of columns that may tell of an opt-out in words."""


def opt_out_columns(table: Table, named: Sequence[Column]) -> tuple[Column, ...]:
    """The columns that are `named`, and those whose headings say that they mark opt-outs."""
    found = list(named)
    taken = {table.field(column).name for column in named if table.has(column)}
    for field in [] if table.options.ignore_opt_outs else table.grid.fields:
        verdict = field.name not in taken and opt_outs.names_opt_outs(field.heading)
        if verdict is None:
            option = f"--opted-out {shlex.quote(field.name)}"
            problem = f"yes may or may not be an opt-out here. If it is one, pass {option}"
            raise table.error(f"{problem}; if not, rename the column.", (), field.column)
        found += [field.column] * verdict
    return tuple(found)


def refuse_unread_opt_outs(table: Table, read: Sequence[Column], barred: Mask) -> None:
    """Refuse a status such as "unsubscribed" on a row that could get an offer."""
    known = {table.field(column).name for column in read if column.words}
    for field in [] if table.options.ignore_opt_outs else table.grid.fields:
        is_status = field.cells.dtype == pl.String and _STATUS.search(words_in(field.heading))
        if is_status and field.name not in known:
            cells = table.in_play(field.cells)
            entries = cells.filter(~barred).drop_nulls().unique().sort()
            if said := [entry for entry in entries if opt_outs.names_opt_outs(entry)]:
                option = shlex.quote(f"{field.name}={','.join(said)}")
                table.refuse(
                    cells.is_in(said).fill_null(False).to_numpy() & ~barred,
                    field.column,
                    f"reads like an opt-out. Pass --opted-out {option}, with any other such words. "
                    "If it is none, pass --ignore-opt-outs.",
                )


def barred(table: Table, marks: dict[str, Mask], customer: Column) -> dict[str, Mask]:
    """For each option that `marks` some of all the rows, the rows in play that it bars."""
    bars = {}
    for name, marked in marks.items():
        own, others = marked[table.rows], marked.copy()
        if name == "contacted":
            others[table.rows] = False  # Two rows in play are two customers, each with an offer.
        bars[name] = own | _spread(table, others, customer, name)
    return bars


def _spread(table: Table, marked: Mask, customer: Column, option: str) -> Mask:
    """The rows in play of each customer who is `marked` on any row, be it set aside.

    An opt-out holds in all the sales. Another mark holds in its own, or in all if it names none.
    """
    if not table.has(customer) or not marked.any():
        return marked[table.rows]
    within = () if option == "opted_out" else table.sale_keys
    own, *sales = (names.of_every_row(table, column) for column in (customer, *within))
    is_vague = np.any([(key == "").to_numpy() for key in sales], axis=0)
    telling, reached = marked & (own != "").to_numpy(), marked.copy()
    for keys, rows in ([own], telling & is_vague), ([own, *sales], telling & ~is_vague):
        if rows.any():
            hashes = pl.DataFrame({str(i): key for i, key in enumerate(keys)}).hash_rows()
            reached |= hashes.is_in(hashes.filter(rows).implode()).to_numpy()
    return reached[table.rows]


def ids_of(
    table: Table, customer: Column, sales: pl.Series | None, *, is_shared: bool
) -> pl.Series:
    """Each row's id, which no other row of its sale has. The series is named to head a list."""
    own = table.text(customer).alias("Customer")
    if not table.options.allow_duplicates:
        advice = f"{SEVERAL_SALES} " * (sales is None) + _ALLOW * (not is_shared)
        names.refuse_duplicates(table, customer, sales, advice)
    return own


def row_numbers(table: Table, sales: pl.Series | None, marked: dict[str, Mask]) -> pl.Series:
    """The ids of a file that has none, unless a column that looks like them would change the plan.

    Read the other columns first, so that none of them is taken for the ids.
    """
    unread = [field for field in table.unread() if not field.cells.dtype.is_nested()]
    likely = [unread[at].column for at in ids.likely_ids([field.heading for field in unread])]
    likely = [column for column in likely if _tells_rows_apart(table, column, sales)]
    for column in likely:
        way_on = f"If it names the customers, pass --customer {shlex.quote(column.name)}."
        for name, rows in marked.items():
            if rows.any():
                names.refuse_lookalikes(table, column, rows)
                others = barred(table, {name: rows}, column)[name]
                problem = f"is barred in one row and not in this one. {way_on}"
                table.refuse(others & ~rows[table.rows], column, f"{problem} If not, rename it.")
        if column is likely[0] and not table.options.allow_duplicates:
            several = f"{SEVERAL_SALES} " * (sales is None)
            names.refuse_duplicates(table, column, sales, f"{several}{_ALLOW}")
    for column in likely[:1]:
        table.warn(
            "has no column 'customer', so the data rows are numbered from 1. "
            f"To name them by {column.name!r}, pass --customer {shlex.quote(column.name)}."
        )
    return table.row_numbers()


def _tells_rows_apart(table: Table, column: Column, sales: pl.Series | None) -> bool:
    """A column with few different entries says something about customers, but not who they are."""
    own = table.in_play(names.of_every_row(table, column))
    keys = pl.DataFrame({"id": own} | ({} if sales is None else {"sale": sales}))
    keys = keys.filter(pl.col("id") != "")
    is_mark = own.n_unique() <= 3 and all(yes_or_no(e) is not None for e in own.unique())
    return not is_mark and 2 * keys.n_unique() >= keys.height
