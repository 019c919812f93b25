"""The checks of menus that have a row for each price of each customer."""

import numpy as np

from lastcall._model.checks import Doubt, Floats
from lastcall._model.errors import InputError, bad_entry, in_sale
from lastcall._model.groups import Groups
from lastcall._solvers.demand import RisingDemandWarning

_MOST_CELLS = 100_000_000
"""The core pads a sale's menus to the longest. So many cells take 1.6 GB."""


def check_size(sales: Groups, customers: Groups) -> None:
    """Refuses a sale whose menus would not fit in memory."""
    widths = np.zeros(sales.count, np.int64)
    np.maximum.at(widths, sales.numbers[customers.firsts], customers.tally())
    heights = sales.tally(customers.firsts)
    for sale in np.flatnonzero(heights * widths > _MOST_CELLS)[:1]:
        problem = (
            f"{heights[sale]:,} customers with up to {widths[sale]:,} prices each are over the "
            f"limit of {_MOST_CELLS:,} for the two multiplied"
        )
        raise in_sale(InputError(problem), sale)


def check_order(customers: Groups, prices: Floats, probabilities: Floats) -> tuple[Doubt, ...]:
    """Refuses a price that a customer has twice, and doubts chances that rise with the price."""
    owners, rows = customers.numbers, np.arange(customers.size)
    in_order = (owners[1:] > owners[:-1]) | (owners[1:] == owners[:-1]) & (prices[1:] > prices[:-1])
    if not in_order.all():
        rows = np.lexsort((prices, owners))
        lower, higher = rows[:-1], rows[1:]
        repeats = higher[(owners[lower] == owners[higher]) & (prices[lower] == prices[higher])]
        if len(repeats):
            row = repeats.min()
            raise bad_entry("price", (row,), f"{prices[row]} comes twice for one customer")

    rows = rows[~np.isnan(probabilities[rows])]
    lower, higher = rows[:-1], rows[1:]
    rises = (owners[lower] == owners[higher]) & (probabilities[higher] > probabilities[lower])
    if not rises.any():
        return ()
    # One row stands for each customer: the first whose chance is above that of a lower price.
    risen = higher[rises]
    risen = risen[np.unique(owners[risen], return_index=True)[1]]
    problem = "rises with the price; the menu is solved as given"
    return (Doubt(RisingDemandWarning, "probability", tuple(risen.tolist()), problem),)
