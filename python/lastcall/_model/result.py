"""What the result of every solver has in common."""

import math
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from lastcall._model.checks import Mask
from lastcall._model.labels import Labels

Status: TypeAlias = Literal["optimal", "feasible"]


def optional_figure() -> Any:
    """A figure that a stored result may lack, and is then NaN. It is left out of the `repr`."""
    return field(default=math.nan, kw_only=True, repr=False)


def read_only(mask: Mask) -> Mask:
    mask.setflags(write=False)
    return mask


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """Fields that cannot be changed, arrays included, and that compare and print by content.

    Declare a subclass with ``@dataclass(frozen=True, eq=False, repr=False)``.
    """

    def __post_init__(self) -> None:
        array = np.ndarray
        for content in self.__dict__.values():
            if type(content) is array:
                content.setflags(write=False)

    @classmethod
    def _of(cls, fields: dict[str, Any]) -> Self:
        """Takes over all the `fields`. `__init__` would take as long as planning a small sale."""
        record = object.__new__(cls)
        object.__setattr__(record, "__dict__", fields)
        record.__post_init__()
        return record

    @property
    def _labels(self) -> Labels:
        """The pandas labels of the arguments that made this, to check later ones against."""
        labels: Labels = self.__dict__.get("_labels", {})
        return labels

    def _labelled(self, labels: Labels) -> Self:
        if labels:
            self.__dict__["_labels"] = labels
        return self

    def __getstate__(self) -> dict[str, Any]:
        # With the labels, a pickle would need pandas to open.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(_same(getattr(self, f.name), getattr(other, f.name)) for f in fields(self))

    def __repr__(self) -> str:
        shown = (f for f in fields(self) if f.repr and not f.name.startswith("_"))
        parts = ", ".join(f"{f.name}={_brief(getattr(self, f.name))}" for f in shown)
        return f"{type(self).__name__}({parts})"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """A revenue, and how far it can be from the best.

    Attributes
    ----------
    revenue
        The expected revenue, net of costs.
    upper_bound
        No strategy earns more. It is proved, and allows for rounding.
    gap
        ``upper_bound - revenue``, over the larger of their sizes; 0 where they are equal.
    status
        "optimal" if `gap` is within the tolerance asked for, else "feasible".
    gross_revenue
        What the winners are expected to pay.
    paid_for_offers, paid_for_turn_aways
        What the offers cost, and those who accept and get nothing. `revenue` is what is left.
    """

    revenue: float
    upper_bound: float
    gap: float
    status: Status
    _: KW_ONLY
    gross_revenue: float = optional_figure()
    paid_for_offers: float = optional_figure()
    paid_for_turn_aways: float = optional_figure()


@dataclass(frozen=True, eq=False)
class TableResult:
    """The plans of a table, as two frames of the kind that was given.

    Attributes
    ----------
    offers
        The table, in its own order, with the column `offer` and the solver's other results.
    summary
        A row for each sale, in order of first appearance: its key, `items`, `customers`, `offers`,
        and the figures of its plan.
    """

    __module__ = "lastcall"

    offers: Any
    summary: Any

    @property
    def offer(self) -> Any:
        """The column `offer` of `offers`."""
        return self.offers["offer"]


def _same(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, np.ndarray | float):
        return np.array_equal(ours, theirs, equal_nan=True)
    return bool(ours == theirs)


def _brief(content: object) -> str:
    if isinstance(content, np.ndarray):
        if content.dtype == np.bool_:
            return f"<{np.count_nonzero(content)} of {content.size}>"
        return f"<{content.size} numbers>"
    return f"{content:.9g}" if isinstance(content, float) else repr(content)
