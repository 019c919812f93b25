"""Telling a total or a subtotal from a customer.

It takes two signs: the row is labelled as a total, and its amount adds up other rows. Either alone
is common enough, since Total is a company and round amounts often add up by chance. Where both
signs are there but one is weak, the row is doubtful, and stays a customer with a warning.
"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files.grid import Mask
from lastcall._files.header import fold

Floats = NDArray[np.float64]

_TOTAL = (
    r"(?:grand|sub|sous|eind|del)?(?:tota+l(?:e|es|en|t|i|s|ement)?|totaux)|(?:zwischen|end)?summe"
    r"|gesamt\w*|insgesamt|(?:teil)?ergebnis|résultat|razem|celkem|összesen|yhteensä|toplam|i alt"
    r"|итого?|всего|σύνολο|[合总總小総][计計]|[합총소]계"
)
_SUM = r"sum|sum+a|somm[ae]|soma"
"""These are also people's names, so they count only alone."""
_VAGUE = r"all|overall|alle|results?|average|avg|mean|mittelwert|moyenne|promedio"
"""pandas labels its totals "All", but so might a column of segments any customer."""
_FILLER = r"grand|sub|sous|g[eé]n[eé]ral|geral|complessivo|of|for|customers|rows|revenue|value"

_LABEL = rf"(?i)(?:^|[\W_])(?:{_TOTAL}|{_SUM}|{_VAGUE})(?:$|[\W_])"
_LABEL_WORD = re.compile(rf"\b(?:{_TOTAL}|{_SUM}|{_VAGUE}|{_FILLER})\b")
_TOTAL_WORD = re.compile(rf"\b(?:{_TOTAL})\b")
_VAGUE_WORD = re.compile(rf"\b(?:{_VAGUE})\b")
_COMPANY = re.compile(r"(?:total\w*|sum) (?!of |for )\w")

_ENDS = 1000
"""A report has a total near its top or its bottom. Only a column with a label in so many rows at
either end, or beside the largest amount, is searched in full, which keeps a clean file quick."""
_MOST_LABELS = 5000
"""Of more labelled rows than twice this, only the first and the last are judged."""
_ROUNDING = 1e-3
"""A total may differ by this share from the sum of the rounded amounts."""


class _Wording(Enum):
    PLAIN = auto()
    """`Total`, `Grand total`, `Sum`."""
    PHRASE = auto()
    """`North total`, `Subtotal North`, `Total (EUR)`."""
    COMPANY = auto()
    """`Total North`, which reads like `Total Energies`."""
    VAGUE = auto()
    """`All`, `Average`."""


class _Label(NamedTuple):
    text: str
    wording: _Wording
    rest: str
    """What it says besides that it is a total, which may be the name of a group."""


class Totals(NamedTuple):
    certain: list[int]
    doubtful: list[int]


def find_totals(amounts: Floats, counted: Mask, texts: Sequence[pl.Series]) -> Totals:
    """The totals among the `counted` rows, given every row's amount and the columns of text."""
    rows = np.arange(len(amounts))
    largest = rows[amounts == amounts.max(initial=0)]
    suspects = np.concatenate([rows[:_ENDS], rows[-_ENDS:], largest[:_ENDS]])
    doubtful: set[int] = set()
    for text in texts:
        if not text.gather(suspects).str.contains(_LABEL).any():
            continue
        found = rows[text.str.contains(_LABEL).fill_null(False).to_numpy()]
        found = np.union1d(found[:_MOST_LABELS], found[-_MOST_LABELS:])
        read = zip(found.tolist(), map(_read_label, text.gather(found)), strict=True)
        labels = {row: label for row, label in read if label}
        # A total may or may not count the rows that are hidden or lack a number.
        for parts in [counted] if counted.all() else [np.ones_like(counted), counted]:
            totals = _Judge(amounts, parts, labels, texts).verdict()
            if certain := [row for row in totals.certain if counted[row]]:
                return Totals(certain, [])
            doubtful.update(row for row in totals.doubtful if counted[row])
    return Totals([], sorted(doubtful))


def _read_label(cell: str) -> _Label | None:
    text = fold(cell)
    rest = _rest(text)
    if not rest:
        is_vague = _VAGUE_WORD.search(text) and not _TOTAL_WORD.search(text)
        return _Label(text, _Wording.VAGUE if is_vague else _Wording.PLAIN, rest)
    if "@" not in text and _COMPANY.match(text):
        return _Label(text, _Wording.COMPANY, rest)
    is_phrase = "@" not in text and (_TOTAL_WORD.search(text) or text.startswith("sum of "))
    return _Label(text, _Wording.PHRASE, rest) if is_phrase else None


def _rest(folded: str) -> str:
    return " ".join(re.findall(r"\w+", _LABEL_WORD.sub(" ", folded)))


class _Sum(NamedTuple):
    total: float
    rows: int

    def gives(self, amount: float) -> bool:
        return self.rows > 0 and amount != 0 and abs(amount - self.total) <= _ROUNDING * abs(amount)

    def averages(self, amount: float) -> bool:
        return self.rows > 1 and self.gives(amount * self.rows)


