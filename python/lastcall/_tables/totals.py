"""Finding the rows of totals and averages, which are no customers, by their labels."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from lastcall._model import ids
from lastcall._model.groups import Rows
from lastcall._tables import columns
from lastcall._tables.columns import Column, Table

# Python and Polars read these patterns alike.
_TOTAL = (
    r"(?:grand|sub|sous|eind|del)?(?:tota+l(?:e|es|en|t|i|s|ement)?|totaux)|(?:zwischen|end)?summe"
    r"|gesamt(?:summe|ergebnis|betrag|wert)?|insgesamt|(?:teil)?ergebnis|résultat|razem|celkem"
    r"|összesen|yhteensä|toplam|i alt|итого?|всего|σύνολο|[合总總小総][计計]|[합총소]계"
)
_STATISTIC = (
    r"sum|summ?a|somm[ae]|all|overall|results?|count|average|avg|mean|median|maximum|minimum"
    r"|(?:max|min|soma)[.:]|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|média|średnia"
)
"""These are also names and categories, so they count only alone. Max needs more, such as `Max:`."""
_FILLER = r"(?:grand|sub|sous|weighted|overall|of|for|all|customers|rows|revenue|values?)"


def _alone(words: str) -> str:
    return rf"^[\W_]*(?:{_FILLER}[\W_]+){{0,2}}(?:{words})(?:[\W_]+{_FILLER}){{0,3}}[\W_]*$"


PLAIN = rf"(?i){_alone(_TOTAL)}"
"""`Total`, `Grand total` or `TOTAL:`."""
ANY = (
    rf"(?i){_alone(f'{_TOTAL}|{_STATISTIC}')}|^(?:sum|mean) (?:of |for |\()"
    rf"|(?:^|[\s(:/-])(?:{_TOTAL}|average|avg)(?:$|[\s):,/-])"
)
"""Also `Average`, `North total` or `Total (EUR)`."""
COMPANY = r"(?i)@|\b(?:ltd|limited|inc|llc|plc|corp|co|gmbh|ag|sa|bv)\.?$"
"""What marks a customer whatever else the name says, as in `Total Fitness Ltd`."""

_ENDS = 1000
"""Totals stand near the top or the bottom. Python's patterns are too slow to try on every row."""
_LETTER = r"[^\W\d_]"


def find(
    frame: Table,
    customer: Any,
    keys: Sequence[Any],
    others: Sequence[Any] = (),
    distinct: Mapping[Any, Rows] | None = None,
) -> Iterator[tuple[Any, Rows, str]]:
    """Each column with labels of totals: its name, their rows, and the first of the labels.

    Labels are looked for in the ids, in columns such as `name`, in the `keys` of the sales and in
    any `others`. For some columns the caller may know one row for each `distinct` entry.
    """
    people = [frame.columns[at] for at in ids.likely_ids(frame.columns)]
    people = [customer, *people] if customer in frame.columns else people
    texts = {name: columns.column_of(frame, "name", name) for name in (*people, *keys, *others)}
    texts = {name: column for name, column in texts.items() if columns.may_hold_text(column)}
    # The label stands where the names do, and ids that are numbers usually have names beside them.
    with_words = (n for n in texts if (n in people or n not in keys) and _has_letters(texts[n]))
    names_at = next(with_words, None)

    last = np.arange(len(frame))[-1:]
    for name, column in texts.items():
        holds_names = name == names_at or (name in people and names_at != customer)
        if holds_names or name in keys:
            rows = _matching(column, ANY, (distinct or {}).get(name))
        else:
            rows = _matching(column, ANY if name in people else PLAIN, last)
        if len(rows):
            rows = np.setdiff1d(rows, _matching(column, COMPANY, rows))
        if len(rows) and name not in people:
            rows = _without_categories(column, rows, is_key=name in keys, holds_names=holds_names)
        if holds_names and len(frame) > 1:
            last_two = np.r_[last - 1, last]
            if {each.lower() for each in columns.texts(column, last_two)} == {"max", "min"}:
                rows = last_two
        if len(rows):
            yield name, rows, columns.texts(column, rows[:1])[0]

    # `frame.loc["Total"] = ...` leaves its label in the index of a pandas frame.
    index = nw.maybe_get_index(frame)
    for label in [] if index is None else map(str, index[-1:]):
        if re.search(ANY, label) and not re.search(COMPANY, label):
            yield "index", last, label


def problem(label: str, spell: Callable[[str], str]) -> str:
    return f"{label!r} looks like a total or an average. {advice(spell)}"


def advice(spell: Callable[[str], str]) -> str:
    return f"Delete the row, or pass {spell('keep_totals=True')} if it is a customer."


def _without_categories(column: Column, rows: Rows, *, is_key: bool, holds_names: bool) -> Rows:
    """A label that several rows share is a category, such as full cover or an average rating.

    A plain `Total` is none among the names of sales, or among names that are otherwise unique.
    """
    groups, _ = columns.grouped(column, column.name)
    repeats = groups.tally() > 1
    is_total = ~repeats[groups.numbers[rows]]
    repeats[groups.numbers[rows]] = False
    if is_key or (holds_names and not repeats.any()):
        is_total |= np.isin(rows, _matching(column, PLAIN, rows))
    totals: Rows = rows[is_total]
    return totals


def _has_letters(column: Column) -> bool:
    first = np.arange(min(len(column), 1))
    return any(len(_matching(column, _LETTER, rows)) for rows in (first, None))


def _matching(column: Column, pattern: str, rows: Rows | None) -> Rows:
    """Those of the ascending `rows`, or of all rows, whose entry has the pattern."""
    rows = np.arange(len(column)) if rows is None else rows
    if (text := columns.polars_text(column, rows)) is not None:
        return np.asarray(rows[text.str.contains(pattern).arg_true().to_numpy()])
    ends = np.union1d(rows[:_ENDS], rows[-_ENDS:])
    cells, search = columns.cells(column, ends), re.compile(pattern).search
    matches = [isinstance(each, str) and bool(search(each)) for each in cells]
    return np.compress(np.array(matches, np.bool_), ends)
