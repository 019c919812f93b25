"""What a `solve_table` is asked to do with a frame."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from lastcall._model.errors import bad_argument
from lastcall._model.solver import Solver


@dataclass(frozen=True)
class People:
    """The keywords, the same in every solver, that say who is who."""

    customer: Any = None
    opted_out: Any = "opted_out"
    allow_duplicates: bool = False
    exact_ids: bool = False
    keep_totals: bool = False

    def __post_init__(self) -> None:
        for name in "allow_duplicates", "exact_ids", "keep_totals":
            if (given := getattr(self, name)) not in (True, False):
                raise bad_argument(name, f"must be True or False, not {given!r}")


class Request(NamedTuple):
    solver: Solver
    keys: list[Any]
    """The columns that name a sale. In pandas, a name need not be text."""
    given: dict[str, Any]
    """Numbers, words and the names of columns, as `solve_table` got them."""
    people: People
