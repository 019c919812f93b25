"""The checks of menus that have a row for each price of each customer."""

import numpy as np

from lastcall._model.checks import Floats, RowWarning
from lastcall._model.errors import bad_entry, in_sale
from lastcall._model.groups import Groups
from lastcall._solvers.demand import MOST_CELLS, RisingDemandWarning, too_large


def check_size(sales: Groups, customers: Groups) -> None:
    """Refuses a sale whose menus would be too large as a `Menu`."""
    widths = np.zeros(sales.count, np.int64)
    np.maximum.at(widths, sales.numbers[customers.firsts], customers.tally())
    heights = sales.tally(customers.firsts)
    for sale in np.flatnonzero(heights * widths > MOST_CELLS)[:1]:
        raise in_sale(too_large(heights[sale], widths[sale]), sale)


def check_order(customers: Groups, prices: Floats, probabilities: Floats) -> tuple[RowWarning, ...]:
    """Refuses a price that a customer has twice, and warns of chances that rise with the price."""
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
    return (RowWarning(RisingDemandWarning, "probability", tuple(risen.tolist()), problem),)
