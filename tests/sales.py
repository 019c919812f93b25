"""A table of sales that suits every solver, and what each of its sales gets when planned alone."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import lastcall
from benches.timetables import SPIKY
from lastcall import bulk, pricing, rounds, schedule

VERDICT = ("revenue", "upper_bound", "gap", "status")
PRICED = (*VERDICT, "expected_sold", "sellout_probability", "single_price", "single_price_revenue")


def table(rows=240, sales=9):
    """Sales of very different sizes, with their rows interleaved. Some have no item."""
    random = np.random.default_rng(0)
    sale = (sales * random.random(rows) ** 2).astype(int)
    customer = random.integers(12, size=rows)
    frame = pd.DataFrame(
        {
            "sale": [f"s{each}" for each in sale],
            "value": random.integers(1, 30, rows) * 10.0,
            "probability": random.integers(1, 11, rows) / 10,
            "quantity": random.integers(1, 4, rows),
            "stock": (3 + sale) % 5,
            "left": 1 + sale % 3,
            "barred": random.random(rows) < 0.1,
            "asked": random.random(rows) < 0.2,
            "midpoint": random.uniform(50, 150, rows),
            "scale": random.uniform(5, 30, rows),
            "low": random.uniform(0, 50, rows),
            "high": random.uniform(60, 200, rows),
            "mean": random.uniform(20, 90, rows),
            "buyer": [f"c{each}" for each in customer],
            "cost": customer * 2.0,
            "cap": np.where(customer % 3, 70.0 + 9 * customer, np.nan),
        }
    )
    # Some sales have the same prices for everyone, and in others each customer has their own.
    point = frame.groupby(["sale", "buyer"]).cumcount().to_numpy()
    # Only in a menu may one customer, its buyer, have several rows of a sale.
    frame["customer"] = frame["buyer"] + [f"-{each}" for each in point]
    frame["price"] = 40.0 + 15 * (point ^ 1) + customer * (sale % 2)
    frame["chance"] = np.where(random.random(rows) < 0.1, np.nan, 30 / frame["price"])
    return frame


class Case(NamedTuple):
    solve_table: Any
    options: dict
    alone: Any
    """From the rows of one sale to its result, and the columns that those rows should gain."""
    figures: tuple


def _shared(rows):
    return {"items": rows["stock"].iloc[0], "exclude": rows["barred"]}


def _single(rows):
    plan = lastcall.solve(rows["value"], rows["probability"], **_shared(rows))
    return plan, {"offer": plan.offer, "win_probability": plan.win_probabilities}


def _bulk(rule):
    def alone(rows):
        orders = rows["value"], rows["probability"], rows["quantity"]
        plan = bulk.solve(*orders, rule=rule, **_shared(rows))
        return plan, {"offer": plan.offer}

    return Case(bulk.solve_table, {"rule": rule}, alone, (*VERDICT, "standard_error"))


def _rounds(rows):
    options = _shared(rows) | {"exclude": rows["barred"] | rows["asked"]}
    policy = rounds.solve(
        rows["value"], rows["probability"], rounds=rows["left"].iloc[0], **options
    )
    return policy, {"offer": policy.next_offer()}


TIMES = {"delays": SPIKY, "deadline": 30, "every": 10}


def _timetable(rows):
    plan = schedule.solve(rows["value"], rows["probability"], **TIMES, **_shared(rows))
    return plan, {"offer": plan.offer, "send_at": plan.send_at}


def _terms(rows):
    return {"unit_cost": rows["cost"], "min_price": 30, "max_price": rows["cap"].fillna(np.inf)}


_TERMS = {"unit_cost": "cost", "min_price": 30, "max_price": "cap"}


def _curves(kind, *parameters):
    def alone(rows):
        demand = kind(*(rows[name] for name in parameters))
        found = pricing.solve(demand, **_shared(rows), **_terms(rows))
        return found, {
            "offer": ~np.isnan(found.prices),
            "price": found.prices,
            "probability": found.probabilities,
            "win_probability": found.win_probabilities,
        }

    return Case(pricing.solve_table, {"demand": kind.__name__.lower(), **_TERMS}, alone, PRICED)


def _menus(rows):
    customers = rows.groupby("buyer", sort=False)
    line, point = customers.ngroup().to_numpy(), customers.cumcount().to_numpy()
    prices, chances = np.full((2, line.max() + 1, point.max() + 1), np.nan)
    prices[line, point], chances[line, point] = rows["price"], rows["chance"]
    each = customers.first().assign(barred=customers["barred"].any())
    found = pricing.solve(pricing.Menu(prices, chances), **_shared(each), **_terms(each))
    offer = rows["price"].to_numpy() == found.prices[line]
    return found, {"offer": offer, "win_probability": offer * found.win_probabilities[line]}


CASES = {
    "single": Case(lastcall.solve_table, {}, _single, (*VERDICT, "bid_price")),
    "skip": _bulk("skip"),
    "stop": _bulk("stop"),
    "rounds": Case(rounds.solve_table, {"rounds": "left", "contacted": "asked"}, _rounds, VERDICT),
    "schedule": Case(schedule.solve_table, TIMES, _timetable, (*VERDICT, "expected_sold")),
    "logistic": _curves(pricing.Logistic, "midpoint", "scale"),
    "linear": _curves(pricing.Linear, "low", "high"),
    "exponential": _curves(pricing.Exponential, "mean"),
    "menu": Case(
        pricing.solve_table,
        {"customer": "buyer", "probability": "chance", **_TERMS},
        _menus,
        PRICED,
    ),
}


def solve(name, frame, **changes):
    """The table of `CASES[name]`, by sale, with its stock and its exclusions."""
    case = CASES[name]
    options = {"by": "sale", "items": "stock", "exclude": "barred", **case.options}
    return case.solve_table(frame, **options | changes)
