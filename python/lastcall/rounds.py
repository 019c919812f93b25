"""Offers sent in waves: send one, see who bought, send the next."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _core
from lastcall._model import checks, labels
from lastcall._model.checks import LARGEST_COUNT, Floats, Mask
from lastcall._model.errors import InputError
from lastcall._model.limits import DEFAULT_GAP, Progress, limits
from lastcall._model.result import Result, TableResult, optional_figure, read_only
from lastcall._model.rules import refuses_other_rules
from lastcall._solvers.rounds import ROUNDS
from lastcall._tables.solve import solve_frame

__all__ = ["Policy", "solve", "solve_table"]

_FORMAT = 3
"""The version of a pickled `Policy`. The fields that an earlier one lacks have defaults."""


@dataclass(frozen=True, eq=False, repr=False)
class Policy(Result):
    """Who gets the offer in each round, beside `revenue`, `upper_bound`, `gap` and `status`.

    `revenue` is what following `next_offer` from the start earns on average.

    Attributes
    ----------
    items, rounds
        As given to `solve`.
    revenue_by_rounds
        What the sale would earn with one round, with two, and so on up to `rounds`, or ten at most.
    expected_turned_away
        The mean number of customers who accept and get nothing, over all the rounds.
    """

    items: int
    rounds: int
    revenue_by_rounds: Floats
    _values: Floats
    _probabilities: Floats
    _waves: NDArray[np.uintp]
    expected_turned_away: float = optional_figure()
    _max_offers: int = field(default=LARGEST_COUNT, kw_only=True)
    _offer_cost: float | Floats = field(default=0.0, kw_only=True)
    _turn_away_cost: float | Floats = field(default=0.0, kw_only=True)

    @cached_property
    def offer(self) -> Mask:
        """Whether each customer gets the offer in the first round, in the caller's order."""
        return read_only(self.next_offer())

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_format": _FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = state.copy()
        # Waves in a layout that is unknown here could be misread as offers to the wrong people.
        if (version := fields.pop("_format", 1)) > _FORMAT:
            raise InputError(
                f"this Policy was stored in format {version}, and lastcall {_core.VERSION} reads "
                f"formats up to {_FORMAT}; upgrade lastcall to open it"
            )
        super().__setstate__(fields)

    def next_offer(
        self,
        contacted: ArrayLike | None = None,
        items_left: int | None = None,
        rounds_left: int | None = None,
    ) -> Mask:
        """Says who gets the offer now, as a boolean mask.

        A state that the policy can reach is looked up. Any other, as when someone was skipped or
        an item came back, is planned afresh with the default limits. Either way, the same state
        always gets the same answer.

        Parameters
        ----------
        contacted
            A boolean mask of those who have had the offer. By default, nobody has.
        items_left
            The items not yet sold. By default, all of them.
        rounds_left
            The rounds still to come, this one included. By default, all of them.
        """
        size = len(self._values)
        marks = (
            {}
            if contacted is None
            else {"exclude": checks.mask("contacted", contacted, size).view(np.uint8)}
        )
        labels.check_order({"contacted": contacted}, self._labels)
        items = _count("items_left", self.items if items_left is None else items_left)
        rounds = _count("rounds_left", self.rounds if rounds_left is None else rounds_left)
        offer = np.zeros(size, dtype=np.bool_)
        if items and rounds:
            wave = _core.next_wave(
                limits(),
                values=self._values,
                probabilities=self._probabilities,
                waves=self._waves,
                items=items,
                rounds=rounds,
                max_offers=self._max_offers,
                offer_cost=self._offer_cost,
                turn_away_cost=self._turn_away_cost,
                **marks,
            )
            offer[wave] = True
        return offer


