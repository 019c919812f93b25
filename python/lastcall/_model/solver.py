"""A `Solver` checks its arguments into `Sales`, and turns those into `Plans`.

Every call takes this way, whether it was given arrays, a frame or a file, and whether they hold
one sale or a million.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lastcall import _core
from lastcall._model import checks, labels, rules
from lastcall._model.checks import LARGEST_COUNT, Mask
from lastcall._model.groups import Groups
from lastcall._model.limits import limits
from lastcall._model.options import Count, CustomerCount, Input, Key, Marks, Option
from lastcall._model.result import Result, Status

AnyResult = TypeVar("AnyResult", bound=Result)

# The groups of figures that several summaries have.
REVENUE_AND_BOUND = ("revenue", "upper_bound", "gap", "status")
FORECAST = ("expected_sold", "expected_turned_away", "sellout_probability")
ACCOUNTS = ("gross_revenue", "paid_for_offers", "paid_for_turn_aways", "expected_turned_away")


class Solver(ABC):
    """What a solver takes and gives. A subclass brings only its own checks and its call."""

    inputs: tuple[Input, ...]
    settings: tuple[Option, ...]
    """Its own arguments, beside the `inputs`."""
    rules: tuple[Option, ...]
    """The campaign rules that it honours."""
    columns: tuple[str, ...]
    """What `solve_table` adds to each row."""
    summary: tuple[str, ...]
    """What `solve_table` says of each sale."""
    largest_count = LARGEST_COUNT
    """The core gets this in place of any larger count, to the same effect."""

    @cached_property
    def options(self) -> tuple[Option, ...]:
        return (*self.inputs, *self.settings, *self.rules)

    @cached_property
    def key(self) -> Key | None:
        """The input that holds the customers' ids, if it needs them."""
        return next((each for each in self.inputs if isinstance(each, Key)), None)

    def check(
        self, given: Mapping[str, Any], groups: Groups | None = None, columns: Collection[str] = ()
    ) -> "Sales":
        """Checks the arguments of one sale, or those of a table whose sales are the `groups`.

        An argument that is among the `columns` has an entry for each row of the table. One that is
        not `given` has its default.
        """
        arguments = self._defaults.copy()
        for each in self.inputs:
            if groups and each.name in columns:
                arguments[each.name] = each.check_column(given[each.name], groups)
            else:
                entries = arguments[each.name] = each.check(
                    given[each.name], groups.size if groups else None
                )
                groups = groups or Groups(len(entries))  # The first input tells the size.
        assert groups, "a solver has an input, or is told the size"
        for name, option, default in self._optional:
            entry = given.get(name, default)
            if entry is default or (type(entry) is float and entry == default):
                continue
            if name in columns:
                arguments[name] = option.check_column(entry, groups)
            elif (checked := option.check(entry, groups.size)) is not None:
                arguments[name] = checked
        return Sales(self, groups, arguments).checked()

    def plan_arrays(self, arguments: dict[str, Any]) -> "Plans":
        """Runs a call of `solve`, given all its `arguments` by name."""
        run = limits(
            arguments["gap"], arguments["time_limit"], arguments["threads"], arguments["progress"]
        )
        sale = self.check(arguments)
        labels.check_order(arguments)
        return self.plan(sale, run)

    # A small sale is planned in a few microseconds, so what is the same in every call is done once.

    @cached_property
    def counts_and_masks(self) -> list[str]:
        return [each.name for each in self.options if isinstance(each, Count | Marks)]

    @cached_property
    def _optional(self) -> list[tuple[str, Option, Any]]:
        return [(each.name, each, each.default) for each in (*self.settings, *self.rules)]

    @cached_property
    def _defaults(self) -> dict[str, Any]:
        """The checked arguments of a call that gives none but the inputs."""
        checked = {n: each.check(at, 0) for n, each, at in self._optional if at is not None}
        return {name: each for name, each in checked.items() if each is not None}

    def check_together(self, sales: "Sales") -> None:  # noqa: B027 (Most have nothing to add.)
        """Refuses arguments that this solver cannot use together, though each is valid.

        It may also complete the arguments of `sales`, and add to their warnings.
        """

    @abstractmethod
    def plan(self, sales: "Sales", run: _core.Limits) -> "Plans":
        """Calls the core."""

    def score(self, sales: "Sales", offer: Mask, run: _core.Limits) -> "Plans":
        """The figures of this very list, net of costs, whatever the other rules say."""
        raise NotImplementedError("the plan of this solver is more than one list")

    def earnings(self, sales: "Sales", offer: Mask, run: _core.Limits) -> "Plans":
        """Like `score`, but it may leave out all the figures other than the revenue."""
        return self.score(sales, offer, run)

    def customers(self, sales: "Sales") -> NDArray[np.int64]:
        """How many customers each sale has."""
        return sales.groups.tally()


