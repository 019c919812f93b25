"""`--quantity` and `--rule`: sales in which a customer wants several items or none."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall import InputError, Method, bulk, expected_revenue
from lastcall._cli import summary
from lastcall._cli.options import Orders, Rules, Search
from lastcall._cli.progress import Progress, progress_bar
from lastcall._cli.sales import Mask, Outcome, Sales
from lastcall._cli.terminal import MOST_ROWS, amount, columns, percent, proof, show

_PLAN_FIELDS = ("items", "revenue", "standard_error", "upper_bound", "gap", "status")


def check_options(orders: Orders, rules: Rules, others: dict[str, bool]) -> None:
    """Refuse what would otherwise be ignored. `others` says which further options were given."""
    if orders.quantity is None:
        if orders.rule:
            raise InputError("--rule is for orders of several items, so it needs --quantity")
        return
    given = {
        "--max-offers": rules.max_offers is not None,
        "--offer-cost": bool(rules.offer_cost),
        "--include": bool(rules.include),
    }
    if refused := [option for option, is_given in (given | others).items() if is_given]:
        raise InputError(f"{' and '.join(refused)} cannot be used with --quantity")


@dataclass(frozen=True)
class BulkSales(Sales):
    """Sales of whole orders. Their outcomes have a `standard_error`, and no win probabilities."""

    quantities: NDArray[np.int64]
    rule: bulk.Rule

    @classmethod
    def of(cls, sales: Sales, orders: Orders) -> Self:
        assert orders.quantity, "only a list with quantities is sold in bulk"
        quantities = sales.table.whole_numbers(orders.quantity, least=1)
        # Checked as one list, so that an error names a row of the file and not of its sale.
        with sales.table.locating(sales.origins, sales.ids):
            expected_revenue(sales.values, sales.probabilities, items=0)
        given = {field.name: getattr(sales, field.name) for field in fields(sales)}
        return cls(**given, quantities=quantities, rule=orders.rule or "skip")

    def solve(self, method: Method, search: Search, *, with_rules: bool = True) -> Outcome:
        chances = np.where(self.marked("exclude") & with_rules, 0.0, self.probabilities)
        offer, plans = np.zeros(len(chances), dtype=bool), []
        start, waiting = time.monotonic(), len(chances)
        with progress_bar("Planning bulk orders") as draw:
            for name, rows, items in self._each_sale():
                share = len(rows) / waiting if waiting else 1.0
                seconds = search.time_limit
                if seconds is not None:
                    seconds = share * max(0.0, seconds + start - time.monotonic())
                plan = bulk.solve(
                    self.values[rows],
                    chances[rows],
                    self.quantities[rows],
                    items=items,
                    rule=self.rule,
                    **vars(replace(search, time_limit=seconds)),
                    progress=draw and _part_of(draw, waiting, len(rows), len(chances)),
                )
                offer[rows], waiting = plan.offer, waiting - len(rows)
                plans.append({"sale": name} | {key: getattr(plan, key) for key in _PLAN_FIELDS})
        return _outcome(offer, plans)

    def score(self, offer: Mask, search: Search) -> Outcome:
        scores = []
        for name, rows, items in self._each_sale():
            sale = self.values[rows], self.probabilities[rows], self.quantities[rows]
            score = bulk.evaluate(*sale, offer[rows], items=items, rule=self.rule)
            scores.append({"sale": name, "items": items, **vars(score)})
        return _outcome(offer, scores)

    def _each_sale(self) -> Iterator[tuple[str | None, NDArray[np.intp], int]]:
        """The name, rows and items of each sale, in the order of the file."""
        rows = np.arange(len(self.values))
        if self.names is None:
            yield None, rows, int(self.items)
            return
        items = np.broadcast_to(self.items, rows.shape)
        frame = pl.DataFrame({"sale": self.names, "row": rows, "items": items.copy()})
        if "items" in self.origins:
            differs = frame.select(pl.col("items") != pl.col("items").first().over("sale"))
            problem = "differs from the first row of its sale"
            self.table.refuse(differs.to_series().to_numpy(), self.origins["items"], problem)
        for name, members in frame.group_by("sale", maintain_order=True).agg("row").iter_rows():
            yield name, np.array(members), int(items[members[0]])


def _part_of(draw: Progress, waiting: int, size: int, total: int) -> Progress:
    """The progress of one sale of `size` customers, as part of a file with `total`."""
    return lambda revenue, bound, done: draw(
        revenue, bound, 1 - (waiting - done * size) / max(total, 1)
    )


def _outcome(offer: Mask, sales: list[dict[str, Any]]) -> Outcome:
    empty = dict.fromkeys(_PLAN_FIELDS, pl.Float64) | {"status": pl.String}
    frame = pl.DataFrame(sales, schema=None if sales else empty)
    return Outcome(offer, np.full(len(offer), np.nan), frame)


def figures(outcome: Outcome) -> list[tuple[str, str]]:
    """The revenue, and its standard error, which is 0 unless it is simulated."""
    # Every sale is simulated from the same seed, so their errors are added as if they agreed.
    return [
        ("Expected revenue", amount(outcome.revenue, 6)),
        ("Standard error", amount(outcome.total("standard_error"), 6)),
    ]


def verdict(outcome: Outcome) -> str:
    """What is proved of a plan. Of a simulated one, only the bound is."""
    if not outcome.total("standard_error"):
        return proof(outcome.status, outcome.revenue, outcome.upper_bound)
    return (
        f"This plan is not proved best: no plan earns more than {amount(outcome.upper_bound, 6)}, "
        "and its own revenue is simulated."
    )


def summarise(sales: BulkSales, outcome: Outcome, search: Search) -> None:
    everyone = sales.score(~sales.marked("exclude") & (sales.quantities <= sales.items), search)
    name = "everyone who fits" + " (simulated)" * bool(everyone.total("standard_error"))
    what = {"skip": "is declined, and the sale goes on", "stop": "closes the sale"}[sales.rule]
    shown = figures(outcome)
    show(
        [
            summary.headline(sales, outcome),
            f"An order that does not fit {what}.",
            verdict(outcome),
        ],
        columns(shown if outcome.total("standard_error") else shown[:1], "<>"),
        summary.gains(outcome, {name: (everyone.offers, everyone.revenue)}),
        summary.who(sales, outcome, ("Quantity", lambda row: f"{sales.quantities[row]:,}"))
        if sales.names is None
        else _each_sale(sales.names, outcome),
    )


def _each_sale(names: pl.Series, outcome: Outcome) -> list[str]:
    offers = dict(names.filter(outcome.offer).value_counts().iter_rows())

    def proved(sale: dict[str, Any]) -> str:
        if sale["standard_error"]:
            return "no, simulated"
        return "yes" if sale["status"] == "optimal" else f"within {percent(sale['gap'])}"

    rows = [
        (
            sale["sale"],
            f"{sale['items']:,}",
            f"{offers.get(sale['sale'], 0):,}",
            amount(sale["revenue"]),
            proved(sale),
        )
        for sale in outcome.summary.head(MOST_ROWS).iter_rows(named=True)
    ]
    header = ("Sale", "Items", "Offers", "Revenue", "Proved best")
    return columns([header, *rows], "<>>><") + summary.rest(outcome.summary.height, "--json")
