"""A timetable of offers that stay open. The `offer` of a plan is the batch to send now.

Every time here is a number that counts from now. The column `send_after` is the timetable.
"""

from typing import Any

import numpy as np

from lastcall import _core
from lastcall._model import rules
from lastcall._model.checks import Counts, Floats, Mask
from lastcall._model.errors import bad_argument, in_sale
from lastcall._model.options import Count, Derived, Input, Option, Ranks
from lastcall._model.solver import FORECAST, REVENUE_AND_BOUND, Plans, Sales, Solver
from lastcall._model.times import Timing
from lastcall._solvers.single import SINGLE

ORDER = Ranks("order", "Nobody is asked before, or instead of, someone with a higher number.")
DEADLINE = Derived("deadline", "How long is left, from 0 up: one number, or one for each row.")
TIMING = Derived("timing", "The `Timing` of all the sales.")
# What the log says.
ASKED = Derived("asked", "Marks the rows that have had their offer.")
WAITED = Derived("waited", "How long each row's offer has been open, or NaN if none is.")
SOLD = Count("sold", "The items that have been sold.", 0)
ALREADY_SENT = Count("already_sent", "The offers of this batch that have gone out.", 0)
_OF_LOG = (ASKED, WAITED, SOLD, ALREADY_SENT)

MOST_SEND_TIMES = 2_000
"""That is one each minute for over a day. The time of a search grows with their square."""
MOST_ITEMS = 1_000
"""The time of scoring a timetable grows with their square."""
MOST_CELLS = 300_000
"""Of send times × points of the curve × items. Scoring then takes some seconds at most."""
_MOST_COST = 1e8
"""Of turning away, over the highest value. Those who are turned away are counted as a difference,
whose rounding would then pass a millionth of the revenue."""


class Schedule(Solver):
    inputs: tuple[Input, ...] = (rules.VALUES, rules.PROBABILITIES)
    settings: tuple[Option, ...] = (rules.ITEMS, ORDER, DEADLINE, TIMING, *_OF_LOG)
    rules: tuple[Option, ...] = rules.OF_EVERY_SOLVER
    columns: tuple[str, ...] = ("offer", "send_at")
    summary: tuple[str, ...] = (
        *("items", "sold", "open", "customers", "offers", "planned"),
        *REVENUE_AND_BOUND,
        *FORECAST,
        *("batch_size", "batch_interval", "batch_revenue"),
    )

    def check_together(self, sales: Sales) -> None:
        if "turn_away_cost" in sales.arguments and sales.groups.size:
            top = np.abs(sales["values"]).max()
            if np.asarray(sales["turn_away_cost"]).max() > _MOST_COST * top > 0:
                problem = f"must be at most {_MOST_COST:,.0f} times the highest value"
                raise bad_argument("turn_away_cost", f"{problem}, to keep a timetable's digits")

    def plan(self, sales: Sales, run: _core.Limits) -> Plans:
        timing: Timing = sales["timing"]
        (given, terms), sending = for_core(sales), sending_of(sales)
        plans = Plans(sales, **_core.solve_schedule(sales.groups, run, given, sending, **terms))
        slots = plans.columns.pop("send_at")
        counts = {
            "open": sales.groups.tally(is_open(sales)),
            "planned": sales.groups.tally(plans.offer),
            "batch_size": plans.each("batch_size").astype(np.int64),
            "batch_interval": timing.as_given(timing.every * plans.each("batch_interval")),
        }
        plans.add_figures(counts | sellouts(plans))
        plans.columns = {"offer": slots == 0, "send_after": slots * timing.every}
        return plans

    def follow(self, sales: Sales, send_after: Floats, run: _core.Limits) -> Plans:
        """The figures of this very timetable, net of costs, whatever the other rules say."""
        given, terms = for_core(sales)
        answer = _core.score_schedule(sales.groups, run, given, send_after, **terms)
        return Plans(sales, answer["figures"], {"offer": send_after == 0, "send_after": send_after})

    def one_wave(self, sales: Sales) -> Sales:
        """The plain sales of those who may still be asked, at their chances of replying in time."""
        names = sales.arguments.keys() & {option.name for option in SINGLE.options}
        left = items_left(sales)
        arguments = {name: sales[name] for name in names} | {
            "probabilities": sales["probabilities"] * sales["timing"].replied(sales["deadline"]),
            "items": int(left[0]) if sales.groups.group_of is None else left.astype(np.uintp),
            "exclude": sales.barred | sales.marked("asked"),
            "method": "auto",
        }
        return Sales(SINGLE, sales.groups, arguments)


SCHEDULE = Schedule()


def items_left(sales: Sales) -> Counts:
    """The items that are still on sale, which after the deadline none are."""
    return np.where(deadlines(sales) > 0, sales.each("items") - sales.each("sold"), 0)


def sellouts(plans: Plans) -> dict[str, Floats]:
    """The chances of selling out. To the core, a sale that has ended looks sold out."""
    chances = np.where(_unsold_at_end(plans.sales) > 0, 0.0, plans.each("sellout_probability"))
    return {"sellout_probability": chances}


