"""Telling a total or a subtotal from a customer.

It takes two signs: the row is labelled as a total, and its amount is the sum of other rows. Either
alone is common enough, since Total is a company and round amounts often add up by chance.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files.grid import Mask
from lastcall._files.header import fold

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

_TOTAL = (
    r"(?:grand|sub|sous|eind|del)?(?:tota+l(?:e|es|en|t|i|s|ement)?|totaux)|sum|sum+a|somm[ae]|soma"
    r"|(?:zwischen|end)?summe|gesamt\w*|insgesamt|(?:teil)?ergebnis|résultat|razem|celkem|összesen"
    r"|yhteensä|toplam|i alt|итого?|всего|σύνολο|[合总總小総][计計]|[합총소]계"
)
_VAGUE = r"all|overall|alle|results?|average|avg|mean|mittelwert|moyenne|promedio"
"""pandas labels its totals "All", but so might a column of segments any customer."""
_FILLER = r"grand|sub|sous|g[eé]n[eé]ral|geral|complessivo|of|for|customers|rows|revenue|value"

_LABEL = rf"(?i)(?:^|[\W_])(?:{_TOTAL}|{_VAGUE})(?:$|[\W_])"
_TOTAL_WORD = re.compile(rf"\b(?:{_TOTAL})\b")
_LABEL_WORD = re.compile(rf"\b(?:{_TOTAL}|{_VAGUE}|{_FILLER})\b")

_ENDS = 1000
"""A report has a total near its top or its bottom. Only a column with a label in so many rows at
either end, or beside the largest amount, is searched in full, which keeps a clean file quick."""
_ROUNDING = 1e-3
"""A total may differ by this share from the sum of the rounded amounts."""


class Totals(NamedTuple):
    certain: Rows
    doubtful: Rows
    """Rows that are called a total and nothing else, but are no sum of the rows that are there."""


def find_totals(amounts: Floats, counted: Mask, texts: Sequence[pl.Series]) -> Totals:
    """The totals among the `counted` rows, given every row's amount and the columns of text."""
    rows = np.arange(len(amounts))
    largest = rows[amounts == amounts.max(initial=0)]
    suspects = np.concatenate([rows[:_ENDS], rows[-_ENDS:], largest[:_ENDS]])
    doubtful = rows[:0]
    for text in texts:
        if not text.gather(suspects).str.contains(_LABEL).any():
            continue
        labelled = text.str.contains(_LABEL).fill_null(False).to_numpy()
        is_first = text is texts[0]
        # A total may or may not count the rows that are hidden or lack a number.
        for parts in [~labelled] if counted.all() else [~labelled, ~labelled & counted]:
            found = _totals_among(np.flatnonzero(labelled & counted), parts, amounts, text, texts)
            if len(found):
                return Totals(found, rows[:0])
        if is_first:
            named = np.flatnonzero(labelled & counted)[:_ENDS]
            doubtful = named[[_is_plain_total(label) for label in text.gather(named)]]
    return Totals(rows[:0], doubtful)


def _totals_among(
    labelled: Rows, parts: Mask, amounts: Floats, labels: pl.Series, texts: Sequence[pl.Series]
) -> Rows:
    """Those of the `labelled` rows that total some of the `parts`."""
    sums, counts = np.cumsum(np.where(parts, amounts, 0.0)), np.cumsum(parts)
    own, last = amounts[labelled], len(amounts) - 1

    def adds_up(start: Rows | int, end: Rows | int) -> Mask:
        """Which labelled rows are the sum or the mean of the parts after `start`, up to `end`."""
        total = sums[end] - np.append(0.0, sums)[start + 1]
        count = counts[end] - np.append(0, counts)[start + 1]
        is_mean = (count > 1) & _is_near(own * count, total)
        found: Mask = (count > 0) & (_is_near(own, total) | is_mean)
        return found

    is_grand = adds_up(-1, last) & ((counts[labelled] == 0) | (counts[labelled] == counts[-1]))
    before, after = np.append(-1, labelled)[:-1], np.append(labelled, last)[1:]
    matches = (
        is_grand | adds_up(before, labelled) | adds_up(labelled, after) | adds_up(-1, labelled)
    )
    # Among many rows with such a label, a few will match by chance.
    found = labelled[matches if 2 * matches.sum() >= len(labelled) else is_grand][:_ENDS]

    def is_total(row: int) -> bool:
        label = fold(labels[row])
        rest = _rest(label)
        if not _TOTAL_WORD.search(label):
            return not rest and labels is texts[0] and counts[-1] > 1
        # "North total" names a group of the rows beside it. "Total Gym" may be a customer.
        beside = (text[at] for text in texts for at in (row - 1, row + 1) if 0 <= at <= last)
        names_group = any(cell and _rest(fold(cell)) == rest for cell in beside)
        ends_list = row == last and _TOTAL_WORD.match(label.lstrip("*-=(> ")) is not None
        return not rest or names_group or ends_list or len(found) > 1

    return np.array([row for row in found.tolist() if is_total(row)], dtype=np.intp)


def _is_plain_total(label: str) -> bool:
    return _TOTAL_WORD.search(fold(label)) is not None and not _rest(fold(label))


def _rest(label: str) -> str:
    """What a folded label says besides that it is a total."""
    return " ".join(re.findall(r"\w+", _LABEL_WORD.sub(" ", label)))


def _is_near(amounts: Floats, sums: Floats) -> Mask:
    return np.asarray((np.abs(amounts - sums) <= _ROUNDING * np.abs(sums)) & (amounts != 0))