@refuses_other_rules
def solve(
    values: ArrayLike,
    probabilities: ArrayLike,
    *,
    items: int = 1,
    rounds: int,
    max_offers: int | None = None,
    offer_cost: ArrayLike = 0.0,
    turn_away_cost: ArrayLike = 0.0,
    exclude: ArrayLike | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Policy:
    """Plans a sale in waves, where each customer gets the offer at most once.

    The policy is the best there is for up to 12 customers. For a longer list without a cap or a
    cost, it is at least as good as the best consecutive blocks of the value order, each chosen
    knowing the items left, unless a limit stops the search for those first.

    Parameters
    ----------
    values, probabilities
        What each customer pays, and their chance of accepting.
    items
        How many items there are to sell.
    rounds
        How many waves there is time for. One round is `lastcall.solve`.
    max_offers
        The most offers in each wave.
    offer_cost, turn_away_cost
        As in `lastcall.solve`. An offer is paid for only if it is sent.
    exclude
        A boolean mask of who must get no offer in any round.
    gap, time_limit, threads, progress
        As in `lastcall.solve`.

    Raises
    ------
    InputError
        For input that cannot be used.

    Examples
    --------
    >>> policy = solve([30, 11, 10], [0.2, 0.6, 1.0], rounds=2)
    >>> round(policy.revenue, 2), policy.status
    (14.24, 'optimal')
    >>> first = policy.next_offer()
    >>> first, policy.next_offer(first, items_left=1, rounds_left=1)
    (array([ True, False, False]), array([False,  True,  True]))
    """
    given = dict(locals())
    run = limits(gap, time_limit, threads, progress)
    sale = ROUNDS.check(given)
    known = labels.check_order(given)
    # The policy keeps the customers, and the caller may go on to change theirs.
    amounts, chances = sale["values"].copy(), sale.probabilities_without("exclude").copy()
    plans = sale.changed(values=amounts, probabilities=chances, exclude=None).plan(run)
    return plans.result(
        Policy,
        items=sale["items"],
        rounds=sale["rounds"],
        revenue_by_rounds=plans.lists["revenue_by_rounds"],
        _values=amounts,
        _probabilities=chances,
        _waves=plans.lists["waves"],
        _max_offers=min(sale.arguments.get("max_offers", LARGEST_COUNT), LARGEST_COUNT),
        _offer_cost=copy(sale.arguments.get("offer_cost", 0.0)),
        _turn_away_cost=copy(sale.arguments.get("turn_away_cost", 0.0)),
    )._labelled(known)


@refuses_other_rules
def solve_table(
    frame: Any,
    *,
    value: str = "value",
    probability: str = "probability",
    by: str | Sequence[str] | None = None,
    items: int | str = 1,
    rounds: int | str,
    contacted: str | None = None,
    max_offers: int | str | None = None,
    offer_cost: float | str = 0.0,
    turn_away_cost: float | str = 0.0,
    exclude: str | None = None,
    customer: str | None = None,
    opted_out: str | None = "opted_out",
    allow_duplicates: bool = False,
    exact_ids: bool = False,
    keep_totals: bool = False,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> TableResult:
    """Says who gets the offer now in every sale of a table, as `solve` would for it alone.

    The rows gain the column `offer`, which is this wave. A sale's `revenue` is that of all its
    waves from here on. Once the answers are in, mark the wave in `contacted`, and call again with
    the items and rounds that are left. All else is as in `lastcall.solve_table`.

    Parameters
    ----------
    items, rounds
        What is left, this round included: a number, or a column that is constant within each sale.
    contacted
        The column of those who have had the offer. The default is "contacted", if it is there.

    Examples
    --------
    >>> import polars as pl
    >>> frame = pl.DataFrame({"value": [30, 11, 10], "probability": [0.2, 0.6, 1.0]})
    >>> first = solve_table(frame, rounds=2).offers.rename({"offer": "asked"})
    >>> solve_table(first, rounds=1, contacted="asked").offers.select("asked", "offer").rows()
    [(True, False), (False, True), (False, True)]
    """
    return solve_frame(locals())


def _count(name: str, given: object) -> int:
    return min(checks.count(name, given), LARGEST_COUNT)
