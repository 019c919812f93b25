"""A total or an average is no customer. It is known by its label, or by its formula."""

import polars as pl

from lastcall._files.grid import Field
from lastcall._files.options import Column
from lastcall._files.table import Table
from lastcall._files.text import quoted
from lastcall._model import ids, totals

_ADVICE = "Delete the row, or pass --keep-totals if it is a customer."


def refuse_totals(table: Table, customer: Column, inputs: list[Column]) -> None:
    if table.options.keep_totals or not len(table):
        return
    numbers = [table.field(column) for column in inputs if table.has(column)]
    keys = {table.field(column).name for column in table.sale_keys if table.has(column)}
    texts = [field for field in table.grid.fields if field.cells.dtype == pl.String]
    texts = [field for field in texts if not any(field is each for each in numbers)]
    # The label stands where the names do, and ids that are numbers usually have names beside them.
    people = [table.field(customer)] if table.has(customer) else []
    people += [texts[at] for at in ids.likely_ids([field.heading for field in texts])]
    names = next(filter(_has_words, people + [f for f in texts if f.name not in keys]), None)
    for field in texts:
        cells = table.in_play(field.cells)
        if field is names or field.name in keys:
            rows = cells.str.contains(totals.ANY).arg_true()
        else:
            rows = cells.tail(1).str.contains(totals.PLAIN).arg_true() + len(cells) - 1
        rows = rows.filter(~cells.gather(rows).str.contains(totals.COMPANY))
        if len(rows) and not any(field is each for each in people):
            # Among entries that repeat, a label is a category, such as full cover or a rating.
            labels, others = cells.gather(rows), cells.filter(~cells.str.contains(totals.ANY))
            is_total = ~labels.is_in(cells.filter(cells.is_duplicated()).implode())
            if field.name in keys or (field is names and others.is_unique().all()):
                is_total |= labels.str.contains(totals.PLAIN)
            rows = rows.filter(is_total)
        if field is names and set(cells.tail(2).str.to_lowercase()) == {"max", "min"}:
            rows = pl.Series([len(cells) - 2, len(cells) - 1])
        if len(rows):
            problem = f"{quoted(cells[rows[0]])} looks like a total or an average. {_ADVICE}"
            raise table.error(problem, rows, field.column)
    for field in numbers:
        problem = f"is a formula that sums up other rows of its column. {_ADVICE}"
        table.refuse(table.is_kind(field.column, "total"), field.column, problem)


def _has_words(field: Field) -> bool:
    samples = (field.cells.head(1), field.cells) if field.cells.dtype == pl.String else ()
    return any(cells.str.contains(r"\pL").any() for cells in samples)
