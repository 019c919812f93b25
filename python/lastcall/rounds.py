"""Offers sent in waves: send one, see who bought, send the next."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _checks, _core, _labels
from lastcall._checks import LARGEST_COUNT, Floats, Mask
from lastcall._limits import DEFAULT_GAP, Progress, limits
from lastcall._result import Result

__all__ = ["Policy", "solve"]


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
    """

    items: int
    rounds: int
    revenue_by_rounds: Floats
    _values: Floats
    _probabilities: Floats
    _waves: NDArray[np.uintp]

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
        marks = None if contacted is None else _checks.mask("contacted", contacted, size)
        _labels.check_order(self._labels, contacted=contacted)
        items = _count("items_left", self.items if items_left is None else items_left)
        rounds = _count("rounds_left", self.rounds if rounds_left is None else rounds_left)
        offer = np.zeros(size, dtype=np.bool_)
        if items and rounds:
            state = (None if marks is None else marks.view(np.uint8), items, rounds)
            wave = _core.next_wave(self._values, self._probabilities, self._waves, state, limits())
            offer[wave] = True
        return offer


def solve(
    values: ArrayLike,
    probabilities: ArrayLike,
    *,
    items: int = 1,
    rounds: int,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Policy:
    """Plans a sale in waves, where each customer gets the offer at most once.

    The policy is the best there is for up to 12 customers. For a longer list it is at least as
    good as the best consecutive blocks of the value order, each chosen knowing the items left,
    unless a limit stops the search for those first.

    Parameters
    ----------
    values, probabilities
        What each customer pays, and their chance of accepting.
    items
        How many items there are to sell.
    rounds
        How many waves there is time for. One round is `lastcall.solve`.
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
    run = limits(gap, time_limit, threads, progress)
    # The policy keeps the customers, and the caller may go on to change theirs.
    amounts, chances = (column.copy() for column in _checks.customers(values, probabilities))
    items, rounds = _checks.count("items", items), _checks.count("rounds", rounds, 1)
    labels = _labels.check_order(values=values, probabilities=probabilities)
    conclusion, revenues, waves = _core.plan_rounds(
        amounts, chances, min(items, LARGEST_COUNT), min(rounds, LARGEST_COUNT), run
    )
    return Policy(*conclusion, items, rounds, revenues, amounts, chances, waves)._labelled(labels)


def _count(name: str, given: object) -> int:
    return min(_checks.count(name, given), LARGEST_COUNT)
