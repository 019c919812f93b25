"""How a feature enters the model: the levels that it has, and each row's place among them."""

from collections.abc import Mapping
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from lastcall._history.offers import Features
from lastcall._model.checks import Floats

_QUANTILES = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1)
"""The knots of a number. They lie closer in the tails, from which a plan takes its customers."""


class Term(TypedDict):
    """A feature's levels. The last is for a blank number, or for a label that was not seen.

    Models are pickled with these, so they hold plain data.
    """

    scores: Floats
    """What the feature's slope is multiplied by at each level. For labels that is 0."""
    knots: NotRequired[Floats]
    span: NotRequired[tuple[float, float]]
    """The least and the greatest number."""
    is_chance: NotRequired[bool]
    """Whether the numbers look like chances, so that the knots are their log-odds."""
    has_blanks: NotRequired[bool]
    codes: NotRequired[NDArray[Any]]
    """The labels that were seen, in ascending order."""


class Design(NamedTuple):
    """The features of some rows, as the core takes them."""

    scores: list[Floats]
    positions: NDArray[np.float32]

    @classmethod
    def of(cls, terms: Mapping[str, Term], features: Features, rows: int) -> "Design":
        found = np.empty((rows, len(terms)), np.float32)
        for place, (name, term) in enumerate(terms.items()):
            found[:, place] = positions(term, features[name])
        return cls([term["scores"] for term in terms.values()], found.ravel())


def term_for(column: NDArray[Any]) -> Term:
    if column.dtype.kind != "f":
        codes = np.flatnonzero(np.bincount(column))
        return {"scores": np.zeros(len(codes) + 1), "codes": codes}
    is_blank = np.isnan(column)
    numbers = np.zeros(1) if is_blank.all() else column[~is_blank]
    distinct = np.unique(numbers)
    has_few = len(distinct) <= len(_QUANTILES)
    if is_chance := not has_few and distinct[0] >= 0 and distinct[-1] <= 1:
        inside = distinct[(distinct > 0) & (distinct < 1)]
        numbers = _log_odds(np.clip(numbers, inside[0], inside[-1]))
    knots = distinct if has_few else np.unique(np.quantile(numbers, _QUANTILES, method="nearest"))
    # The squares of the numbers themselves could overflow or vanish.
    scaled, at_knots = ((each - knots[0]) / (np.ptp(knots) or 1) for each in (numbers, knots))
    scores = np.r_[(at_knots - scaled.mean()) / (scaled.std() or 1), 0]
    return Term(
        scores=scores,
        knots=knots,
        span=(float(distinct[0]), float(distinct[-1])),
        is_chance=bool(is_chance),
        has_blanks=bool(is_blank.any()),
    )


def positions(term: Term, column: NDArray[Any]) -> NDArray[Any]:
    """Each row's level. A number lies between two, and beyond the log's counts as the nearest."""
    other = len(term["scores"]) - 1
    if "codes" in term:
        levels = np.full(max(term["codes"][-1], column.max(initial=0)) + 2, other, np.uint32)
        levels[term["codes"]] = np.arange(other)
        return np.asarray(levels[column])  # A code of −1 finds the spare entry at the end.
    numbers = _log_odds(np.clip(column, 0, 1)) if term["is_chance"] else column
    return np.where(np.isnan(column), other, np.interp(numbers, term["knots"], np.arange(other)))


def _log_odds(chances: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(chances) - np.log1p(-chances))