class _Judge:
    """Weighs the labelled rows of one column against the sums of the `parts`."""

    def __init__(
        self, amounts: Floats, parts: Mask, labels: dict[int, _Label], texts: Sequence[pl.Series]
    ) -> None:
        self.amounts, self.parts, self.labels, self.texts = amounts, parts, labels, texts
        self.sums = np.append(0.0, np.cumsum(np.where(parts, amounts, 0.0)))
        self.counts = np.append(0, np.cumsum(parts))

    def verdict(self) -> Totals:
        found, grand, groups = self._sums()
        times = Counter(label.text for label in self.labels.values())
        # A label that many rows share is a category, and a few of those will add up by chance.
        hits = Counter(self.labels[row].text for row in found)
        usual = {text for text in hits if 2 * hits[text] >= times[text]}
        found = {row for row in found if row in grand or self.labels[row].text in usual}
        several = len({self.labels[row].text for row in found}) > 1

        totals = Totals([], [])
        for row, (text, wording, rest) in self.labels.items():
            amount = self.amounts[row]
            if row in found:
                is_sure = {
                    _Wording.COMPANY: several or self._ends(row, grand),
                    _Wording.VAGUE: self._ends(row, grand) and self.counts[-1] > 2,
                }.get(wording, True)
                (totals.certain if is_sure or row in groups else totals.doubtful).append(row)
            elif times[text] > 1:
                continue
            elif (
                not rest and row == len(self.amounts) - 1 and self._all_but({row}).averages(amount)
            ):
                totals.certain.append(row)
            elif wording is _Wording.PLAIN:
                totals.doubtful.append(row)
            elif wording is _Wording.PHRASE and self._repeats_a_neighbour(row):
                # It may be the subtotal of a group of one, and surely is among other totals.
                (totals.certain if found else totals.doubtful).append(row)
        return totals

    def _sums(self) -> tuple[set[int], set[int], set[int]]:
        """The rows that are any sum; those that sum the whole list; and those that sum a group."""
        rows = list(self.labels)
        # Subtotals stand below their groups or above them, or name them.
        found = self._sums_of_runs(rows, -1) | self._sums_of_runs(rows[::-1], len(self.amounts))
        groups = {row for row in rows if self._sums_its_group(row)}
        found |= groups
        # A grand total leaves out the subtotals, but not a customer who has a total's name.
        others = self._all_but(found)
        grand = {
            row
            for row in rows
            if self._all_but({row}).gives(self.amounts[row])
            or self._all_but({row} - found, others).gives(self.amounts[row])
        }
        return found | grand, grand, groups

    def _repeats_a_neighbour(self, row: int) -> bool:
        around = self.amounts[max(row - 1, 0) : row + 2]
        return bool(np.count_nonzero(around == self.amounts[row]) > 1)

    def _ends(self, row: int, grand: set[int]) -> bool:
        """Whether a row is the sum of the whole list, and no other amount comes after it."""
        return row in grand and not self.amounts[row + 1 :].any()

    def _between(self, first: int, second: int) -> _Sum:
        start, end = min(first, second) + 1, max(first, second)
        return _Sum(self.sums[end] - self.sums[start], self.counts[end] - self.counts[start])

    def _all_but(self, rows: set[int], among: _Sum | None = None) -> _Sum:
        total, count = among or _Sum(self.sums[-1], self.counts[-1])
        left_out = [row for row in rows if self.parts[row]]
        return _Sum(total - self.amounts[left_out].sum(), count - len(left_out))

    def _sums_of_runs(self, rows: list[int], start: int) -> set[int]:
        """Those of `rows`, met in that order from `start`, that add up the rows since a total."""
        found: set[int] = set()
        last_total = last_label = start
        for row in rows:
            # A row that merely equals its neighbour is a subtotal only among others.
            runs = self._between(last_total, row), self._between(last_label, row)
            if any(run.gives(self.amounts[row]) and (run.rows > 1 or found) for run in runs):
                found.add(row)
                last_total = row
            last_label = row
        return found

    def _sums_its_group(self, row: int) -> bool:
        """Whether a row adds up those whose entry in some column is its own, or is in its label."""
        for text, groups in zip(self.texts, self._groups, strict=True):
            for name in {self.labels[row].rest, _rest(fold(text[row] or ""))} - {""}:
                group = groups.get(name, _Sum(0.0, 0))
                is_named = name == self.labels[row].rest
                if group.gives(self.amounts[row]) and (group.rows > 1 or is_named):
                    return True
        return False

    @cached_property
    def _groups(self) -> list[dict[str, _Sum]]:
        """For each column, the sum of the unlabelled rows that have each entry."""
        plain = self.parts.copy()
        plain[list(self.labels)] = False

        def groups(text: pl.Series) -> dict[str, _Sum]:
            frame = pl.DataFrame({"entry": text, "amount": self.amounts}).filter(plain)
            sums = frame.drop_nulls().group_by("entry").agg(pl.col("amount").sum(), pl.len())
            if sums.height > _MOST_LABELS:
                return {}  # It names customers, not groups.
            return {_rest(fold(entry)): _Sum(*figures) for entry, *figures in sums.iter_rows()}

        return [groups(text) for text in self.texts]
