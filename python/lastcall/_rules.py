"""The methods, the campaign rules, and which go together."""

from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lastcall import _checks
from lastcall._checks import COST, Floats
from lastcall._errors import InputError, bad_argument, bad_customers

Method: TypeAlias = Literal[
    "auto", "exhaustive", "threshold", "lp", "lp2", "hyperbolic", "in_out", "swap"
]

_METHODS = get_args(Method)
_PREFIX_METHODS = ("threshold", "lp", "lp2", "hyperbolic")
ONE_ITEM_METHODS = ("lp2", "hyperbolic")


class Rules(NamedTuple):
    """The rules that speak of single customers, as the core takes them."""

    flat_cost: float
    costs: Floats | None
    include: NDArray[np.uint8] | None
    exclude: NDArray[np.uint8] | None


def rules(
    size: int, offer_cost: ArrayLike, include: ArrayLike | None, exclude: ArrayLike | None
) -> Rules:
    """Checks the costs and the masks of `size` customers."""
    costs: Floats | None
    if type(offer_cost) is float:
        flat_cost, costs = _checks.number("offer_cost", offer_cost, COST), None
    else:
        given = _checks.each("offer_cost", offer_cost, COST, size)
        flat_cost, costs = (0.0, given) if given.ndim else (float(given), None)
    forced = None if include is None else _checks.mask("include", include, size)
    barred = None if exclude is None else _checks.mask("exclude", exclude, size)
    if forced is not None and barred is not None and (forced & barred).any():
        both = np.flatnonzero(forced & barred).tolist()
        raise bad_customers("include", both, "forces an offer to customers who are also excluded")
    return Rules(
        flat_cost,
        costs,
        None if forced is None else forced.view(np.uint8),
        None if barred is None else barred.view(np.uint8),
    )


def too_many_forced(positions: NDArray[np.intp], max_offers: int) -> InputError:
    """The error for forced customers who outnumber the cap."""
    problem = f"forces {len(positions)} offers, but at most {max_offers} are allowed"
    return bad_customers("include", positions.tolist(), problem)


def more_than_one_item(method: str, items: int) -> InputError:
    """The error for a method that is defined for one item only."""
    return bad_argument("items", f"must be at most 1 for method {method!r}, not {items}")


def check_method(method: str, given: Rules, capped: bool) -> None:
    """Refuses an unknown method, or one that would have to ignore a rule."""
    if not isinstance(method, str) or method not in _METHODS:
        raise bad_argument("method", f"must be one of {', '.join(_METHODS)}, not {method!r}")
    if method in _PREFIX_METHODS:
        in_force = {
            "max_offers": capped,
            "offer_cost": given.flat_cost > 0 or (given.costs is not None and given.costs.any()),
            "include": given.include is not None and given.include.any(),
        }
        if ignored := [rule for rule, holds in in_force.items() if holds]:
            problem = f"{method!r} cannot honour {' or '.join(ignored)}"
            raise bad_argument("method", f"{problem}; use auto, exhaustive, in_out or swap")
