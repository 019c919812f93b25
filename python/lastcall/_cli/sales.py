"""The sales in a file, and the library's plans for them."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

import lastcall
from lastcall import InputError, Method
from lastcall._cli import scoring
from lastcall._cli.options import Rules, Search, Source
from lastcall._cli.progress import progress_bar
from lastcall._files import Column, Table, sale_names

Mask = NDArray[np.bool_]

METHODS: tuple[Method, ...] = get_args(Method)

_PLAN_FIELDS = (
    "items",
    "revenue",
    "upper_bound",
    "gap",
    "status",
    "expected_sold",
    "expected_turned_away",
    "sellout_probability",
    "bid_price",
)


@dataclass(frozen=True)
class Outcome:
    """A plan for each sale of a file."""

    offer: Mask
    win_probability: NDArray[np.float64]
    summary: pl.DataFrame
    """A row a sale, as `solve_table` gives it, with its name in `sale`."""
    plan: lastcall.Plan | None = None
    """The plan itself, if the file is one sale."""

    def total(self, field: str) -> float:
        return float(np.sum(self.summary[field].to_numpy(), dtype=np.float64))

    @property
    def revenue(self) -> float:
        return self.total("revenue")

    @property
    def uncertainty(self) -> dict[str, float]:
        """The standard error of the revenue, if sales of this kind have one."""
        return {field: self.total(field) for field in {"standard_error"} & {*self.summary.columns}}

    @property
    def upper_bound(self) -> float:
        return self.total("upper_bound")

    @property
    def offers(self) -> int:
        return int(self.offer.sum())

    @property
    def status(self) -> str:
        return "optimal" if (self.summary["status"] == "optimal").all() else "feasible"


@dataclass(frozen=True)
class Sales:
    """One sale, or one for each name in `names`. Arrays have an entry for each customer."""

    table: Table
    ids: pl.Series
    names: pl.Series | None
    values: NDArray[np.float64]
    probabilities: NDArray[np.float64]
    items: int | NDArray[np.int64]
    rules: dict[str, Any]
    """The campaign rules in force, as arguments of `solve`."""
    origins: dict[str, Column]
    """The column that each argument of the library came from."""

    @classmethod
    def read(
        cls,
        source: Source,
        value: Column,
        probability: Column,
        items: int | Column,
        by: Sequence[Column],
        rules: Rules,
        *,
        listed: Column | None = None,
        quantity: Column | None = None,
        has_by: bool = True,
    ) -> Self:
        """Read the sales. Nobody who is included, or marked in `listed`, may be skipped.

        Messages suggest --by only to a command that `has_by`.
        """
        numbers = [column for column in (value, probability, quantity) if column]
        table = source.read(*numbers)
        needed = [*rules.include, *([listed] if listed and table.has(listed) else [])]
        table.skip_blank(numbers, unless=needed)
        values = table.numbers(value)
        table.refuse_totals(values, value)
        probabilities = table.probabilities(probability)
        if not len(table):
            table.warn("has no customers")
        names = sale_names(table, by) if by else None

        in_force: dict[str, Any] = {}
        if rules.max_offers is not None:
            in_force["max_offers"] = _for_each_sale(table, rules.max_offers, names)
        if cost := rules.offer_cost:
            in_force["offer_cost"] = table.numbers(cost) if isinstance(cost, Column) else cost
        table.refuse_hidden(rules.include)
        table.warn_of_lost_marks(rules.exclude, source.customer_column)
        for rule, columns in ("include", rules.include), ("exclude", rules.exclude):
            if columns:
                in_force[rule] = table.mask(*columns)

        given = {"values": value, "probabilities": probability, "items": items, **vars(rules)}
        if len(rules.include) == 1:
            given["include"] = rules.include[0]
        origins = {name: each for name, each in given.items() if isinstance(each, Column)}
        stock = _for_each_sale(table, items, names)
        advice = "If the file holds several sales, name their column with --by. "
        ids = source.ids(table, within=names, advice=advice if has_by and not by else "")
        return cls(table, ids, names, values, probabilities, stock, in_force, origins)

    @cached_property
    def sale_of(self) -> NDArray[np.int64]:
        """The number of each row's sale, in order of first appearance."""
        if self.names is None:
            return np.zeros(len(self.values), dtype=np.int64)
        frame = pl.DataFrame({"sale": self.names}).with_row_index()
        firsts = frame.select(pl.col("index").min().over("sale")).to_series().to_numpy()
        return np.asarray(np.cumsum(firsts == np.arange(len(firsts)))[firsts] - 1)

    @cached_property
    def stocks(self) -> NDArray[np.int64]:
        """The items of each sale."""
        stocks = np.zeros(self.sale_of.max(initial=0) + 1, dtype=np.int64)
        stocks[0 if self.names is None else self.sale_of] = self.items
        return stocks

    def solve(self, method: Method, search: Search, *, with_rules: bool = True) -> Outcome:
        rules = self.rules if with_rules else {}
        with progress_bar(f"Planning with {method}") as progress:
            return self._solve(rules, method=method, progress=progress, **asdict(search))

    def score(self, offer: Mask, search: Search) -> Outcome:
        """What this very list earns, net of offer costs."""
        cost = self.rules.get("offer_cost", 0.0)
        only_this = {"include": offer, "exclude": ~offer, "offer_cost": cost}
        return self._solve(only_this, threads=search.threads)

    def revenue_of(self, offer: Mask) -> float:
        """The revenue of `score`, without the time that its other figures take."""
        sales = self.sale_of, self.stocks
        gross = scoring.total_revenue(self.values, self.probabilities, offer, *sales)
        costs = np.broadcast_to(self.rules.get("offer_cost", 0.0), offer.shape)
        return float(gross - costs[offer].sum())

    def allows(self, offer: Mask) -> bool:
        """Whether a list keeps to the campaign rules."""
        cap = self.rules.get("max_offers")
        return not (
            (self.marked("include") & ~offer).any()
            or (self.marked("exclude") & offer).any()
            or (cap is not None and np.any(self._offers_in_sale(offer) > cap))
        )

    def marked(self, rule: str) -> Mask:
        mask: Mask = self.rules.get(rule, np.zeros(len(self.values), dtype=bool))
        return mask

    def top(self) -> Mask:
        """As many customers of each sale as it has items, by value, among those not excluded."""
        allowed, sales = ~self.marked("exclude"), (self.sale_of, self.stocks)
        return scoring.top_by_value(self.values, self.probabilities, allowed, *sales)

    def _offers_in_sale(self, offer: Mask) -> NDArray[np.int64]:
        return np.bincount(self.sale_of[offer], minlength=len(self.stocks))[self.sale_of]

    def _solve(self, rules: dict[str, Any], **settings: Any) -> Outcome:
        arguments = {"items": self.items, **rules}
        with self.table.locating(self.origins, self.ids):
            if self.names is None:
                plan = lastcall.solve(self.values, self.probabilities, **arguments, **settings)
                row = {"sale": None, "customers": len(self.values), "offers": plan.offer.sum()}
                row |= {field: getattr(plan, field) for field in _PLAN_FIELDS}
                return Outcome(plan.offer, plan.win_probabilities, pl.DataFrame([row]), plan)

            return self._solve_each(self.names, arguments, settings)

    def _solve_each(
        self, names: pl.Series, arguments: dict[str, Any], settings: dict[str, Any]
    ) -> Outcome:
        """Plan the sales by number, which spares grouping them by name a second time."""
        in_order = names.filter(np.diff(np.maximum.accumulate(self.sale_of), prepend=-1) > 0)
        arrays = {name: each for name, each in arguments.items() if np.ndim(each)}
        arguments = arguments | {name: name for name in arrays}
        columns = {"values": self.values, "probabilities": self.probabilities, "sale": self.sale_of}
        try:
            result = lastcall.solve_table(
                pl.DataFrame(columns | arrays),
                value="values",
                probability="probabilities",
                by="sale",
                **arguments,
                **settings,
            )
        except InputError as error:
            if error.positions or not (found := re.search(r"\(sale (\d+)\)$", str(error))):
                raise
            name = in_order[int(found[1])]
            raise InputError(f"{found.string[: found.start()]}(sale {name!r})") from None
        offer, wins = (result.offers[name].to_numpy() for name in ("offer", "win_probability"))
        return Outcome(offer, wins, result.summary.with_columns(sale=in_order))


def _for_each_sale(
    table: Table, given: int | Column, names: pl.Series | None
) -> int | NDArray[np.int64]:
    """A count that belongs to a sale: a number, or a column that repeats it on the sale's rows."""
    if isinstance(given, int):
        return given
    counts = table.whole_numbers(given)
    if names is not None:
        return counts
    table.refuse(
        counts != counts[:1],
        given,
        "differs from the first row. If the file holds several sales, name their column with --by.",
    )
    return int(counts[0]) if len(counts) else 0
