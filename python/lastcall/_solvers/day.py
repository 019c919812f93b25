"""Timetables for sales that share customers, who may each get only so many offers and wins.

Beside `send_after`, a plan has `standby_after`: offers beyond a customer's limit, which go out only
if earlier ones did not.
"""

from typing import Any

import numpy as np

from lastcall import _core
from lastcall._model import rules
from lastcall._model.checks import Counts, Floats, Mask
from lastcall._model.groups import Groups
from lastcall._model.options import Derived
from lastcall._model.solver import FORECAST, Plans, Sales
from lastcall._solvers.schedule import Schedule, for_core, is_open, sellouts, sending_of

# What the log says, for each row.
HAD_OFFERS = Derived("had_offers", "The offers that its customer has had.")
HAD_WINS = Derived("had_wins", "The items that its customer has won.")
WITHDRAW = Derived("withdraw", "Marks the offers that the log has as open, but nobody can win.")


class Day(Schedule):
    inputs = (*Schedule.inputs, rules.CUSTOMER)
    settings = (*Schedule.settings, HAD_OFFERS, HAD_WINS, WITHDRAW)
    rules = (*Schedule.rules, *rules.OF_CUSTOMERS)
    columns = (*Schedule.columns, "standby_at", "withdraw")
    summary = (
        *("items", "sold", "open", "withdraw", "customers", "offers", "planned", "standby"),
        *("revenue", "standard_error", "upper_bound", "gap", "status"),
        *FORECAST,
    )

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        return _plans(sales, None, run)

    def follow(self, sales: Sales, send_after: Floats, run: _core.Limits) -> Plans:
        return _plans(sales, send_after, run)

    def one_wave(self, sales: Sales) -> Sales:
        return super().one_wave(sales.changed(exclude=sales.marked("exclude") | is_used_up(sales)))


DAY = Day()


def allowances(sales: Sales) -> tuple[Counts, Counts]:
    """The offers and the wins that each customer may still get."""

    def left(limit: str, had: str) -> Counts:
        used = sales[had][sales["customer"].firsts] if had in sales.arguments else 0
        return np.maximum(rules.limit_of_each(sales.arguments, limit) - used, 0)

    return left("max_per_customer", "had_offers"), left("max_wins", "had_wins")


def is_used_up(sales: Sales) -> Mask:
    """The rows whose customer has had all their offers, or all their wins."""
    used_up: Mask = (np.minimum(*allowances(sales)) == 0)[sales["customer"].numbers]
    return used_up


def sharing_of(sales: Sales) -> dict[str, Any]:
    """The customers and their allowances, as the core takes them."""
    offers, wins = (each.astype(np.uintp) for each in allowances(sales))
    return {"customers": sales["customer"], "offers": offers, "wins": wins}


def with_standby(plans: Plans) -> Floats:
    """The time of every offer of a timetable, even if it is on standby."""
    send_after: Floats = plans.columns["send_after"]
    return np.fmin(send_after, plans.columns.get("standby_after", np.nan))


def _plans(sales: Sales, send_after: Floats | None, run: _core.Limits) -> Plans:
    """The best timetables that are found, unless they are given."""
    (given, terms), every = for_core(sales), sales["timing"].every
    terms["exclude"] = (sales.barred | sales.marked("asked") | is_used_up(sales)).view(np.uint8)
    slots = None if send_after is None else np.round(send_after / every)
    shared = sending_of(sales), sharing_of(sales), slots
    plans = Plans(sales, **_core.solve_day(sales.groups, run, given, *shared, **terms))

    times = plans.columns["send_at"] * every
    is_standby, withdraw = _is_standby(sales, times), sales.marked("withdraw")
    plans.columns = {
        "offer": times == 0,
        "send_after": np.where(is_standby, np.nan, times),
        "standby_after": np.where(is_standby, times, np.nan),
        "withdraw": withdraw,
    }
    counted = {"open": is_open(sales), "withdraw": withdraw, "standby": is_standby}
    counted["planned"] = (times >= 0) & ~is_standby
    counts = {name: sales.groups.tally(rows) for name, rows in counted.items()}
    plans.add_figures(counts | sellouts(plans))
    return plans


def _is_standby(sales: Sales, times: Floats) -> Mask:
    """The offers that come after all which their customer's limit allows.

    At one send time, the sales take their turns in the order of the table.
    """
    customers: Groups = sales["customer"]
    rows = np.flatnonzero(times >= 0)
    rows = rows[np.lexsort((sales.groups.numbers[rows], times[rows], customers.numbers[rows]))]
    owners = customers.numbers[rows]
    is_standby = np.zeros(len(times), np.bool_)
    is_standby[rows] = (
        np.arange(len(rows)) - owners.searchsorted(owners) >= allowances(sales)[0][owners]
    )
    return is_standby
