"""Columns that say yes or no of each row."""

import re
from collections.abc import Callable
from difflib import get_close_matches

import numpy as np
import polars as pl

from lastcall._files.grid import Field, Mask
from lastcall._files.header import fold
from lastcall._files.options import Column
from lastcall._files.rows import Rows
from lastcall._files.text import as_text, quoted
from lastcall._model import opt_outs, words

_TYPO_SIMILARITY = 0.92
"""A typo of one letter scores above this, and "subscribed" against "unsubscribed" below it."""

_Reader = Callable[[str], bool | None]
"""Whether an entry says yes, or None if that is unclear."""


def with_words(rows: Rows, column: Column) -> Column:
    """The column that `COLUMN=WORD,WORD` stands for, unless a column has exactly that name."""
    name, is_split, listed = column.name.rpartition("=")
    if not is_split or rows.has(column):
        return column
    return column._replace(name=name, words=tuple(map(fold, listed.split(","))))


def marked(rows: Rows, column: Column, *, bars: bool = False) -> Mask:
    """Which rows of the whole grid say yes, skipped ones included. A blank is no.

    An unclear entry is an error, unless its row is skipped. If a yes `bars` the customer from an
    offer, the safe side is taken: such an entry counts as yes, and so does a yes in any of several
    columns with the same name.
    """
    fields = _fields_named(rows, column)
    if len(fields) > 1 and not bars:
        raise rows.error(f"has {len(fields)} columns called {column.name!r}. Rename or merge them.")
    columns = [_entries(field) for field in fields]
    read: _Reader = words.yes_or_no
    if column.words:
        read = _reader_of_words(rows, column, pl.concat(columns).unique().sort().to_list())
    elif column.is_status:
        read = opt_outs.tells_of_opt_out
    elif bars and (column.option == "--opted-out" or opt_outs.names_opt_outs(column.name)):
        read = opt_outs.has_opted_out

    marks = np.zeros(len(rows.grid), dtype=bool)
    for field, entries in zip(fields, columns, strict=True):
        if not column.is_status:
            rows.read_as_label(field.column)
        meanings = {entry: read(entry) for entry in entries.unique()}
        answers = entries.replace_strict(meanings, default=None, return_dtype=pl.Boolean)
        unclear = answers.is_null().to_numpy()[rows.rows]
        if unclear.any():
            first = entries[int(rows.rows[unclear][0])]
            rows.refuse(unclear, field.column, _why_unclear(first, column))
        marks |= answers.fill_null(bars).to_numpy()
        if bars:
            marks |= field.is_kind("uncomputed", "stale")
    return marks


def _fields_named(rows: Rows, column: Column) -> list[Field]:
    # pandas saves the second of two columns called `stop` as `stop.1`.
    name = re.compile(re.escape(fold(column.name)) + r"(\.\d+)?")
    fields = [field for field in rows.grid.fields if name.fullmatch(fold(field.heading))]
    return fields if fields and column.at is None else [rows.field(column)]


def _entries(field: Field) -> pl.Series:
    """The cells as text. A stored number counts as that number, whatever its format shows."""
    written = as_text(field.cells)
    if (stored := field.stored_numbers()) is not None:
        written = as_text(stored).fill_null(written)
    return written.fill_null("")


def _why_unclear(entry: str, column: Column) -> str:
    if words.is_error(entry):
        return "is an error, where yes or no is needed"
    if column.is_status:
        return f"{opt_outs.UNCLEAR_STATUS}, or pass --ignore-opt-outs."
    problem = "is not yes or no. Write true or false, yes or no, or 1 or 0."
    if column.at is not None:
        return f"{problem} If the column marks no opt-outs, rename it."
    if column.option in ("--include", "--exclude"):
        return f"{problem} Or name the words that count: {column.option} COLUMN=WORD,WORD."
    return problem


def _reader_of_words(rows: Rows, column: Column, entries: list[str]) -> _Reader:
    """For `COLUMN=WORD,WORD`. A mistyped word would mark nobody, so a likely typo is refused."""
    meant = {words.yes_or_no(word) for word in column.words if word}
    is_yes_or_no = None not in meant | set(map(words.yes_or_no, entries))
    if is_yes_or_no and column.option != "--include":
        # `consent=no` matches every way to write no, and is no typo if everyone has said yes.
        return lambda entry: (
            "" in column.words if fold(entry) in words.MISSING else words.yes_or_no(entry) in meant
        )

    def words_of(entry: str) -> list[str]:
        return [fold(entry), *filter(None, map(fold, opt_outs.parts_of(entry)))]

    present = dict.fromkeys(word for entry in entries for word in words_of(entry))
    others = [entry for entry in present if entry and entry not in column.words]
    absent = [word for word in column.words if word not in present]
    typos = [word for word in absent if get_close_matches(word, others, 1, _TYPO_SIMILARITY)]
    if typos or (len(absent) == len(column.words) and not all(map(opt_outs.is_still_in, others))):
        shown = ", ".join(map(quoted, others[:10])) + ", ..." * (len(others) > 10)
        problem = f"no row has {' or '.join(map(repr, typos or absent))}; the entries are {shown}"
        raise rows.error(f"{problem}. Correct it, or leave it out of {column.option}.", (), column)
    wanted = set(column.words)
    return lambda entry: None if words.is_error(entry) else not wanted.isdisjoint(words_of(entry))
