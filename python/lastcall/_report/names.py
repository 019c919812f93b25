"""What the user calls the customers and the sales."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from lastcall._model.formatting import plain
from lastcall._model.groups import Rows

if TYPE_CHECKING:
    from lastcall._tables.frame import Frame

Lookup = Callable[[Rows], list[str]]

_LONGEST = 80
"""A longer name is no longer read as one, and a few hundred of them would swell the page."""


@dataclass(frozen=True)
class Names:
    """Only the few names that are shown are ever looked up."""

    of_customers: Lookup
    """Gets rows."""
    of_sales: Lookup | None
    """Gets the numbers of sales. There is none if the list is one sale."""

    @classmethod
    def of(cls, table: "Frame") -> Self:
        return cls(table.customer_names, table.sale_names if table.request.keys else None)

    def customers(self, rows: Rows) -> list[str]:
        return [shortened(name, _LONGEST) for name in self.of_customers(rows)]

    def sales(self, numbers: Rows, longest: int = _LONGEST) -> list[str]:
        if self.of_sales is None:
            return [""] * len(numbers)
        return [shortened(name, longest) for name in self.of_sales(numbers)]


def shortened(name: str, longest: int) -> str:
    """The name without its middle, since names often differ only at one end."""
    name, half = plain(name), (longest - 1) // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"
