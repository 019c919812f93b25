"""What a given offer earns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _core
from lastcall._model import checks, labels
from lastcall._model.checks import AMOUNT, COST, PROBABILITY, Floats
from lastcall._model.errors import InputError, bad_argument, bad_entry
from lastcall._model.groups import Groups
from lastcall._model.limits import limits
from lastcall._model.rules import OFFER_COST, PRIORITY, TURN_AWAY_COST
from lastcall._model.solver import Sales
from lastcall._solvers.single import SINGLE

MOST_RUNS = 100_000_000
_SPREAD = checks.Range(0.0, 10.0, "from 0 to 10")
"""At 10, nearly every run has all accept or none."""

# Rows are checked, and converted if they must be, in batches of about this many entries.
_BATCH = 1 << 22


def expected_revenue(
    values: ArrayLike,
    probabilities: ArrayLike,
    offer: ArrayLike | None = None,
    *,
    items: int = 1,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
    priority: ArrayLike | None = None,
) -> Any:
    """The expected revenue of an offer, in time near linear in the number of customers.

    If the set R accepts, each of them wins with chance min(1, items / |R|).

    Parameters
    ----------
    values, probabilities
        What each customer pays, and their chance of accepting.
    offer
        For each customer a boolean, or the chance that the offer is sent. None is everyone.
    items
        How many items there are to sell.
    offer_cost, turn_away_cost
        As in `solve`: one number, or one for each customer. The revenue is net of them, and an
        offer is paid for only if it is sent.
    priority
        As in `solve`: the highest win, and chance decides only among equal ones.

    Returns
    -------
    float or ndarray
        Any argument may have two dimensions, with a row for each offer or sale. The others are
        then broadcast, and the result has one revenue for each row.

    Examples
    --------
    >>> expected_revenue([30, 11, 10], [0.2, 0.6, 1.0], [[1, 0, 1], [1, 1, 0]]).round(2)
    array([12.  , 10.14])
    >>> round(expected_revenue([30, 10], [0.2, 1.0], offer_cost=1, turn_away_cost=5), 2)
    9.0
    """
    run, stock = limits(), checks.items(items)
    given = {"values": values, "probabilities": probabilities}
    if offer is not None:
        given["offer"] = offer
    if priority is not None:
        given["priority"] = priority
    same_for_all = {}
    for rule, cost in (OFFER_COST, offer_cost), (TURN_AWAY_COST, turn_away_cost):
        if type(cost) is not float and checks.array(rule.name, cost, (0, 1, 2)).ndim:
            given[rule.name] = cost
        elif cost != 0:
            same_for_all[rule.name] = rule.check(cost, None)
    labels.check_order(given)
    arrays = {name: checks.array(name, data, (1, 2)) for name, data in given.items()}
    # The rows of two tables are paired by position too.
    labels.check_order({n: given[n] for n, a in arrays.items() if a.ndim == 2}, axis="index")
    width = arrays["values"].shape[-1]
    rows = next((len(a) for a in arrays.values() if a.ndim == 2 and len(a) != 1), 1)
    readers = {name: _row_reader(name, entries, rows, width) for name, entries in arrays.items()}
    revenues = np.empty(rows)
    step = max(8, _BATCH // max(width, 1))
    for start in range(0, rows, step):
        batch = slice(start, min(start + step, rows))
        read = {name: reader(batch) for name, reader in readers.items()}
        shape = (batch.stop - start, width)
        revenues[batch] = _net_revenues(read | same_for_all, shape, stock, run)
    return revenues if any(a.ndim == 2 for a in arrays.values()) else float(revenues[0])


def _net_revenues(
    given: dict[str, Any], shape: tuple[int, int], items: int, run: _core.Limits
) -> Floats:
    """The revenue of each row. An argument is one number, one row, or all the rows end to end."""
    (rows, width), table = shape, partial(_broadcast, given, shape)

    values, chances, offer = given["values"], given["probabilities"], given.get("offer")
    # A mask may hold any byte for true, which is why the offers are capped at 1 below.
    if "turn_away_cost" in given and width:
        # Adding this cost to the values would do, but a vast one would take their digits. So
        # each row is scored as a sale, in which an offer that may not be sent is less likely.
        names = given.keys() & {"values", "turn_away_cost", "priority"}
        arguments = {name: table(name).flatten() for name in names}
        accepting = (table("probabilities") * np.minimum(table("offer"), 1)).ravel()
        groups = Groups(rows * width).split(np.repeat(np.arange(rows), width))
        sales = Sales(SINGLE, groups, {**arguments, "probabilities": accepting, "items": items})
        revenues: Floats = SINGLE.score(sales, accepting > 0, run).each("revenue")
    else:
        revenues = _core.revenues(values, chances, offer, given.get("priority"), shape, items, run)
    if "offer_cost" in given and width:
        revenues = revenues - (table("offer_cost") * np.minimum(table("offer"), 1)).sum(axis=1)
    return revenues


def _broadcast(given: dict[str, Any], shape: tuple[int, int], name: str) -> NDArray[Any]:
    """An argument with an entry for each row and customer. An offer that is not given is 1."""
    entries = np.asarray(given.get(name, 1.0))
    return np.broadcast_to(entries.reshape(-1, shape[1]) if entries.ndim else entries, shape)


def _row_reader(
    name: str, entries: NDArray[Any], rows: int, width: int
) -> Callable[[slice], NDArray[Any]]:
    """A function that gives some rows of `entries`, checked and flat, or the one that all share."""

    def check(part: NDArray[Any]) -> NDArray[Any]:
        if name == "offer":
            return checks.offer(part, (1, 2)).reshape(-1)
        if name == "priority":
            return checks.priorities(name, part, (1, 2)).reshape(-1)
        allowed = {"values": AMOUNT, "probabilities": PROBABILITY}.get(name, COST)
        return checks.floats(name, part, allowed, (1, 2)).reshape(-1)

    def read(batch: slice) -> NDArray[Any]:
        try:
            return check(entries[batch])
        except InputError:
            # Find the row again, since the error counted from the start of the batch.
            for row in range(batch.start, batch.stop):
                try:
                    check(entries[row])
                except InputError as error:
                    raise bad_entry(name, (row, *error.positions), error.problem) from None
            raise

    checks.same_length(name, entries, width)
    if entries.ndim == 2 and len(entries) not in (1, rows):
        raise bad_argument(name, f"has {len(entries)} rows, but another argument has {rows}")
    if entries.ndim == 2 and len(entries) != 1 and entries.strides[0] != 0:
        return read
    shared = check(entries[:1] if entries.ndim == 2 else entries)
    return lambda _: shared


def win_probabilities(
    probabilities: ArrayLike,
    offer: ArrayLike | None = None,
    *,
    items: int = 1,
    priority: ArrayLike | None = None,
) -> Floats:
    """Each customer's chance of getting the offer, accepting it and winning an item.

    The arguments are as in `expected_revenue`, with one dimension.

    Examples
    --------
    >>> win_probabilities([0.2, 0.6, 1.0], [True, False, True]).round(2)
    array([0.1, 0. , 0.9])
    """
    run = limits()
    chances = checks.floats("probabilities", probabilities, PROBABILITY)
    labels.check_order({"probabilities": probabilities, "offer": offer, "priority": priority})
    sent, ranks = checks.sent(offer, len(chances)), _priorities(priority, len(chances))
    return _core.win_probabilities(chances, sent, ranks, checks.items(items), run)


def _priorities(given: ArrayLike | None, size: int) -> Floats | None:
    return None if given is None else PRIORITY.check(given, size)


def simulate(
    values: ArrayLike,
    probabilities: ArrayLike,
    offer: ArrayLike | None = None,
    *,
    items: int = 1,
    priority: ArrayLike | None = None,
    spread: float = 0.0,
    runs: int = 10_000,
    seed: int = 0,
) -> Floats:
    """Plays the sale out `runs` times, at most 100 million, and returns the revenue of each run.

    It shares no formula with `expected_revenue`. Its arguments have one dimension, and the
    same seed gives the same runs on any number of threads.

    With a `spread`, each run adds one normal shock to everyone's log-odds, with that standard
    deviation of at most 10. Each customer's mean chance stays as given. `history.fit` estimates it.

    Examples
    --------
    >>> runs = simulate([30, 11, 10], [0.2, 0.6, 1.0], [True, False, True])
    >>> np.unique(runs), round(runs.mean())
    (array([10., 30.]), 12)
    """
    run = limits()
    amounts, chances = checks.customers(values, probabilities)
    labels.check_order(
        {"values": values, "probabilities": probabilities, "offer": offer, "priority": priority}
    )
    draws = (
        checks.number("spread", spread, _SPREAD),
        checks.count("runs", runs, 0, MOST_RUNS),
        checks.count("seed", seed, 0, 2**64 - 1),
    )
    sent, ranks = checks.sent(offer, len(chances)), _priorities(priority, len(chances))
    return _core.simulate(amounts, chances, sent, ranks, checks.items(items), draws, run)


def poisson_binomial_pmf(probabilities: ArrayLike) -> Floats:
    """The chance that exactly k customers accept, for each k from 0 to their number.

    It convolves directly, so entries keep their relative precision far into the tails. Those
    below about 1e-307 are 0.

    Examples
    --------
    >>> poisson_binomial_pmf([0.5, 0.25])
    array([0.375, 0.5  , 0.125])
    """
    return _core.pmf(checks.floats("probabilities", probabilities, PROBABILITY), limits())
