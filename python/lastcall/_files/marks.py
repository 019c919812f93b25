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

_NEARLY_THE_SAME = 0.92
"""A slip of one letter scores above this, and "subscribed" against "unsubscribed" below it."""


def with_words(rows: Rows, column: Column) -> Column:
    """The column that `COLUMN=WORD,WORD` stands for, unless one has that very name."""
    name, is_split, listed = column.name.rpartition("=")
    if not is_split or rows.has(column):
        return column
    return column._replace(name=name, words=tuple(map(fold, listed.split(","))))


def marked(rows: Rows, column: Column, *, bars: bool = False) -> Mask:
    """Which of all the rows say yes, be they set aside. A blank is no.

    If the mark `bars` an offer, every column of that name counts, and so does a doubt on a row that
    is set aside. A doubt on a row in play is an error.
    """
    # pandas reads the second of two columns called `stop` as `stop.1`.
    name = re.compile(re.escape(fold(column.name)) + r"(\.\d+)?")
    fields = [field for field in rows.grid.fields if name.fullmatch(fold(field.heading))]
    if column.at is not None or not fields:
        fields = [rows.field(column)]
    if len(fields) > 1 and not bars:
        raise rows.error(f"has {len(fields)} columns called {column.name!r}. Rename or merge them.")
    entries = [_entries(field) for field in fields]
    judge: Callable[[str], bool | None] = words.yes_or_no
    if column.words:
        judge = _judge_by_words(rows, column, pl.concat(entries).unique().sort().to_list())
    elif column.is_status:
        judge = opt_outs.tells_of_opt_out
    elif bars and (column.option == "--opted-out" or opt_outs.names_opt_outs(column.name)):
        judge = opt_outs.has_opted_out

    marks = np.zeros(len(rows.grid), dtype=bool)
    for field, written in zip(fields, entries, strict=True):
        if not column.is_status:
            rows.read_as_label(field.column)
        verdicts = {entry: judge(entry) for entry in written.unique()}
        unclear = _among(written, [entry for entry, each in verdicts.items() if each is None])
        for row in rows.rows[unclear[rows.rows]][:1]:
            problem = "is not yes or no. Write true or false, yes or no, or 1 or 0."
            if words.is_error(written[int(row)]):
                problem = "is an error, where yes or no is needed"
            elif column.is_status:
                problem = f"{opt_outs.UNCLEAR_STATUS}, or pass --ignore-opt-outs."
            elif column.at is not None:
                problem += " If the column marks no opt-outs, rename it."
            elif column.option in ("--include", "--exclude"):
                problem += f" Or name the words that count: {column.option} COLUMN=WORD,WORD."
            rows.refuse(unclear[rows.rows], field.column, problem)
        marks |= _among(written, [entry for entry, each in verdicts.items() if each])
        if bars:
            marks |= unclear | field.is_kind("uncomputed", "stale")
    return marks


def _entries(field: Field) -> pl.Series:
    """A mark that is stored as a number is that number, however it is shown."""
    written = as_text(field.cells)
    if (stored := field.stored_numbers()) is not None:
        written = as_text(stored).fill_null(written)
    return written.fill_null("")


def _among(entries: pl.Series, some: list[str]) -> Mask:
    return entries.is_in(some).to_numpy() if some else np.zeros(len(entries), dtype=bool)


def _judge_by_words(rows: Rows, column: Column, entries: list[str]) -> Callable[[str], bool | None]:
    """A mistyped word would mark nobody, so one that seems to be is refused."""
    meant = {words.yes_or_no(word) for word in column.words if word}
    is_yes_or_no = None not in meant | set(map(words.yes_or_no, entries))
    if is_yes_or_no and column.option != "--include":
        # `consent=no` holds for every way to write no, and for a day on which nobody has.
        return lambda entry: (
            "" in column.words if fold(entry) in words.MISSING else words.yes_or_no(entry) in meant
        )

    def said(entry: str) -> list[str]:
        return [fold(entry), *filter(None, map(fold, opt_outs.parts_of(entry)))]

    present = dict.fromkeys(word for entry in entries for word in said(entry))
    others = [entry for entry in present if entry and entry not in column.words]
    absent = [word for word in column.words if word not in present]
    slips = [word for word in absent if get_close_matches(word, others, 1, _NEARLY_THE_SAME)]
    if slips or (len(absent) == len(column.words) and not all(map(opt_outs.is_still_in, others))):
        shown = ", ".join(map(quoted, others[:10])) + ", ..." * (len(others) > 10)
        problem = f"no row has {' or '.join(map(repr, slips or absent))}; the entries are {shown}"
        raise rows.error(f"{problem}. Correct it, or leave it out of {column.option}.", (), column)
    return lambda entry: None if words.is_error(entry) else bool({*said(entry)} & {*column.words})
