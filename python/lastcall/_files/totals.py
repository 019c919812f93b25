"""A total or an average is no customer. It is known by its label, or by its formula."""

import polars as pl

from lastcall._files.numbers import quoted
from lastcall._files.options import Column
from lastcall._files.table import Table
from lastcall._model import totals

_WAY_ON = "Delete the row, or pass --keep-totals if it is a customer."


def refuse_totals(table: Table, customer: Column, inputs: list[Column]) -> None:
    if table.options.keep_totals or not len(table):
        return
    ids = table.field(customer) if table.has(customer) else None
    numbers = [table.field(column) for column in inputs if table.has(column)]
    texts = [f for f in table.grid.fields if f.cells.dtype == pl.String]
    texts = [field for field in texts if not any(field is each for each in numbers)]
    keys = {table.field(column).name for column in table.sale_keys if table.has(column)}
    for field in texts:
        cells = table.in_play(field.cells)
        if field is ids or field.name in keys or (ids is None and field is texts[0]):
            rows = cells.str.contains(totals.ANY).arg_true()
        else:
            # Beside an id, a label is usually a category, such as a total loss or full cover.
            rows = cells.tail(1).str.contains(totals.PLAIN).arg_true() + len(cells) - 1
            rows = rows if len(rows) and (cells == cells[-1]).sum() == 1 else rows.clear()
        labels = cells.gather(rows)
        is_total = ~labels.str.contains(totals.COMPANY)
        if field is not ids:
            # What several rows share is a category or the name of a sale, unless it is plain.
            is_total &= labels.is_unique() | labels.str.contains(totals.PLAIN)
        if is_total.any():
            problem = f"{quoted(labels.filter(is_total)[0])} looks like a total or an average"
            raise table.error(f"{problem}. {_WAY_ON}", rows.filter(is_total), field.column)
    for field in numbers:
        problem = f"is a formula that sums up other rows of its column. {_WAY_ON}"
        table.refuse(table.is_kind(field.column, "total"), field.column, problem)
