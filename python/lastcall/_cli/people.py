"""Who is who in a file, and who must get no offer."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl

from lastcall._files import Column, Table, names
from lastcall._files.grid import Field, Mask
from lastcall._files.marks import marked
from lastcall._files.text import as_text
from lastcall._model import ids, opt_outs
from lastcall._model.words import yes_or_no

SEVERAL_SALES = "If the file holds several sales, name their column with --by."
BARRED = Column(opt_outs.BARRED, "--exclude")

_ALLOW = "To count each row as a customer of its own, pass --allow-duplicates."


def opt_out_columns(table: Table, named: Sequence[Column]) -> tuple[Column, ...]:
    """The columns that are `named`, and those whose headings or entries tell of opt-outs."""
    found = list(named)
    taken = {table.field(column).name for column in named if table.has(column)}
    verdict: bool | None = False
    for field in [] if table.options.ignore_opt_outs else table.grid.fields:
        # A heading that is merged over several columns is saved in the first alone.
        if verdict and not field.heading.strip() and any(map(yes_or_no, field.text.unique())):
            problem = (
                "has no heading, and may mark opt-outs as the one before it does. Give it one."
            )
            raise table.error(problem, (), field.column)
        verdict = opt_outs.names_opt_outs(field.heading)
        if verdict is None and field.name not in taken:
            yes, no = (f"--opted-out {shlex.quote(field.name + end)}" for end in ("", "=no"))
            problem = f"may mark opt-outs. Pass {yes} if yes is one, or {no} if no is"
            raise table.error(f"{problem}. If it marks none, rename it.", (), field.column)
        if verdict:
            found.append(field.column)
        elif opt_outs.names_status(field.heading):
            status = field.column._replace(is_status=True)
            table.check_formulas(status)
            if not field.cells.dtype.is_numeric() and marked(table, status, bars=True).any():
                found.append(status)
    return tuple(found)


def opt_outs_in(table: Table, column: Column) -> Mask:
    """Which of all the rows a column marks. One that was only found must not mark them all."""
    rows = marked(table, column, bars=True)
    if column.at is not None and not column.is_status and len(rows) > 1 and rows.all():
        entries = as_text(table.field(column).cells).unique().fill_null("")
        if not all(map(yes_or_no, entries)):
            way_on = "Rename it, or pass --ignore-opt-outs and --opted-out COLUMN=WORD,WORD."
            raise table.error(f"would have everyone opted out. {way_on}", (), column)
    return rows


def record_opt_outs(table: Table, columns: Sequence[Column], rows: Mask, *, always: bool) -> None:
    """Adds a column of these rows for --out, if a later run might not find them by itself."""
    lost = (c for c in columns if c.at is None or (c.is_status and table.field(c).hidden))
    if rows.any() and (always or any(lost)):
        fields = {field.name: field for field in table.grid.fields}
        if earlier := fields.get(opt_outs.RECORD):
            rows = rows | marked(table, earlier.column, bars=True)
        fields[opt_outs.RECORD] = Field(opt_outs.RECORD, opt_outs.RECORD, pl.Series(rows))
        table.grid = replace(table.grid, fields=list(fields.values()))


def barred(table: Table, marks: dict[str, Mask], customer: Column) -> dict[str, Mask]:
    """For each option that `marks` some of all the rows, the rows in play that it bars."""
    bars = {}
    for name, rows in marks.items():
        own, others = rows[table.rows], rows.copy()
        if name == "contacted":
            others[table.rows] = False  # Two rows in play are two customers, each with an offer.
        bars[name] = own | _spread(table, others, customer, name)
    return bars


def _spread(table: Table, marks: Mask, customer: Column, option: str) -> Mask:
    """The rows in play of each customer whom `marks` has on any row, be it set aside.

    An opt-out holds in all the sales. Another mark holds in its own, or in all if it names none.
    """
    if not table.has(customer) or not marks.any():
        return marks[table.rows]
    within = () if option == "opted_out" else table.sale_keys
    own, *sales = (table.field(column).keys for column in (customer, *within))
    is_vague = np.any([(key == "").to_numpy() for key in sales], axis=0)
    telling, reached = marks & (own != "").to_numpy(), marks.copy()
    for keys, rows in ([own], telling & is_vague), ([own, *sales], telling & ~is_vague):
        if rows.any():
            hashes = pl.DataFrame({str(i): key for i, key in enumerate(keys)}).hash_rows()
            reached |= hashes.is_in(hashes.filter(rows).implode()).to_numpy()
    return reached[table.rows]


def ids_of(
    table: Table, customer: Column, sales: pl.Series | None, *, is_shared: bool
) -> pl.Series:
    """Each row's id, which no other row of its sale has. The series is named to head a list."""
    _refuse_duplicates(table, customer, sales, is_shared=is_shared)
    return table.text(customer).alias("Customer")


def _refuse_duplicates(
    table: Table, column: Column, sales: pl.Series | None, *, is_shared: bool
) -> None:
    if not table.options.allow_duplicates:
        advice = f"{SEVERAL_SALES} " * (sales is None) + _ALLOW * (not is_shared)
        names.refuse_duplicates(table, column, sales, advice)


def row_numbers(table: Table, sales: pl.Series | None, marks: dict[str, Mask]) -> pl.Series:
    """The ids of a file that has none, unless a column that looks like them would change the plan.

    Read the other columns first, so that none of them is taken for the ids.
    """
    unread = [field for field in table.unread() if not field.cells.dtype.is_nested()]

    def candidates(*, loosely: bool) -> list[Column]:
        places = ids.likely_ids([field.heading for field in unread], loosely=loosely)
        columns = (unread[at].column for at in places)
        return [column for column in columns if _tells_rows_apart(table, column, sales)]

    marks = {name: rows for name, rows in marks.items() if rows.any()}
    possible = candidates(loosely=True) if marks else []
    flags = " or ".join(f"--customer {shlex.quote(column.name)}" for column in possible)
    for column, (name, rows) in product(possible, marks.items()):
        names.refuse_lookalikes(table, column, rows)
        missed = barred(table, {name: rows}, column)[name] & ~rows[table.rows]
        way_on = f"Say which column has the ids, as with {flags}, or rename this one."
        table.refuse(missed, column, f"is barred in one row and not in this one. {way_on}")
    for column in candidates(loosely=False)[:1]:
        _refuse_duplicates(table, column, sales, is_shared=False)
        table.warn(
            "has no column 'customer', so the data rows are numbered from 1. "
            f"To name them by {column.name!r}, pass --customer {shlex.quote(column.name)}."
        )
    return table.row_numbers()


def _tells_rows_apart(table: Table, column: Column, sales: pl.Series | None) -> bool:
    """A column with few different entries says something about customers, but not who they are."""
    own = table.in_play(table.field(column).keys)
    keys = pl.DataFrame({"id": own} | ({} if sales is None else {"sale": sales}))
    keys = keys.filter(pl.col("id") != "")
    is_mark = own.n_unique() <= 3 and all(yes_or_no(e) is not None for e in own.unique())
    return not is_mark and 2 * keys.n_unique() >= keys.height
