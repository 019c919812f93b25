"""What the user can say about a file, to settle what the file leaves open."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

DecimalMark = Literal["point", "comma"]


class Column(NamedTuple):
    """A column to look for, and the command-line option that names another."""

    name: str
    option: str
    words: tuple[str, ...] = ()
    """The entries that count as yes, if the user named them as in `status=left,bounced`."""
    at: str | None = None
    """The unique name of its `Field`, if the column has been found already."""
    is_status: bool = False
    """Whether it is a column such as `status`, in which only some entries mean an opt-out."""


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of that name. The defaults guess nothing."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    percent: bool | None = None
    skip_blank: bool = False
    skip_hidden: bool = False
    keep_hidden: bool = False
    keep_totals: bool = False
    allow_duplicates: bool = False
    exact_ids: bool = False
    ignore_opt_outs: bool = False
