"""Text for the terminal. The layout never depends on its width, so every run prints the same."""

from collections.abc import Iterable, Sequence

import click

from lastcall._model.formatting import plain

MOST_ROWS = 30
"""A longer list is cut short in a summary."""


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
