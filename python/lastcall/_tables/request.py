"""What is to be done with a frame."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from lastcall._model.errors import bad_argument
from lastcall._model.solver import Solver

_SWITCHES = ("allow_duplicates", "exact_ids", "keep_totals")
KEYWORDS = ("by", "customer", "opted_out", *_SWITCHES)
"""What every `solve_table` takes beside its solver's options and the limits of the search."""


@dataclass(frozen=True)
class Request:
    solver: Solver
    given: Mapping[str, Any]
    """The solver's options by their names in a table: numbers, words and names of columns."""
    keys: list[Any]
    """The columns that name a sale. In pandas, a name need not be text."""
    customer: Any = None
    opted_out: Any = "opted_out"
    allow_duplicates: bool = False
    exact_ids: bool = False
    keep_totals: bool = False
    spell: Callable[[str], str] = str
    """Turns a keyword such as `exact_ids=True` into what the user would type."""
    situation: Any = None
    """The `Situation` of a timetable."""
    log: Any = None
    """The `Log` of past offers, whose opt-outs hold."""
    history: Any = None
    """The `History` that was learnt from it."""

    def __post_init__(self) -> None:
        for name in _SWITCHES:
            if (given := getattr(self, name)) not in (True, False):
                raise bad_argument(name, f"must be True or False, not {given!r}")

    @classmethod
    def of(cls, solver: Solver, keywords: Mapping[str, Any]) -> Self:
        """The request that the `keywords` of a `solve_table` make."""
        names = {option.table_name for option in solver.options}
        given = {name: each for name, each in keywords.items() if name in names}
        common = {name: each for name, each in keywords.items() if name in KEYWORDS}
        by = common.pop("by", None)
        keys = [] if by is None else list(by) if isinstance(by, list | tuple) else [by]
        return cls(solver, given, keys, **common)
