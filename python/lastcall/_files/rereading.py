"""Writing back a column that was read as numbers, so that the same options read the same again."""

import polars as pl

from lastcall._files.grid import Field
from lastcall._files.numbers import is_blank
from lastcall._files.table import Table
from lastcall._files.text import as_text

_DIGITS = 15
"""A float keeps this many digits, so rounding to them makes 100 × 0.07 exactly 7."""


def as_numbers(table: Table, field: Field, *, keep_signs: bool) -> pl.Series | None:
    """The field as numbers on one scale; `None` if it has to stay as it is.

    With `keep_signs`, percentages that would be refused as bare numbers are text with their sign.
    """
    read = field.parsed
    if read is None or (field.cells.dtype != pl.String and read.is_percent is None):
        return None
    values, signed = read.values, read.is_percent
    if signed is not None:
        percents = (100 * values).round_sig_figs(_DIGITS)
        if keep_signs and read.needs_signs:
            values = (as_text(percents) + "%").zip_with(signed, as_text(values))
        elif table.options.percent:
            values = percents.zip_with(signed, values)
    if (values.is_null() & ~is_blank(field.cells)).any():
        # A skipped row holds something else, which must not be lost.
        return as_text(values).fill_null(field.cells)
    return values
