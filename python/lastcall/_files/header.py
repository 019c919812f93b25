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


class HeaderScore(NamedTuple):
    """How much a row looks like the header. The greatest wins."""

    names_found: int
    text_cells: int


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


def find_header(rows: Sequence[Row], names: Sequence[str]) -> tuple[HeaderScore, int]:
    """The score and position of the first row that is most like a header with these `names`."""
    wanted = set(map(fold, names))

    def score(row: Row) -> HeaderScore:
        filled = [cell for cell in row if cell.strip()]
        words = sum(not looks_like_number(cell) for cell in filled)
        return HeaderScore(len(wanted.intersection(map(fold, filled))), words)

    scores = [score(row) for row in rows]
    return max(scores), scores.index(max(scores))


def checked_header(rows: Sequence[Row], names: Sequence[str], place: str, unit: str) -> int:
    """The position of the header. The rows above it are left out, so none may be a customer."""
    score, header = find_header(rows, names)
    if not any(score):
        raise InputError(f"{place}: has no header row that names the columns {', '.join(names)}")
    wanted = {i for name in names for i in positions_of(name, rows[header])}
    for number, row in enumerate(rows[:header], 1):
        cells = [row[i] for i in wanted if i < len(row)]
        if sum(looks_like_number(cell) and not _DATE.fullmatch(cell) for cell in cells) >= 2:
            raise InputError(
                f"{place}, {unit} {number}: looks like data, but is above the header. "
                "Move the header to the top, or delete this row."
            )
    return header


def headings(above: Row, header: Row) -> list[str]:
    """The name of each column. In a header of two rows, it may come from the row `above`."""
    names = list(header)
    # "Opted out" may stand over a column for each channel, such as "Email" and "SMS", and then goes
    # in front of each. In the first column it is only a title.
    for start, group in enumerate(above):
        if start == 0 or not names_opt_outs(group):
            continue
        for at in range(start, len(names)):
            if not re.match(f"{CHANNEL}|date", fold(names[at])) or any(above[start + 1 : at + 1]):
                break
            names[at] = f"{group} {names[at]}"
    is_title = sum(bool(cell.strip()) for cell in above) < 2
    for at, cell in enumerate([] if is_title else above[: len(names)]):
        if not names[at].strip() and not looks_like_number(cell) and ":" not in cell:
            names[at] = cell
    return names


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
