"""The sales in a file, and the library's plans for them."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any, Self, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

import lastcall
from lastcall import Method
from lastcall._cli.options import Rules, Search, Source
from lastcall._cli.progress import progress_bar
from lastcall._files import Column, Table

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
        by: Column | None,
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
        needed = [column for column in (rules.include, listed) if column and table.has(column)]
        table.skip_blank(numbers, unless=needed)
        values = table.numbers(value)
        table.refuse_totals(values, value)
        probabilities = table.probabilities(probability)
        if not len(table):
            warnings.warn(f"{table.grid.place}: has no customers", stacklevel=2)

        names = _read_names(table, by) if by else None
        ids = source.ids(table)
        if ids is None:
            ids = table.row_numbers()
        elif names is None:
            advice = "If the file holds several sales, name their column with --by. "
            table.refuse_duplicates(ids, source.customer_column, advice=advice if has_by else "")
        else:
            table.refuse_duplicates(ids, source.customer_column, within=[names])

        in_force: dict[str, Any] = {}
        if rules.max_offers is not None:
            in_force["max_offers"] = _for_each_sale(table, rules.max_offers, names)
        if cost := rules.offer_cost:
            in_force["offer_cost"] = table.numbers(cost) if isinstance(cost, Column) else cost
        for rule, column in ("include", rules.include), ("exclude", rules.exclude):
            if column:
                in_force[rule] = table.mask(column)

        given = {"values": value, "probabilities": probability, "items": items, **vars(rules)}
        origins = {name: each for name, each in given.items() if isinstance(each, Column)}
        stock = _for_each_sale(table, items, names)
        return cls(table, ids, names, values, probabilities, stock, in_force, origins)

    def solve(self, method: Method, search: Search, *, with_rules: bool = True) -> Outcome:
        rules = self.rules if with_rules else {}
        with progress_bar(f"Planning with {method}") as progress:
            return self._solve(rules, method=method, progress=progress, **asdict(search))

    def score(self, offer: Mask, search: Search) -> Outcome:
        """What this very list earns, net of offer costs."""
        cost = self.rules.get("offer_cost", 0.0)
        only_this = {"include": offer, "exclude": ~offer, "offer_cost": cost}
        return self._solve(only_this, threads=search.threads)

    def revenue_of(self, offer: Mask, search: Search) -> float:
        """The revenue of `score`, without the time that its win probabilities take."""
        if self.names is not None or not isinstance(self.items, int):
            return self.score(offer, search).revenue
        gross = lastcall.expected_revenue(self.values, self.probabilities, offer, items=self.items)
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
        values = np.where(self.marked("exclude"), -np.inf, self.values)
        rows = np.arange(len(values))
        if self.names is None and 0 < self.items < len(values):
            rows = np.flatnonzero(values >= np.partition(values, -self.items)[-self.items])
        rows = rows[np.lexsort((-self.probabilities[rows], -values[rows]))]
        rank = np.full(len(values), np.inf)
        rank[rows] = np.arange(len(rows)) if self.names is None else _ranks(self.names[rows])
        return (rank < self.items) & ~self.marked("exclude")

    def _offers_in_sale(self, offer: Mask) -> int | NDArray[np.int64]:
        if self.names is None:
            return int(offer.sum())
        frame = pl.DataFrame({"sale": self.names, "offer": offer})
        return frame.select(pl.col("offer").sum().over("sale")).to_series().to_numpy()

    def _solve(self, rules: dict[str, Any], **settings: Any) -> Outcome:
        arguments = {"items": self.items, **rules}
        with self.table.locating(self.origins, self.ids):
            if self.names is None:
                plan = lastcall.solve(self.values, self.probabilities, **arguments, **settings)
                row = {"sale": None, "customers": len(self.values), "offers": plan.offer.sum()}
                row |= {field: getattr(plan, field) for field in _PLAN_FIELDS}
                return Outcome(plan.offer, plan.win_probabilities, pl.DataFrame([row]), plan)

            arrays = {name: each for name, each in arguments.items() if np.ndim(each)}
            frame = pl.DataFrame(
                {"sale": self.names, "values": self.values, "probabilities": self.probabilities}
                | arrays
            )
            arguments |= {name: name for name in arrays}
            result = lastcall.solve_table(
                frame,
                value="values",
                probability="probabilities",
                by="sale",
                **arguments,
                **settings,
            )
        offer, wins = (result.offers[name].to_numpy() for name in ("offer", "win_probability"))
        return Outcome(offer, wins, result.summary)


def _ranks(names: pl.Series) -> NDArray[np.int64]:
    """How many earlier entries are equal to each."""
    rank = pl.int_range(pl.len()).over(names.name)
    return names.to_frame().select(rank).to_series().to_numpy()


def _read_names(table: Table, by: Column) -> pl.Series:
    """The name of each row's sale, with a warning if two look like one name typed twice."""
    names = table.keys(by)
    spellings = names.unique(maintain_order=True)
    folded = spellings.str.normalize("NFKC").str.to_lowercase().str.strip_chars(".")
    if len(alike := folded.filter(folded.is_duplicated())):
        first, second = spellings.filter(folded == alike[0])[:2]
        rows = [names.index_of(first), names.index_of(second)]
        problem = f"{first!r} and {second!r} are planned as two sales"
        warnings.warn(str(table.error(problem, np.array(rows), by)), stacklevel=2)
    return names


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
