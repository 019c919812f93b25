"""The JSON of every command: the totals of the file, and in `sales` the same keys for each sale.

Each key is a Polars series here. Its first entry is the total, and the sales follow.
"""

import io
import json
import re
import sys
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import click
import numpy as np
import polars as pl

from lastcall._model.checks import Mask
from lastcall._model.groups import Rows
from lastcall._model.solver import Plans, Sales
from lastcall._model.times import in_seconds

Fields: TypeAlias = dict[str, pl.Series]

_COUNTS = ("items", "rounds")
_NO_TOTAL = ("single_price", "batch_size", "batch_interval")
_SALES_AT_ONCE = 10_000
"""About 2 MB of text, which stays in the cache. A million sales would be 200 MB."""


def show(fields: Fields, sale_names: pl.Series | None) -> None:
    """Prints the fields on one line. With no names, there is one sale."""
    records = pl.DataFrame(fields)
    names = pl.Series([None], dtype=pl.String) if sale_names is None else sale_names
    sales = records[1:].insert_column(0, names.alias("sale"))
    sys.stdout.write(_objects(records[:1]).removesuffix("}") + ',"sales":[')
    for number, part in enumerate(sales.iter_slices(_SALES_AT_ONCE)):
        sys.stdout.write("," * (number > 0) + _objects(part))
    click.echo("]}")


def _objects(records: pl.DataFrame) -> str:
    """The records, with commas between them. As ASCII, they survive any console or pipe."""
    records.write_json(buffer := io.BytesIO())
    text = str(buffer.getbuffer()[1:-1], "utf-8")
    for name in _COUNTS:
        if records.schema.get(name) == pl.String:
            text = re.sub(f'("{name}":)"([0-9]+)"', r"\1\2", text)
    return text if text.isascii() else re.sub("[^ -~]+", lambda m: json.dumps(m[0])[1:-1], text)


def figures(plans: Plans, *names: str) -> Fields:
    """These figures and arguments of the plans. A figure that is NaN prints as null."""
    return {name: _figure(plans, name) for name in names}


def revenue_figures(plans: Plans) -> Fields:
    """The revenue, its standard error if sales of this kind have one, and any accounts."""
    names = ("revenue", "standard_error", *plans.sales.accounts)
    return figures(plans, *(name for name in names if name in plans.figures))


def plan_figures(plans: Plans) -> Fields:
    """What every command that makes one plan prints."""
    return revenue_figures(plans) | figures(plans, "upper_bound", "gap", "status", "items")


def _figure(plans: Plans, name: str) -> pl.Series:
    sales = plans.sales
    if name == "status":
        is_optimal = np.r_[plans.status == "optimal", plans.each("optimal")]
        return pl.Series(["feasible", "optimal"]).gather(is_optimal.astype(np.uint32))
    if name in _COUNTS:
        return _counts(sales, name)
    each = in_seconds(plans.each(name))
    total = plans.standard_error if name == "standard_error" else each.sum()
    if len(each) != 1 and name == "gap":
        size = max(abs(plans.upper_bound), abs(plans.revenue))
        total = (plans.upper_bound - plans.revenue) / (size or 1)
    elif len(each) != 1 and name in _NO_TOTAL:
        return pl.Series(each).clear(1).append(pl.Series(each))
    return pl.Series(np.r_[total, each])


def _counts(sales: Sales, name: str) -> pl.Series:
    """Items add up over the sales. A command has one number of rounds for them all."""
    given = sales[name]
    total = sales.total(name) if name == "items" else given
    counts = [total, *([given] * sales.groups.count if type(given) is int else given.tolist())]
    # Polars holds a vast count only as text, and `_objects` takes the quotes off again.
    return pl.Series(counts if total < 2**63 else list(map(str, counts)))


def same(plans: Plans, value: Any) -> pl.Series:
    """A value that holds for the file and for each sale."""
    return pl.Series([value]).new_from_index(0, 1 + plans.sales.groups.count)


def lists(plans: Plans, entries: pl.Series, sale_of: Rows, total: pl.Series) -> pl.Series:
    """For each sale a list of its `entries`, where `sale_of` says whose each entry is."""
    order = np.argsort(sale_of, kind="stable")
    by_sale = {"sale": pl.Series(sale_of[order]).set_sorted(), "entry": entries.gather(order)}
    filled = pl.DataFrame(by_sale).group_by("sale").all()
    # The total and an empty list come first, so a sale with no entries takes the second.
    choices = pl.concat([total.implode(), entries.clear().implode(), filled["entry"]])
    places = np.r_[0, np.ones(plans.sales.groups.count, np.intp)]
    places[1 + filled["sale"].to_numpy()] = 2 + np.arange(len(filled))
    return choices.gather(places)


def offers(plans: Plans, entries: pl.Series, rows: Rows | None = None) -> pl.Series:
    """Of an entry for each row, the lists of those with an offer. `rows` gives them an order."""
    rows = np.flatnonzero(plans.offer) if rows is None else rows
    offered = entries.gather(rows)
    return lists(plans, offered, plans.sales.groups.numbers[rows].astype(np.intp), offered)


def names_that_apply(plans: Plans, sales_of: Mapping[str, Mask]) -> pl.Series:
    """The lists of the names whose mask has the sale."""
    names = pl.Series(list(sales_of), dtype=pl.String)
    masks = np.reshape(list(sales_of.values()), (len(names), plans.sales.groups.count))
    which, sales = np.nonzero(masks)
    return lists(plans, names.gather(which), sales, names)


def record(fields: Fields) -> pl.Series:
    return pl.DataFrame(fields).to_struct()


def list_of_records(records: Sequence[Fields]) -> pl.Series:
    return pl.select(pl.concat_list([record(each) for each in records])).to_series()
