"""Cells of any type, as the text that names a customer or a sale, or that goes into a CSV file."""

import datetime
import json
import uuid

import polars as pl


def as_text(cells: pl.Series) -> pl.Series:
    """Each cell as a person would write it, and null where there is none."""
    if cells.dtype.is_float():
        numbers = cells.fill_nan(None)
        whole = numbers.cast(pl.Int64, strict=False)
        is_whole = (whole == numbers).fill_null(False)
        return whole.cast(pl.String).zip_with(is_whole, numbers.cast(pl.String))
    if cells.dtype == pl.Datetime:
        return cells.cast(pl.String).str.replace(r"( 00:00:00)?\.0+$", "")
    if cells.dtype == pl.Time:
        return cells.dt.to_string("%T%.f")
    if has_no_text(cells):
        texts = [None if cell is None else _text(cell) for cell in cells.to_list()]
        return pl.Series(texts, dtype=pl.String)
    return cells.cast(pl.String)


def has_no_text(cells: pl.Series) -> bool:
    """Whether Polars cannot write this type of column as text."""
    return cells.dtype.is_nested() or cells.dtype in (pl.Duration, pl.Binary)


def composed(text: pl.Series) -> pl.Series:
    """Text in which the ways to store an ë, or a space, are one."""
    return text if is_ascii(text) else text.str.normalize("NFC").str.replace_all("\u00a0", " ")


def is_ascii(text: pl.Series) -> bool:
    return text.str.len_bytes().sum() == text.str.len_chars().sum()


def _text(cell: object) -> str:
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=_text)
    if isinstance(cell, datetime.timedelta):
        # Hours go on past 24, as a spreadsheet shows and reads them.
        hours, rest = divmod(abs(cell), datetime.timedelta(hours=1))
        return f"{'-' * (cell.days < 0)}{hours:02}:{str(rest).partition(':')[2]}"
    if isinstance(cell, bytes):
        if (text := cell.decode(errors="surrogateescape")).isprintable():
            return text
        return str(uuid.UUID(bytes=cell)) if len(cell) == 16 else f"0x{cell.hex()}"
    return str(cell)
