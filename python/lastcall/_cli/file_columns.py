"""Reading the columns of a file that the flags name, each as its kind of option asks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._cli import opt_outs
from lastcall._cli.flags import Given, LowestFirst, spell
from lastcall._files import Column, Table, numbers, priorities
from lastcall._files.dates import has_dates
from lastcall._files.marks import marked, with_words
from lastcall._model.checks import PROBABILITY, Mask
from lastcall._model.errors import InputError, Problems
from lastcall._model.opt_outs import BARRED
from lastcall._model.options import Count, Derived, Marks, Numbers, Option, Quantities, Ranks
from lastcall._model.solver import Solver
from lastcall._tables import totals
from lastcall._tables.columns import as_frame
from lastcall._tables.frame import BARRING_OPTIONS

BARRED_EARLIER = Column(BARRED, "--exclude")
_NUMBER = r"^[-+−(]?\p{Sc}?\s?[-+]?[.,]?\d[\d.,'\s]*(?:[eE][-+]?\d+)?\s?[%\p{Sc})]?$"


class Columns(NamedTuple):
    """What was read for each option, by its name in a table."""

    sources: dict[str, tuple[Column, ...]]
    entries: dict[str, NDArray[Any] | pl.Series]
    """An entry for each row that is planned."""
    marks: dict[str, Mask]
    """For the options that bar an offer, an entry for every row, even one that is skipped."""


def inputs_of(solver: Solver, given: Given) -> list[Column]:
    """The columns of numbers that a solver cannot do without."""
    names = (each.table_name for each in solver.inputs if each is not solver.key)
    return [given[name] for name in names if name in given]


def read_columns(table: Table, solver: Solver, given: Given, customer: Column | None) -> Columns:
    """Reads and checks every column. Whatever is wrong with any of them is said at once."""
    options = [option for option in solver.options if option is not solver.key]
    sources = {option.table_name: _sources(table, option, given) for option in options}
    own_list = given.get("offer")  # That of `lastcall evaluate`.
    labels = [*table.sale_keys, *filter(None, [customer])]
    table.wanted = [*sum(sources.values(), ()), *labels, *filter(None, [own_list])]
    # A row that one of these marks must be planned, so it cannot be skipped.
    required = [*sources.get("include", ()), *filter(None, [own_list])]
    never_blank = [each.table_name for each in solver.inputs if each.blank is None] + ["unit_cost"]

    problems, read = Problems(), Columns(sources, {}, {})
    with problems.noting():
        needed = [column for name in never_blank for column in sources.get(name, ())]
        table.skip_blank(needed, unless=[*required, *sources.get("contacted", ())])
    # A row of totals often has blank cells, and the user should hear what the row is.
    with problems.noting():
        refuse_totals(table, customer, inputs_of(solver, given))
    for option in options:
        name = option.table_name
        with problems.noting():
            if name == "opted_out" and (found := opt_outs.read(table, sources[name])):
                sources[name], read.marks[name] = tuple(found), np.any([*found.values()], axis=0)
            elif name in BARRING_OPTIONS and sources[name]:
                each = [marked(table, column, bars=True) for column in sources[name]]
                read.marks[name] = np.any(each, axis=0)
            elif sources[name]:
                read.entries[name] = _entries(table, option, sources[name])
    for column in labels:
        with problems.noting():
            table.text(column)  # This refuses a blank.
    for column in required:
        with problems.noting():
            rows = marked(table, column)
            if table.grid.hidden is not None and (hidden := rows & table.grid.hidden).any():
                problem = "marks a row that --skip-hidden leaves out. Show or unmark it."
                raise table.error_in_grid(problem, np.flatnonzero(hidden), column)
    problems.raise_any()
    return read


def _sources(table: Table, option: Option, given: Given) -> tuple[Column, ...]:
    named = given.get(option.table_name)
    if isinstance(named, Column):
        return (named,)
    if not isinstance(option, Marks):
        return ()
    earlier = [BARRED_EARLIER] * (option.name == "exclude" and table.has(BARRED_EARLIER))
    return (*(with_words(table, column) for column in named or ()), *earlier)


def _entries(table: Table, option: Option, columns: Sequence[Column]) -> Any:
    column, gaps = columns[0], option.blank is not None
    match option:
        case Marks():
            return table.mask(*columns)
        case Count():
            counts = table.whole_numbers(column)
            if type(option) is Count and not table.sale_keys:
                advice = "If the table holds several sales, name their column with --by."
                table.refuse(counts != counts[:1], column, f"differs from the first row. {advice}")
            return counts
        case Derived():
            return times(table, column)
        case Quantities():
            return table.whole_numbers(column, least=1)
        case Ranks():
            return priorities(table, column, lowest_first=isinstance(column, LowestFirst))
        case Numbers() if option.allowed is PROBABILITY:
            chances = table.probabilities(column, gaps=gaps)
            if len(blank := np.flatnonzero(np.isnan(chances))):  # Only a menu can have gaps.
                if not table.options.skip_blank:
                    advice = "Fill it in, or pass --skip-blank to leave such prices off the menu."
                    raise table.error(f"has no number. {advice}", blank, column)
                table.warn("is blank, so the price is left off that customer's menu", blank, column)
            return chances
    return table.numbers(column, gaps=gaps)


def times(table: Table, column: Column) -> pl.Series:
    """A column of times: its cells if they are dates in any form, and otherwise its numbers."""
    cells = table.in_play(table.field(column).cells)
    if cells.dtype.is_temporal() or (
        cells.dtype == pl.String and has_dates(cells.str.strip_chars())
    ):
        table.read_as_label(column)
        return cells
    return pl.Series(table.numbers(column, gaps=True))


def features_of(given: Given) -> dict[str, Column]:
    """The columns of `--feature` and `--label`, by their names in a frame."""
    named = (*given.get("feature", ()), *given.get("label", ()))
    return {f"feature {index}": column for index, column in enumerate(named)}


def feature(table: Table, column: Column, as_numbers: bool | None = None) -> pl.Series:
    """A feature. Unless its kind is known, it is a number if most of its cells look like one."""
    text = table.in_play(table.field(column).text)
    filled = text.filter(~numbers.is_blank(text))
    if as_numbers is None:
        dates = filled.str.contains(r"^\d{1,4}([-/.]\d{1,4}){2}")
        numeric = (filled.str.contains(_NUMBER) & ~dates).sum()
        as_numbers = column.option != "--label" and 2 * numeric > len(filled)
    if not as_numbers:
        table.read_as_label(column)
        return text
    read = table.probabilities if filled.str.contains("%", literal=True).any() else table.numbers
    try:
        return pl.Series(read(column, gaps=True))
    except InputError as error:
        advice = "If the column holds labels, name it with --label."
        raise InputError(f"{str(error).removesuffix('.')}. {advice}") from None


def refuse_totals(table: Table, customer: Column | None, inputs: Sequence[Column]) -> None:
    """Refuses a row that has the label of a total in any column of text, or its formula."""
    if table.options.keep_totals:
        return

    def names(columns: Sequence[Column | None]) -> list[str]:
        return [table.field(column).name for column in columns if column and table.has(column)]

    numeric = names(inputs)
    texts = {f.name: f for f in table.grid.fields if f.cells.dtype == pl.String}
    texts = {name: field for name, field in texts.items() if name not in numeric}
    frame = as_frame(pl.DataFrame({name: table.in_play(f.cells) for name, f in texts.items()}))
    keys = [name for name in names(table.sale_keys) if name in texts]
    ids = next(iter(names([customer])), None)
    for name, rows, label in totals.find(frame, ids, keys, others=list(texts)):
        raise table.error(totals.problem(label, spell), rows, texts[name].column)
    for column in filter(table.has, inputs):
        problem = f"is a formula that sums up other rows of its column. {totals.advice(spell)}"
        table.refuse(table.is_kind(column, "total"), column, problem)
