"""Lists to compare a plan with, for any number of sales at once.

`sale_of` numbers each row's sale from 0, and `items` has an entry for each sale.
"""

import numpy as np
from numpy.typing import NDArray

import lastcall

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Mask = NDArray[np.bool_]


def top_by_value(
    values: Floats, probabilities: Floats, allowed: Mask, sale_of: Counts, items: Counts
) -> Mask:
    """As many of the `allowed` customers of each sale as it has items, by value."""
    crowded = allowed & _is_crowded(allowed, sale_of, items)
    contenders = crowded
    if len(items) == 1 and crowded.any() and items[0]:
        # One long list needs no sorting below its last winner.
        contenders = crowded & (values >= np.partition(values[crowded], -items[0])[-items[0]])
    rows = np.flatnonzero(contenders)
    rows = rows[np.lexsort((-probabilities[rows], -values[rows], sale_of[rows]))]
    top = allowed & ~crowded
    top[rows] = _ranks(sale_of[rows]) < items[sale_of[rows]]
    return top


def total_revenue(
    values: Floats, probabilities: Floats, offer: Mask, sale_of: Counts, items: Counts
) -> float:
    """What `offer` earns over all the sales."""
    if len(items) == 1:
        return float(lastcall.expected_revenue(values, probabilities, offer, items=int(items[0])))
    # With an item for each offer, everyone who accepts is served.
    crowded = offer & _is_crowded(offer, sale_of, items)
    total = float(np.sum(values * probabilities, where=offer & ~crowded))

    # Sales with the same items and about as many offers are the rows of one batch, padded with
    # customers who never accept.
    rows = np.flatnonzero(crowded)
    sales = sale_of[rows]
    doublings = np.ceil(np.log2(np.bincount(sales)[sales])).astype(np.int64)
    order = np.lexsort((sales, doublings, items[sales]))
    changes = np.diff(items[sales[order]]) | np.diff(doublings[order])
    for batch in np.split(rows[order], np.flatnonzero(changes) + 1) if len(rows) else []:
        place = _ranks(sale_of[batch])
        line = np.cumsum(place == 0) - 1
        padded = np.zeros((2, line[-1] + 1, place.max() + 1))
        padded[:, line, place] = values[batch], probabilities[batch]
        total += lastcall.expected_revenue(*padded, items=int(items[sale_of[batch[0]]])).sum()
    return total


def _is_crowded(offer: Mask, sale_of: Counts, items: Counts) -> Mask:
    """Which rows are in a sale that has more offers than items."""
    if len(items) == 1:
        return np.broadcast_to(np.count_nonzero(offer) > items[0], offer.shape)
    return (np.bincount(sale_of[offer], minlength=len(items)) > items)[sale_of]


def _ranks(sales: Counts) -> Counts:
    """How many earlier entries are equal to each, where equal entries stand together."""
    positions = np.arange(len(sales))
    starts = np.where(np.diff(sales, prepend=-1) != 0, positions, 0)
    return positions - np.maximum.accumulate(starts)
