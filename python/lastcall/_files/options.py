"""What the user can say about a file, to settle what the file leaves open."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

DecimalMark = Literal["point", "comma"]


class Column(NamedTuple):
    """A column to look for, and the command-line option that names another."""

    name: str
    option: str


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of that name. The defaults guess nothing."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    percent: bool | None = None
    skip_blank: bool = False
    skip_hidden: bool = False
    allow_duplicates: bool = False