def _unsold_at_end(sales: Sales) -> Counts:
    return sales.each("items") - sales.each("sold") - items_left(sales)


def total_left(sales: Sales) -> int:
    """The items on sale in all. Unlike an array, this keeps the digits of a vast stock."""
    return sales.total("items") - sales.total("sold") - sum(_unsold_at_end(sales).tolist())


def is_open(sales: Sales) -> Mask:
    """The rows whose offer has gone out, and could still be answered."""
    waited: Floats = sales.arguments.get("waited", np.full(sales.groups.size, np.nan))
    return ~np.isnan(waited)


def deadlines(sales: Sales) -> Floats:
    """How long each sale has left."""
    given, groups = sales["deadline"], sales.groups
    if np.ndim(given) and groups.size:
        return np.asarray(given[groups.firsts])
    return np.full(groups.count, sales["timing"].every if np.ndim(given) else given)


def chance_open(sale: Sales, send_after: Floats, times: Floats, run: _core.Limits) -> Floats:
    """For one sale and its timetable, the chance that an item is left at each of the `times`."""
    timing: Timing = sale["timing"]
    sent = np.where(is_open(sale), -sale.arguments.get("waited", 0.0), send_after)
    sent, chances = sent[~np.isnan(sent)], sale["probabilities"][~np.isnan(sent)]
    passed = timing.replied(np.maximum(-sent, 0))
    chances = timing.after_silence(chances, passed)
    accepted = (np.clip(chances * (timing.replied(time - sent) - passed), 0, 1) for time in times)
    return np.array([_core.pmf(each, run)[: items_left(sale)[0]].sum() for each in accepted])


def check_timetable(sale: Sales, send_after: Floats) -> None:
    """Refuses the timetable of one sale if it is too large to follow."""
    # Counting the send times takes as long as scoring a short list, which needs no such test.
    size, points = len(send_after), len(sale["timing"].after)
    if size > MOST_ITEMS or size * points * sale["items"] > MOST_CELLS:
        _check_size(sale, "send_at", np.array([len(np.unique(send_after[send_after >= 0]))]))


def _check_size(sales: Sales, argument: str, send_times: Floats) -> None:
    """Refuses a sale whose `send_times`, beside those of its open offers, would take too long."""
    groups, rows = sales.groups, np.flatnonzero(is_open(sales))
    if len(rows):
        pairs = np.unique(np.c_[groups.numbers[rows], sales["waited"][rows]], axis=0)
        send_times = send_times + np.bincount(pairs[:, 0].astype(np.intp), minlength=groups.count)
    items, points = np.minimum(items_left(sales), groups.tally()), len(sales["timing"].after)
    for sale in np.flatnonzero(send_times > MOST_SEND_TIMES)[:1]:
        open_too = ", with those of the open offers" * bool(len(rows))
        problem = f"gives {send_times[sale]:,.6g} send times{open_too}"
        problem += f", but the limit is {MOST_SEND_TIMES:,}. Send less often"
        raise in_sale(bad_argument(argument, problem), sale)
    for sale in np.flatnonzero(items > MOST_ITEMS)[:1]:
        problem = f"must be at most {MOST_ITEMS:,} in a timetable for more customers than that"
        raise in_sale(bad_argument("items", problem), sale)
    for sale in np.flatnonzero(send_times * points * items > MOST_CELLS)[:1]:
        sizes = f"{send_times[sale]:,.0f} send times × {points:,} delays × {items[sale]:,} items"
        problem = f"gives {sizes}, but the limit on that product is {MOST_CELLS:,}"
        raise in_sale(bad_argument(argument, problem), sale)


def sending_of(sales: Sales) -> dict[str, Any]:
    """When offers may be sent, as the core takes it. Too many send times are refused."""
    every = sales["timing"].every
    _check_size(sales, "every", np.ceil(deadlines(sales) / every * (1 - 1e-12)))
    already_sent = sales.each("already_sent").astype(np.uintp)
    return {"every": every, "order": sales.arguments.get("order"), "already_sent": already_sent}


def for_core(sales: Sales) -> tuple[dict[str, Any], dict[str, Any]]:
    """The customers with their times, and the rules."""
    timing: Timing = sales["timing"]
    terms = sales.for_core()
    given = {name: terms.get(name) for name in ("values", "probabilities", "items", "waited")}
    given |= vars(timing)
    given["deadline"] = sales["deadline"]
    if np.ndim(sales["deadline"]):
        # A sale that has ended has no item and no open offer, so any length will do for it.
        given["deadline"] = np.where((left := deadlines(sales)) > 0, left, timing.every)
    if "asked" in sales.arguments or np.ndim(sales["deadline"]):
        given["items"] = items_left(sales).astype(np.uintp)
    if "asked" in sales.arguments:
        terms["exclude"] = (sales.barred | sales["asked"]).view(np.uint8)
    return given, {rule.name: terms[rule.name] for rule in Schedule.rules if rule.name in terms}
