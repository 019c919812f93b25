"""Finding the header among title rows, and a column in the header."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from lastcall._model.errors import InputError
from lastcall._model.opt_outs import CHANNEL, names_opt_outs

Row = Sequence[str]

_NUMBER = re.compile(r"\W*\d[\d\W]*(e[+-]?\d+)?", re.IGNORECASE)
_DATE = re.compile(r"\s*(\d{1,4}([-/.])\d\d?\2\d{2,4}|\d{4}-\d\d|\d\d?/\d{4}|\d\d?:\d\d)\b.*")


class Likeness(NamedTuple):
    """How much a row looks like the header. The greatest wins."""

    names_found: int
    cells_filled: int


@cache
def fold(name: str) -> str:
    """Reduce a name to what a reader would compare: `Offer_Cost ` is `offer cost`."""
    return " ".join(re.sub("[_-]", " ", unicodedata.normalize("NFKC", name)).casefold().split())


def looks_like_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def positions_of(name: str, header: Row) -> list[int]:
    """The columns called `name`: those spelled exactly so or, failing that, those that read so."""
    exact = [i for i, cell in enumerate(header) if cell.strip() == name]
    return exact or [i for i, cell in enumerate(header) if fold(cell) == fold(name)]


def likeness(row: Row, names: Sequence[str]) -> Likeness:
    filled = [cell for cell in row if cell.strip()]
    found = len({fold(cell) for cell in filled} & {fold(name) for name in names})
    return Likeness(found, sum(not looks_like_number(cell) for cell in filled))


def find_header(rows: Sequence[Row], names: Sequence[str]) -> tuple[Likeness, int]:
    """The likeness and position of the first row that is most like the header."""
    scores = [likeness(row, names) for row in rows] or [Likeness(0, 0)]
    return max(scores), scores.index(max(scores))


def refuse_data_above(rows: Sequence[Row], header: int, names: Sequence[str], place: str) -> None:
    """Rows above the header are left out as titles, so make sure that none is a customer.

    `place` ends with the word for a row, such as `list.csv, line`.
    """
    wanted = {i for name in names for i in positions_of(name, rows[header])}
    for number, row in enumerate(rows[:header], 1):
        cells = [row[i] for i in wanted if i < len(row)]
        if sum(looks_like_number(cell) and not _DATE.fullmatch(cell) for cell in cells) >= 2:
            raise InputError(
                f"{place} {number}: looks like data, but is above the header. "
                "Move the header to the top, or delete this row."
            )


def headings(rows: Sequence[Row], header: int) -> list[str]:
    """The header's names. In a header of two rows, a column may have its name in the upper one."""
    above, own = rows[header - 1] if header else [], list(rows[header])
    # "Opted out" may stand over a column for each channel. In the first column it is a title.
    for start, group in enumerate(above):
        for at in range(start, len(own)) if start and names_opt_outs(group) else ():
            if not re.match(f"{CHANNEL}|date", fold(own[at])) or any(above[start + 1 : at + 1]):
                break
            own[at] = f"{group} {own[at]}"
    if sum(bool(cell.strip()) for cell in above) < 2:
        above = []  # It is a title.
    above = ["" if looks_like_number(cell) or ":" in cell else cell for cell in above]
    return [above[i] if not cell.strip() and i < len(above) else cell for i, cell in enumerate(own)]


def unique_names(header: Row) -> list[str]:
    """Names that a frame accepts: a blank one becomes `column 4`, a repeated one `note (2)`."""
    names: dict[str, None] = {}
    for number, cell in enumerate(header, 1):
        name = stem = cell.strip() or f"column {number}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{stem} ({copy})"
        names[name] = None
    return list(names)
