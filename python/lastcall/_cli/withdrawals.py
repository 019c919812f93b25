"""The open offers that `lastcall next` says to withdraw, since nobody can win by them."""

from typing import Any

import numpy as np
import polars as pl

from lastcall._cli import json_output, summary
from lastcall._cli.terminal import MOST_ROWS, columns
from lastcall._model.formatting import count
from lastcall._model.solver import Plans
from lastcall._tables.columns import texts
from lastcall._tables.standing import Standing

_REASONS = {
    "ended": "the deadline has passed",
    "sold_out": "the sale has sold out",
    "has_won": "they have won enough",
    "opted_out": "they have opted out",
    "not_listed": "the sale is not on the list",
}


def _offers(standing: Standing) -> pl.DataFrame:
    """The sale and the customer of each, as the log has them, and the first reason that applies."""
    log, rows = standing.log, np.flatnonzero(standing.to_withdraw)
    keys = (texts(key.column, rows) for key in log.keys)
    names: list[Any] = [" / ".join(parts) for parts in zip(*keys, strict=True)] or [None] * len(
        rows
    )
    reasons = np.select([standing.reasons[name][rows] for name in _REASONS], list(_REASONS), "")
    found = {"sale": names, "customer": texts(log.ids.column, rows), "reason": reasons.tolist()}
    return pl.DataFrame(found, dict.fromkeys(found, pl.String))


def paragraph(standing: Standing) -> list[str]:
    if (offers := _offers(standing)).is_empty():
        return []
    rows = [(sale or "", who, _REASONS[why]) for sale, who, why in offers.head(MOST_ROWS).rows()]
    return [
        f"Withdraw {count(len(offers), 'open offer')}, and fill in closed_at in the log:",
        *columns([("Sale", "Customer", "Because"), *rows], "<<<"),
        *summary.rest(len(offers), "--json"),
    ]


def field(plans: Plans, standing: Standing | None) -> pl.Series:
    """The same for the JSON. Only the total has those of a sale that is no longer listed."""
    if standing is None:
        return json_output.same(plans, [])
    offers, sale_of = _offers(standing).to_struct(), standing.sale_of[standing.to_withdraw]
    return json_output.lists(plans, offers.filter(sale_of >= 0), sale_of[sale_of >= 0], offers)
