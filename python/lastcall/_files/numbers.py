"""Numbers as people write them: `1.234,50 €`, `$1,234.50`, `(12.00)`, `12,5 %`, `1.2E-03`.

With every digit turned into a 9, even a long column has only a few patterns, such as `9.999,99 €`.
Python works out what each pattern means, and Polars then converts the cells. The decimal mark is
decided once for a whole column, and a column that leaves it open is refused.
"""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files import currencies
from lastcall._files.options import DecimalMark
from lastcall._files.text import quoted
from lastcall._model import words

_TO_ASCII = {
    **dict.fromkeys("\u00a0\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2212\u2013\u2014", "-"),
    "\u2019": "'",
    **{chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.,+-%()$"},  # full width
}
_DASHES = [sign for sign, plain in _TO_ASCII.items() if plain == "-"]
_ACCOUNTING_ZERO = re.compile(rf"({currencies.SIGN}) *-|- *({currencies.SIGN})")
_NO_CENTS = re.compile(r"([0-9])(?:([.,]) ?(?:--?|=)|:-)([^0-9]*)$")
"""A whole price in much of Europe: `300,-`, `300.–`, `300,=` or `300:-`. It is not negative."""
_PARTS = re.compile(
    r"(?P<before>(?:[^\W\d_]\.|[^0-9.,])*)"
    r"(?P<number>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?(?:[eE][+-]?[0-9]{1,4})?)"
    r"(?P<after>[^0-9]*)"
)
_SIGNS = {"9": 1.0, "+9": 1.0, "-9": -1.0, "9-": -1.0, "(9)": -1.0}
_DECIMAL: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_THOUSANDS: dict[DecimalMark, str] = {"point": ",", "comma": "."}
_PROVES_POINT = r"^-?(?:0|[0-9]{4,})\.|\.(?:[0-9]{1,2}|[0-9]{4,})$"
"""A number whose point cannot be a mark for thousands."""
_ROWS_TO_PROVE_POINT = 1000
"""Plain decimals nearly always show such a number this early. If not, their patterns decide."""


class CellError(Exception):
    """A problem with the cells at these positions of one column."""

    def __init__(self, problem: str, *rows: int) -> None:
        self.problem, self.rows = problem, rows


class Numbers(NamedTuple):
    values: pl.Series
    """Null where a cell is blank. A percentage is a fraction already."""
    is_percent: pl.Series | None = None
    """Which cells have a percent sign, if any has."""
    currency: str | None = None
    is_probability: bool = False
    needs_signs: bool = False
    """Whether the column would be refused without its percent signs."""

    def take(self, rows: NDArray[np.intp]) -> "Numbers":
        signs = None if self.is_percent is None else self.is_percent.gather(rows)
        return self._replace(values=self.values.gather(rows), is_percent=signs)


class _Pattern(NamedTuple):
    """One way in which the cells of a column are written, and what it means."""

    row: int
    """The first row that is written this way."""
    start: int = 0
    length: int = 0
    """Where in the cell the digits are, with their marks and their exponent."""
    marks: tuple[DecimalMark, ...] = ()
    """The decimal marks with which those are well formed."""
    sign: float | None = None
    """None if the text around the digits is not understood."""
    unit: str | None = None
    """A currency, or a percent sign."""


def is_blank(cells: pl.Series) -> pl.Series:
    """Which cells of a column of numbers have no number: they are missing, or are errors."""
    if cells.dtype == pl.String:
        lower, missing = _lowercase(cells), words.MISSING + words.NOT_AVAILABLE + _DASHES
        return lower.is_in(missing) | lower.str.contains(words.ERROR)
    return cells.is_nan().fill_null(True) if cells.dtype.is_float() else cells.is_null()


def is_error(text: pl.Series, *, even_lookups: bool) -> pl.Series:
    """Which cells hold a spreadsheet's error. The `#N/A` of a failed lookup counts on request."""
    lower = _lowercase(text)
    found_nothing, is_broken = lower.is_in(words.NOT_AVAILABLE), lower.str.contains(words.ERROR)
    return is_broken | found_nothing if even_lookups else is_broken & ~found_nothing


def _lowercase(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().str.to_lowercase().fill_null("")


def parse_amounts(
    cells: pl.Series, decimal: DecimalMark | None, elsewhere: Callable[[], set[DecimalMark]]
) -> Numbers:
    """Read money or counts. `elsewhere` gives the decimal marks of the file's other columns."""
    plain = _parse_plain(cells) if decimal != "comma" else None
    if plain is not None and (
        decimal == "point"
        or cells.head(_ROWS_TO_PROVE_POINT).str.contains(_PROVES_POINT).any()
        or not cells.str.contains(".", literal=True).any()
    ):
        return Numbers(plain)

    column = _WrittenNumbers(cells)
    column.refuse(lambda each: each.unit == "%", "is a percentage, where an amount is needed")
    units: dict[str, int] = {}
    for pattern in column.patterns:
        if pattern.unit:
            units.setdefault(pattern.unit, pattern.row)
    if not currencies.are_one_currency(units):
        problem = f"mixes the currencies {' and '.join(units)}. Convert them to one."
        raise CellError(problem, *units.values())
    mark = decimal or column.own_mark() or column.mark_from_file(elsewhere())
    return column.convert(mark)._replace(currency=next(iter(units), None))


def parse_probabilities(cells: pl.Series) -> Numbers:
    """Read fractions or percentages. They have no thousands, so a comma is a decimal mark."""
    plain = _parse_plain(cells)
    if plain is None:
        plain = _parse_plain(cells.str.replace(",", ".", literal=True))
    if plain is not None:
        return Numbers(plain)
    column = _WrittenNumbers(cells, comma_is_point=True)
    column.refuse(
        lambda each: each.unit not in (None, "%"), "is money, where a probability is needed"
    )
    return column.convert("point")


def marks_shown(cells: pl.Series) -> set[DecimalMark]:
    """The decimal marks that some cell of a column can only be read with."""
    patterns = _distinct(_pattern_texts(cells.str.replace_many(_TO_ASCII)))
    return {each.marks[0] for each in patterns if len(each.marks) == 1}


def _parse_plain(cells: pl.Series) -> pl.Series | None:
    """The fast path, for a column in which every cell is a finite number as programs write it."""
    values = cells.cast(pl.Float64, strict=False)
    is_plain = values.null_count() == cells.null_count() and values.is_finite().all()
    return values if is_plain else None


class _WrittenNumbers:
    """A column of text in which every cell is blank, or is a number with some decimal mark."""

    def __init__(self, cells: pl.Series, *, comma_is_point: bool = False) -> None:
        self.cells = cells
        self.ascii = cells.str.replace_many(_TO_ASCII)
        if comma_is_point:
            self.ascii = self.ascii.str.replace(",", ".", literal=True)
        self.texts = _pattern_texts(self.ascii)
        self.patterns: list[_Pattern] = []
        for pattern in _distinct(self.texts):
            if pattern.sign is None or not pattern.marks:
                raise CellError(f"{quoted(cells[pattern.row])} is not a number", pattern.row)
            self.patterns.append(pattern)

    def refuse(self, is_wrong: Callable[[_Pattern], bool], problem: str) -> None:
        if wrong := next(filter(is_wrong, self.patterns), None):
            raise CellError(f"{quoted(self.cells[wrong.row])} {problem}", wrong.row)

    def digits(self, pattern: _Pattern) -> str:
        return str(self.ascii[pattern.row][pattern.start : pattern.start + pattern.length])

    def own_mark(self) -> DecimalMark | None:
        """The decimal mark, if the column shows it or does not depend on it."""
        first_row = {each.marks: each.row for each in reversed(self.patterns)}
        point, comma = first_row.get(("point",)), first_row.get(("comma",))
        if point is not None and comma is not None:
            raise CellError(
                f"{self.cells[point]!r} has a decimal point, but {self.cells[comma]!r} has a "
                "decimal comma. Write them one way.",
                point,
                comma,
            )
        if comma is not None:
            return "comma"
        return "point" if point is not None or not self._with_marks() else None

    def mark_from_file(self, elsewhere: set[DecimalMark]) -> DecimalMark:
        """Decide a column like `1.234` by the rest of the file, in the two cases without doubt.

        Plain numbers among other decimal points are what any program writes. Money has no three
        decimals, so there the mark is for thousands if the rest of the file agrees.
        """
        unclear = self._with_marks()
        used = set("".join(map(self.digits, unclear))) & {".", ","}
        if len(elsewhere) == 1:
            (mark,) = elsewhere
            is_money = any(each.unit for each in self.patterns)
            if used == {_THOUSANDS[mark]} if is_money else mark == "point" and used == {"."}:
                return mark
        row, digits = unclear[0].row, self.digits(unclear[0])
        readings = " or ".join(
            f"--decimal {mark} to read {digits.replace(thousands, '').replace(',', '.')}"
            for mark, thousands in _THOUSANDS.items()
        )
        problem = f"{self.cells[row]!r} could have thousands or decimals. Pass {readings}."
        raise CellError(problem, row)

    def _with_marks(self) -> list[_Pattern]:
        return [each for each in self.patterns if re.search("[.,]", self.digits(each))]

    def convert(self, mark: DecimalMark) -> Numbers:
        self.refuse(lambda each: mark not in each.marks, f"is not a number with a decimal {mark}")
        known = pl.Enum(self.texts[each.row] for each in self.patterns)
        pattern_of_row = self.texts.cast(known, strict=False).to_physical()

        def for_each_row(name: str, dtype: type[pl.DataType]) -> pl.Series:
            entries = [getattr(each, name) for each in self.patterns]
            return pl.Series(entries, dtype=dtype).gather(pattern_of_row)

        start, length = for_each_row("start", pl.Int32), for_each_row("length", pl.Int32)
        digits = self.ascii.str.slice(start, length).replace("", "0")  # `$ -` has no digits.
        digits = digits.str.replace_all(f"[ '{_THOUSANDS[mark]}]", "")
        digits = digits.str.replace(",", ".", literal=True)
        values, is_percent = (
            digits.cast(pl.Float64),
            for_each_row("unit", pl.String).eq_missing("%"),
        )
        if is_percent.any():
            # An exponent rounds once, so that 12.3 % is the very float that 0.123 is. Only a number
            # that has one already is divided.
            fractions = (digits + "e-2").cast(pl.Float64, strict=False).fill_null(values / 100)
            values = fractions.zip_with(is_percent, values)
        for row in values.is_infinite().arg_true().head(1):
            raise CellError(f"{quoted(self.cells[row])} is too large", row)
        values *= for_each_row("sign", pl.Float64)
        return Numbers(values, is_percent if is_percent.any() else None)


def _pattern_texts(cells: pl.Series) -> pl.Series:
    """Each cell with 9 for its digits. A first digit of 0 stays, since `0,123` has no thousands."""
    nines = cells.str.replace_many(dict.fromkeys("012345678", "9"))
    starts_with_zero = cells.str.contains("^[^0-9]*0")
    return nines.str.replace("9", "0", literal=True).zip_with(starts_with_zero, nines)


def _distinct(texts: pl.Series) -> Iterator[_Pattern]:
    """The patterns of the cells that are not blank, in the order of their first rows."""
    rows = texts.arg_unique().sort()
    rows = rows.filter(~is_blank(texts.gather(rows)))
    return map(_read_pattern, texts.gather(rows), rows)


def _read_pattern(text: str, row: int) -> _Pattern:
    if zero := _ACCOUNTING_ZERO.fullmatch(text.strip()):
        return _Pattern(row, marks=("point", "comma"), sign=1.0, unit=zero[1] or zero[2])
    parts = _PARTS.fullmatch(_NO_CENTS.sub(r"\1\2\3", text))
    if not parts:
        return _Pattern(row)
    marks = tuple(mark for mark in _DECIMAL if _is_well_formed(parts["number"], mark))
    # What surrounds the digits, such as `($9)`, is a unit and a way to write the sign.
    around = f"{parts['before']}9{parts['after']}".strip().replace(" ", "")
    found = currencies.CURRENCY.search(around) or re.search("%", around)
    unit = found[0] if found else None
    sign = _SIGNS.get(around.replace(unit or "", "", 1))
    return _Pattern(row, parts.start("number"), len(parts["number"]), marks, sign, unit)


def _is_well_formed(number: str, mark: DecimalMark) -> bool:
    decimals, group = f"(?:[{_DECIMAL[mark]}][09]*)?", f"[{_THOUSANDS[mark]}]"
    ungrouped = f"[09]*{decimals}(?:[eE].*)?"
    thousands = f"9{{1,3}}(?:(?:{group}999)+|(?:[ ']999)+){decimals}"
    lakhs = f"99?(?:{group}99)+{group}999{decimals}"
    return bool(re.fullmatch(f"{ungrouped}|{thousands}|{lakhs}", number))