@dataclass(slots=True)
class Sales:
    """One sale or many, checked. A rule is among the `arguments` only if it is in force."""

    solver: Solver
    groups: Groups
    arguments: dict[str, Any]
    warnings: tuple[checks.RowWarning, ...] = ()

    def __getitem__(self, name: str) -> Any:
        return self.arguments[name]

    def checked(self) -> "Sales":
        rules.check_together(self.arguments, self.groups)
        self.solver.check_together(self)
        return self

    def changed(self, **changes: Any) -> "Sales":
        """The same sales with other arguments, which are valid already. None drops one."""
        merged = (self.arguments | changes).items()
        arguments = {name: each for name, each in merged if each is not None}
        return Sales(self.solver, self.groups, arguments).checked()

    def select(self, rows: NDArray[np.intp]) -> "Sales":
        """The sales of just these rows, in this order. A sale with none of them is dropped."""
        groups, old = Groups(len(rows)), self.groups.numbers[rows]
        groups = groups if self.groups.group_of is None else groups.split(old)
        arguments = self.arguments.copy()
        for option in self.solver.options:
            match arguments.get(option.name):
                case Groups() as keys:
                    arguments[option.name] = option.check_column(keys.numbers[rows], groups)
                case np.ndarray() as entries:
                    of_sales = isinstance(option, Count) and not isinstance(option, CustomerCount)
                    arguments[option.name] = entries[old[groups.firsts] if of_sales else rows]
        return Sales(self.solver, groups, arguments)

    @property
    def rules_in_force(self) -> list[str]:
        return [rule.name for rule in self.solver.rules if rule.name in self.arguments]

    @property
    def accounts(self) -> tuple[str, ...]:
        """The further figures of a summary or a report, where turning away has a cost."""
        return ACCOUNTS if "turn_away_cost" in self.arguments else ()

    def rules_broken_by(self, offer: Mask) -> dict[str, Mask]:
        return rules.broken_by(offer, self.arguments, self.groups)

    def marked(self, name: str) -> Mask:
        """The rows that a mask marks, which are none if it was not given."""
        marks: Mask | None = self.arguments.get(name)
        return np.zeros(self.groups.size, np.bool_) if marks is None else marks

    @property
    def barred(self) -> Mask:
        """The rows that must get no offer."""
        return self.marked("exclude") | self.marked("opted_out")

    def each(self, name: str) -> NDArray[np.int64]:
        """A count, for each sale."""
        return checks.per_sale(self[name], self.groups.count, self.solver.largest_count)

    def total(self, name: str) -> int:
        """A count, over all the sales."""
        given = self[name]
        return given * self.groups.count if type(given) is int else sum(given.tolist())

    def for_core(self, *leave_out: str) -> dict[str, Any]:
        """The arguments as the core takes them: masks as bytes, and counts that fit."""
        converted, largest = self.arguments.copy(), self.solver.largest_count
        if converted.pop("opted_out", None) is not None:
            converted["exclude"] = self.barred
        for name in leave_out:
            converted.pop(name, None)
        for name in self.solver.counts_and_masks:
            if (each := converted.get(name)) is None:
                continue
            if type(each) is int:
                converted[name] = largest if each > largest else each
            elif each.dtype.kind == "b":
                converted[name] = each.view(np.uint8)
        return converted

    def probabilities_without(self, *masks: str) -> checks.Floats:
        """The chances of accepting, with 0 for those in any of these masks. No plan wants them."""
        chances: checks.Floats = self["probabilities"]
        for name in masks:
            if name in self.arguments:
                chances = np.where(self[name], 0.0, chances)
        return chances

    def plan(self, run: _core.Limits) -> "Plans":
        return self.solver.plan(self, run)


@dataclass(slots=True)
class Plans:
    """The core's answer for `sales`, by name."""

    sales: Sales
    figures: dict[str, Any]
    """A number about each sale: an array for a table, and a plain number for one sale."""
    columns: dict[str, NDArray[Any]]
    """An entry for each row."""
    lists: dict[str, NDArray[Any]] = field(default_factory=dict)
    """What has no fixed length, for all the sales end to end."""

    def result(self, kind: type[AnyResult], **fields: Any) -> AnyResult:
        """The plan of one sale as a public result, which has the figures and these `fields`."""
        fields |= self.figures
        fields["status"] = "optimal" if fields.pop("optimal") else "feasible"
        return kind._of(fields)

    def each(self, name: str) -> NDArray[Any]:
        """A figure or a count, for each sale."""
        if name == "offers":
            return self.sales.groups.tally(self.offer)
        if name == "customers":
            return self.sales.solver.customers(self.sales)
        return np.atleast_1d(self.figures[name]) if name in self.figures else self.sales.each(name)

    def add_figures(self, figures: Mapping[str, NDArray[Any]]) -> None:
        """Adds figures that have an entry for each sale."""
        is_table = self.sales.groups.group_of is not None
        self.figures |= {name: each if is_table else each[0] for name, each in figures.items()}

    def total(self, name: str) -> float:
        return float(np.sum(self.figures[name], dtype=np.float64))

    @property
    def offer(self) -> Mask:
        return self.columns["offer"]

    @property
    def offers(self) -> int:
        return int(np.count_nonzero(self.offer))

    @property
    def customers(self) -> int:
        """How many there are in all. One who is in several sales counts once if they are linked."""
        is_shared = rules.are_shared(self.sales.arguments)
        return int(self.sales["customer"].count if is_shared else self.each("customers").sum())

    @property
    def revenue(self) -> float:
        return self.total("revenue")

    @property
    def upper_bound(self) -> float:
        return self.total("upper_bound")

    @property
    def standard_error(self) -> float:
        """That of the total revenue, or 0.

        Every sale, or group of linked sales, is simulated from the same seed. So their errors are
        added as if they agreed.
        """
        figures = self.figures
        return float(np.sum(figures.get("share_of_error", figures.get("standard_error", 0.0))))

    @property
    def is_simulated(self) -> bool:
        return bool(np.any(self.figures.get("standard_error")))

    @property
    def status(self) -> Status:
        return "optimal" if np.all(self.figures["optimal"]) else "feasible"
