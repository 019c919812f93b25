"""Which sales of a Dask frame are linked by customers, from the hashes of their keys.

One task joins the links, and no worker can help it, so each partition condenses its own first.
Hashes that collide only put two groups on one worker, which plans them apart.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lastcall import _core
from lastcall._model.groups import Groups

Hashes: TypeAlias = NDArray[np.uint64]


class Pairs(NamedTuple):
    """Each customer with a sale that they are in."""

    sales: Hashes
    customers: Hashes


def condensed(pairs: Pairs) -> Pairs:
    """Pairs that make the same links, and are no more than the sales and the customers."""
    distinct, labels = labelled([pairs])
    label_of = labels[np.searchsorted(distinct, pairs.sales)]
    customers, firsts = np.unique(pairs.customers, return_index=True)
    # Every sale gets one customer of its group, and every customer the group's least sale.
    groups, first_pairs = np.unique(label_of, return_index=True)
    customer_of = pairs.customers[first_pairs[np.searchsorted(groups, labels)]]
    return Pairs(np.r_[distinct, label_of[firsts]], np.r_[customer_of, customers])


def labelled(parts: list[Pairs]) -> tuple[Hashes, Hashes]:
    """The distinct sales in rising order, and for each the least sale that it is linked to."""
    sales, by_sale = _grouped(np.concatenate([part.sales for part in parts]))
    _, by_customer = _grouped(np.concatenate([part.customers for part in parts]))
    return sales, sales[_core.first_linked_sales(by_sale, by_customer)]


def _grouped(hashes: Hashes) -> tuple[Hashes, Groups]:
    distinct, numbers = np.unique(hashes, return_inverse=True)
    return distinct, Groups(len(hashes), len(distinct), numbers.astype(np.uint32))
