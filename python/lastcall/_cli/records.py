"""The JSON of many sales: their totals, and a record for each."""

import json
import sys
from collections.abc import Mapping
from typing import Any

import click
import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._cli import json_text
from lastcall._cli.json_text import Fields
from lastcall._cli.listing import Listing
from lastcall._model.solver import Plans


def print_json(totals: Mapping[str, Any], listing: Listing, fields: Fields | None = None) -> None:
    """Prints one line: the `totals`, and with `fields` the list `sales`.

    For a million sales that is 200 MB, so it goes out in pieces.
    """
    text = json.dumps(totals, allow_nan=False)
    if fields is None:
        click.echo(text)
        return
    names = pl.Series([None], dtype=pl.String) if listing.names is None else listing.names
    sys.stdout.write(text.removesuffix("}") + ', "sales": ')
    sys.stdout.writelines(json_text.records({"sale": json_text.encoded(names), **fields}))
    click.echo("}")


def totals(plans: Plans) -> dict[str, Any]:
    amounts = {name: plans.total(name) for name in (*revenue_fields(plans), "upper_bound")}
    return {**amounts, "status": plans.status}


def revenue_fields(plans: Plans) -> list[str]:
    """The revenue, its standard error if sales of this kind have one, and any accounts."""
    return [
        name
        for name in ("revenue", "standard_error", *plans.sales.accounts)
        if name in plans.figures
    ]


def each_sale(plans: Plans, *names: str) -> Fields:
    """These figures and arguments of each sale."""

    def column(name: str) -> pl.Series | str:
        if name == "status":
            return pl.Series(['"feasible"', '"optimal"']).gather(plans.each("optimal").astype(int))
        if isinstance(given := plans.sales.arguments.get(name), int):
            return str(given)
        return json_text.encoded(pl.Series(name, plans.each(name)))

    return {name: column(name) for name in names}


def of_rows(plans: Plans, rows: NDArray[np.intp], entries: pl.Series) -> pl.Series:
    """For each sale, the list of its encoded `entries`, of which each of the `rows` has one."""
    groups = plans.sales.groups
    return json_text.lists(entries, groups.numbers[rows].astype(np.int64), groups.count)


def offered(listing: Listing, plans: Plans) -> pl.Series:
    """For each sale, the ids of those who get the offer."""
    rows = np.flatnonzero(plans.offer)
    return of_rows(plans, rows, json_text.encoded(listing.ids.gather(rows)))
