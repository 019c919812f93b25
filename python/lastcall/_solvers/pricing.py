"""A price for each customer. There is a solver for each form in which demand can come."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lastcall import _core
from lastcall._model import checks, rules
from lastcall._model.checks import AMOUNT, Floats
from lastcall._model.errors import bad_argument, bad_entry
from lastcall._model.groups import Groups
from lastcall._model.options import Amount, Choice, Input, Key, Numbers
from lastcall._model.solver import FORECAST, REVENUE_AND_BOUND, Plans, Sales, Solver
from lastcall._solvers import demand as demands
from lastcall._solvers import long_menus
from lastcall._solvers.demand import POSITIVE, Exponential, Linear, Logistic, Menu

Kind: TypeAlias = Literal["menu", "logistic", "linear", "exponential"]

UNIT_COST = Amount(
    "unit_cost", "What a sale gives up. Revenue is then net of it.", 0.0, allowed=AMOUNT
)
MIN_PRICE = Amount(
    "min_price", "The lowest price allowed.", blank=-np.inf, allowed=AMOUNT._replace(low=-np.inf)
)
MAX_PRICE = Amount(
    "max_price", "The highest price allowed.", blank=np.inf, allowed=AMOUNT._replace(high=np.inf)
)
TERMS = (UNIT_COST, MIN_PRICE, MAX_PRICE)
COSTS = (rules.OFFER_COST, rules.TURN_AWAY_COST)

CUSTOMER = Key("customer", "The customer's id.", "customer")
PRICE = Numbers("price", "Menu: a price that the customer could get.", "price")
PROBABILITY = Numbers(
    "probability",
    "Menu: the chance of accepting it.",
    "probability",
    blank=np.nan,
    allowed=checks.PROBABILITY,
)
MIDPOINT = Numbers("midpoint", "Logistic: the price accepted half of the time.", "midpoint")
SCALE = Numbers(
    "scale", "Logistic: the rise that divides the odds by e.", "scale", allowed=POSITIVE
)
LOW = Numbers("low", "Linear: the highest price that is sure to sell.", "low")
HIGH = Numbers("high", "Linear: the lowest price that never sells.", "high")
MEAN = Numbers(
    "mean", "Exponential: what the customer would pay on average.", "mean", allowed=POSITIVE
)

PARAMETERS: dict[Kind, tuple[Numbers, ...]] = {
    "menu": (PRICE, PROBABILITY),
    "logistic": (MIDPOINT, SCALE),
    "linear": (LOW, HIGH),
    "exponential": (MEAN,),
}
"""The columns by which a table shows each kind of demand."""

DEMAND = Choice("demand", "The kind of demand.", words=tuple(PARAMETERS))


class Pricing(Solver):
    """Demand with a row for each customer. With no `inputs`, it is checked already."""

    settings = (rules.ITEMS, *TERMS)
    rules = rules.OF_EVERY_SOLVER
    columns: tuple[str, ...] = ("offer", "price", "probability", "win_probability")
    summary = (
        *("items", "customers", "offers", *REVENUE_AND_BOUND, *FORECAST),
        *("single_price", "single_price_revenue"),
    )

    def __init__(self, inputs: tuple[Input, ...] = (), kind: str = "") -> None:
        self.inputs, self.kind = inputs, kind

    def check_together(self, sales: Sales) -> None:
        if self.kind == "linear":
            demands.check_slopes(sales["low"], sales["high"])
        if "min_price" in sales.arguments and "max_price" in sales.arguments:
            floor, ceiling = np.broadcast_arrays(sales["min_price"], sales["max_price"])
            for at in map(tuple, np.argwhere(floor > ceiling)[:1]):
                from_table = bool(self.inputs)
                if from_table and floor.ndim > np.ndim(sales["min_price"]):
                    # The error should name the limit that has a column.
                    problem = f"must not be below the lowest price ({floor[at]}), not {ceiling[at]}"
                    raise bad_entry("max_price", at, problem)
                problem = f"must not be above the highest price ({ceiling[at]}), not {floor[at]}"
                raise bad_entry("min_price", at, problem)

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        return _plan(sales, run, self.kind, self._demand(sales))

    def chances(self, sales: Sales, prices: Floats | float, run: _core.Limits) -> Floats:
        """The chance of each curve's accepting its price."""
        each = np.full(sales.groups.size, prices)
        return _core.chances_on_curves(run, self.kind, self._demand(sales), each)

    def peaks(self, sales: Sales, costs: Floats | float, run: _core.Limits) -> Floats:
        """The price of each curve that earns most above its cost, whatever its limits."""
        each = np.full(sales.groups.size, costs)
        return _core.peaks_of_curves(run, self.kind, self._demand(sales), each)

    def _demand(self, sales: Sales) -> dict[str, NDArray[Any]]:
        return {each.name: sales[each.name] for each in self.inputs}


class MenuPricing(Pricing):
    """Menus with a row for each price. The offer is on the row of the price that is chosen."""

    columns = ("offer", "win_probability")

    def check_together(self, sales: Sales) -> None:
        super().check_together(sales)
        customers: Groups = sales["customer"]
        for term in (*TERMS, *COSTS):
            if np.ndim(given := sales.arguments.get(term.name, 0.0)):
                customers.constant(term.name, given, "in all the rows of a customer")
        long_menus.check_size(sales.groups, customers)
        sales.warnings = long_menus.check_order(customers, sales["price"], sales["probability"])

    def customers(self, sales: Sales) -> NDArray[np.int64]:
        return sales.groups.tally(sales["customer"].firsts)

    def _demand(self, sales: Sales) -> dict[str, NDArray[Any]]:
        return super()._demand(sales) | {"customer": sales["customer"].numbers}


PRICING: dict[Kind, Pricing] = {
    kind: MenuPricing((*inputs, CUSTOMER), kind) if kind == "menu" else Pricing(inputs, kind)
    for kind, inputs in PARAMETERS.items()
}
_OPTIONS_ALONE = Pricing()


def plan_demand(demand: object, given: dict[str, Any], run: _core.Limits) -> Plans:
    """Prices one sale, whose demand is one of the public classes."""
    match demand:
        case Menu(prices, chances):
            kind, arrays = "wide menu", {"probabilities": chances, "prices": prices.reshape(-1)}
        case Logistic(midpoint, scale):
            kind, arrays = "logistic", {"midpoint": midpoint, "scale": scale}
        case Linear(low, high):
            kind, arrays = "linear", {"low": low, "high": high}
        case Exponential(mean):
            kind, arrays = "exponential", {"mean": mean}
        case _:
            kinds = "a Menu, Logistic, Linear or Exponential"
            raise bad_argument("demand", f"must be {kinds}, not {type(demand).__name__}")
    customers = len(next(iter(arrays.values())))
    return _plan(_OPTIONS_ALONE.check(given, Groups(customers)), run, kind, arrays)


def _plan(sales: Sales, run: _core.Limits, kind: str, demand: dict[str, NDArray[Any]]) -> Plans:
    options = sales.for_core(*demand)
    return Plans(sales, **_core.solve_pricing(sales.groups, run, kind, demand, **options))
