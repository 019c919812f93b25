"""Text for the terminal. The layout never depends on its width, so every run prints the same."""

import math
import re
from collections.abc import Iterable, Sequence

import click

MOST_ROWS = 30
"""A longer list is cut short in a summary."""

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """Spell out what a terminal would obey: escape codes, line ends and changes of direction."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def show(*paragraphs: Iterable[str]) -> None:
    """Print paragraphs of lines to standard output."""
    click.echo("\n\n".join(filter(None, ("\n".join(map(plain, each)) for each in paragraphs))))


def note(message: str) -> None:
    """Print a line to standard error."""
    click.echo(plain(message), err=True)


def columns(rows: Sequence[Sequence[str]], align: str) -> list[str]:
    """Lay out rows as indented lines. `align` has `<` or `>` for each column."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        space = " " * (width - _width(cell))
        return cell + space if side == "<" else space + cell

    return ["  " + "  ".join(map(padded, row, widths, align)).rstrip() for row in cells]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def amount(value: float, decimals: int = 2) -> str:
    """Money, with more digits where `decimals` would hide most of it."""
    if value == 0 or 10 ** (1 - decimals) <= abs(value) < 1e15:
        return f"{value + 0.0:.{decimals}f}"
    return f"{value:.3g}" if abs(value) < 1 else f"{value:.9g}"


def percent(share: float) -> str:
    """A share that reads 0% or 100% only if it is so, to within rounding error."""
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 - 1e-12 else f"{share + 0.0:.1%}"


def change(value: float, base: float) -> str:
    """By how much `value` exceeds `base`, such as `+3.00 (+25.0%)`."""
    if math.isclose(value, base, rel_tol=1e-9):
        return "nothing"
    sign, size = "+" if value > base else "-", abs(value - base)
    if base <= 0:
        return sign + amount(size)
    share = size / base
    return f"{sign}{amount(size)} ({sign}{100 * share:{'.1f' if share >= 0.001 else '.1g'}}%)"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def proof(status: str, revenue: float, upper_bound: float) -> str:
    """Say in plain words either that a plan is the best, or how much it could be missing."""
    missing = upper_bound - revenue
    share = missing / (max(abs(upper_bound), abs(revenue)) or 1)
    if status == "optimal" and share <= 1e-6:
        return "This plan is proved best."
    verdict = "proved best to within --gap" if status == "optimal" else "not proved best"
    if 0.1 <= missing < 1e15:
        missing = math.ceil(100 * missing) / 100  # "At most" must not be rounded down.
    return (
        f"This plan is {verdict}: no plan earns more than {amount(upper_bound, 6)}, "
        f"so at most {amount(missing)} ({percent(share)}) is missing."
    )
