"""Cells of any type, as the text that names a customer or a sale, or that goes into a CSV file."""

import json
import uuid

import polars as pl

from lastcall._model.ids import INVISIBLE

_PER_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}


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
    if isinstance(cells.dtype, pl.Duration):
        per_second = _PER_SECOND[cells.dtype.time_unit]
        texts = [None if n is None else _duration(n, per_second) for n in cells.to_physical()]
        return pl.Series(texts, dtype=pl.String)
    if has_no_text(cells):
        texts = [None if cell is None else _text(cell) for cell in cells.to_list()]
        return pl.Series(texts, dtype=pl.String)
    return cells.cast(pl.String)


def has_no_text(cells: pl.Series) -> bool:
    """Whether Polars cannot write this type of column as text."""
    return cells.dtype.is_nested() or cells.dtype in (pl.Duration, pl.Binary)


def composed(text: pl.Series) -> pl.Series:
    """`text` in Unicode's composed form, with plain spaces and no invisible characters."""
    if text.str.len_bytes().sum() == text.str.len_chars().sum():
        return text  # It is all ASCII.
    visible = text.str.replace_all(INVISIBLE, "").str.strip_chars()
    return visible.str.normalize("NFC").str.replace_all("\u00a0", " ")


def _duration(ticks: int, per_second: int) -> str:
    """A duration whose hours go on past 24, as a spreadsheet shows and reads it."""
    seconds, rest = divmod(abs(ticks), per_second)
    fraction = (
        f".{str(per_second + rest)[1:]}".removesuffix("000").removesuffix("000") if rest else ""
    )
    clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{'-' * (ticks < 0)}{clock}{fraction}"


def _text(cell: object) -> str:
    if isinstance(cell, list | dict):
        return json.dumps(cell, ensure_ascii=False, default=_text)
    if isinstance(cell, bytes):
        if (text := cell.decode(errors="surrogateescape")).isprintable():
            return text
        return str(uuid.UUID(bytes=cell)) if len(cell) == 16 else f"0x{cell.hex()}"
    return str(cell)


def quoted(cell: object) -> str:
    """A cell for a message: short, and with its control characters spelled out."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
