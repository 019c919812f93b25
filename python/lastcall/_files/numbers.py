"""Numbers as people write them: `1.234,50 €`, `$1,234.50`, `(12.00)`, `12,5 %`, `1.2E-03`.

A cell is split into its digits and the affix around them. The decimal mark is decided once for a
whole column, and a column that leaves it open is refused.
"""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lastcall._files.options import DecimalMark
from lastcall._model import words

_LOOKALIKES = {
    **dict.fromkeys("\u00a0\u2009\u202f\u3000", " "),
    **dict.fromkeys("\u2212\u2013\u2014", "-"),
    "\u2019": "'",
    **{chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.,+-%()$"},  # full width
}
_ACCOUNTING_ZERO = r"^(?:(\p{Sc}) *-|- *(\p{Sc}))$"
_NO_CENTS = r"([0-9])(?:([.,]) ?(?:--?|=)|:-)([^0-9]*)$"
"""A whole price in much of Europe: `300,-`, `300.–`, `300,=` or `300:-`. It is not negative."""
_PARTS = (
    r"^(?<before>(?:\pL\.|[^0-9.,])*)(?<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    r"(?:[eE](?<exponent>[+-]?[0-9]{1,4}))?(?<after>[^0-9]*)$"
)
_CURRENCY = re.compile(
    r"(?:US|CA?|AU?|NZ|HK|MX|NT|R|S)?\$|[£¥\u20a0-\u20c0\uffe5\uffe6\u0e3f元円원]|zł|Kč|Ft|lei"
    r"|(?:kr|Fr|Rs|\u0440\u0443\u0431)\.?"
    r"|AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY"
    r"|KES|KRW|MXN|MYR|NGN|NOK|NZD|PEN|PHP|PKR|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
_SIGN_OF_CODE = {"EUR": "€", "GBP": "£", "INR": "₹", "JPY": "¥", "CNY": "¥", "PLN": "zł"}
_SIGN_OF_CODE |= dict.fromkeys(["USD", "CAD", "AUD", "NZD"], "$")
_CODE_IN_LOCALE = {"$-409": "USD", "$-1009": "CAD", "$-C09": "AUD", "$-1409": "NZD"}
_CODE_IN_LOCALE |= {"¥-411": "JPY", "¥-804": "CNY"}
"""A number format tells the currencies that share a sign apart by Windows' number of a locale."""
_SIGNS = {"0": 1.0, "+0": 1.0, "-0": -1.0, "0-": -1.0, "(0)": -1.0}
_SYMBOL: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_OTHER: dict[DecimalMark, DecimalMark] = {"point": "comma", "comma": "point"}
_PROVES_POINT = r"^-?(?:0|[0-9]{4,})\.|\.(?:[0-9]{1,2}|[0-9]{4,})$"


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
    needs_signs: bool = False
    """Whether the column would be refused without its percent signs."""

    def take(self, rows: NDArray[np.intp]) -> "Numbers":
        signs = None if self.is_percent is None else self.is_percent.gather(rows)
        return self._replace(values=self.values.gather(rows), is_percent=signs)


class _Affix(NamedTuple):
    sign: float
    unit: str | None


def is_blank(cells: pl.Series) -> pl.Series:
    """Which cells of a column of numbers have no number: they are missing, or are errors."""
    if cells.dtype == pl.String:
        folded = _folded(cells)
        return folded.is_in(words.MISSING + words.NOT_AVAILABLE) | folded.str.contains(words.ERROR)
    return cells.is_nan().fill_null(True) if cells.dtype.is_float() else cells.is_null()


def is_error(text: pl.Series, *, even_lookups: bool) -> pl.Series:
    """Which cells hold a spreadsheet's error. A lookup that found nothing is a milder one."""
    folded = _folded(text)
    found_nothing, is_broken = folded.is_in(words.NOT_AVAILABLE), folded.str.contains(words.ERROR)
    return is_broken | found_nothing if even_lookups else is_broken & ~found_nothing


def _folded(text: pl.Series) -> pl.Series:
    return text.str.strip_chars().str.to_lowercase().fill_null("")


def parse_amounts(
    cells: pl.Series, decimal: DecimalMark | None, elsewhere: Callable[[], set[DecimalMark]]
) -> Numbers:
    """Read money or counts. `elsewhere` gives the decimal marks of the file's other columns."""
    plain = _parse_plain(cells) if decimal != "comma" else None
    if plain is not None and (
        decimal == "point"
        or cells.head(1000).str.contains(_PROVES_POINT).any()
        or not cells.str.contains(".", literal=True).any()
    ):
        return Numbers(plain)

    parts = _split(cells)
    _refuse(parts["unit"] == "%", cells, "is a percentage, where an amount is needed")
    currencies = parts["unit"].drop_nulls().unique(maintain_order=True)
    if not are_one_currency(currencies.to_list()):
        raise CellError(
            f"mixes the currencies {currencies[0]} and {currencies[1]}. Convert them to one.",
            *(_first(parts["unit"] == currency) for currency in currencies[:2]),
        )
    mark = decimal or _own_mark(parts, cells) or _settle(parts, cells, elsewhere())
    return _assemble(parts, cells, mark)._replace(currency=next(iter(currencies), None))


def parse_shares(cells: pl.Series) -> Numbers:
    """Read probabilities or percentages. Having no thousands, they are never ambiguous."""
    plain = _parse_plain(cells)
    if plain is None:
        plain = _parse_plain(cells.str.replace(",", ".", literal=True))
    if plain is not None:
        return Numbers(plain)
    parts = _split(cells)
    _refuse(parts["unit"] != "%", cells, "is money, where a probability is needed")
    parts = parts.with_columns(pl.col("digits").str.replace(",", ".", literal=True))
    return _assemble(parts.with_columns(point=_fits("point")), cells, "point")


def marks_shown(cells: pl.Series) -> set[DecimalMark]:
    """The decimal marks that some cell of a column can only be read with."""
    parts = _match(cells)
    return {mark for mark in _SYMBOL if _needs(parts, mark).any()}


def currency_of(number_format: str) -> str | None:
    """The currency that a number format shows, as `[$€-407]` or `"€"` do. `[$-407]` has none."""
    for locale, code in _CODE_IN_LOCALE.items():
        number_format = number_format.replace(f"[${locale}]", code)
    found = _CURRENCY.search(number_format.replace("[$", "[").replace("\\", ""))
    return found[0] if found else None


def are_one_currency(currencies: Collection[str]) -> bool:
    """A sign may stand for a code, as € does for EUR, but two codes are never one."""
    signs = {_SIGN_OF_CODE.get(each, each) for each in currencies}
    return len(signs) <= 1 and len(_SIGN_OF_CODE.keys() & currencies) <= 1


def _parse_plain(cells: pl.Series) -> pl.Series | None:
    """The fast path: every cell is a finite number as a program would write it."""
    values = cells.cast(pl.Float64, strict=False)
    return (
        values if values.null_count() == cells.null_count() and values.is_finite().all() else None
    )


def _match(cells: pl.Series) -> pl.DataFrame:
    """The parts of each cell, and whether it is well formed with a decimal `point` or `comma`."""
    tidy = cells.str.replace_many(_LOOKALIKES).str.strip_chars()
    if tidy.str.contains("[-=]").any():
        tidy = tidy.str.replace(_ACCOUNTING_ZERO, "${1}${2}0").str.replace(_NO_CENTS, "$1$2$3")
    parts = tidy.str.extract_groups(_PARTS).struct.unnest()
    return parts.with_columns(point=_fits("point"), comma=_fits("comma"))


def _split(cells: pl.Series) -> pl.DataFrame:
    """`_match`, with each cell's `sign` and `unit`. Refuses all but numbers and blanks."""
    parts = _match(cells)
    affixes = (parts["before"] + "0" + parts["after"]).str.replace_all(" ", "", literal=True)
    known = {text: affix for text in affixes.drop_nulls().unique() if (affix := _read_affix(text))}
    signs = {text: affix.sign for text, affix in known.items()}
    units = {text: affix.unit for text, affix in known.items()}
    parts = parts.with_columns(
        sign=affixes.replace_strict(signs, default=None, return_dtype=pl.Float64),
        unit=affixes.replace_strict(units, default=None, return_dtype=pl.String),
    )
    readable = parts["sign"].is_not_null() & (parts["point"] | parts["comma"])
    if not readable.all():
        _refuse(~readable & ~is_blank(cells), cells, "is not a number")
    return parts


def _read_affix(text: str) -> _Affix | None:
    """Read what surrounds the digits, which are written as 0: `($0)` is negative, in dollars."""
    found = _CURRENCY.search(text) or re.search("%", text)
    unit = found[0] if found else None
    sign = _SIGNS.get(text.replace(unit, "", 1) if unit else text)
    return None if sign is None else _Affix(sign, unit)


def _fits(mark: DecimalMark) -> pl.Expr:
    """Which cells are well formed if `mark` is the decimal mark."""
    point, group = f"[{_SYMBOL[mark]}]", f"[{_SYMBOL[_OTHER[mark]]}]"
    ungrouped = rf"^\d*(?:{point}\d*)?$"
    thousands = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[ ']\d{{3}})+)"
    lakhs = rf"[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    grouped = pl.col("digits").str.contains(rf"^(?:{thousands}|{lakhs})(?:{point}\d*)?$")
    fits = pl.col("digits").str.contains(ungrouped) | (grouped & pl.col("exponent").is_null())
    return fits.fill_null(False)


def _needs(parts: pl.DataFrame, mark: DecimalMark) -> pl.Series:
    return parts[mark] & ~parts[_OTHER[mark]]


def _own_mark(parts: pl.DataFrame, cells: pl.Series) -> DecimalMark | None:
    """The decimal mark, if the column shows it or does not depend on it."""
    point, comma = _needs(parts, "point"), _needs(parts, "comma")
    if point.any() and comma.any():
        i, j = _first(point), _first(comma)
        raise CellError(
            f"{cells[i]!r} has a decimal point, but {cells[j]!r} has a decimal comma. "
            "Write them one way.",
            i,
            j,
        )
    if comma.any():
        return "comma"
    return "point" if point.any() or not parts["digits"].str.contains("[.,]").any() else None


def _settle(parts: pl.DataFrame, cells: pl.Series, elsewhere: set[DecimalMark]) -> DecimalMark:
    """Decide a column like `1.234` by the rest of the file, in the two cases that leave no doubt.

    Plain numbers among other decimal points are what any program writes. Money has no three
    decimals, so there the mark is for thousands if the rest of the file agrees.
    """
    used = {
        mark
        for mark, symbol in _SYMBOL.items()
        if parts["digits"].str.contains(symbol, literal=True).any()
    }
    if len(elsewhere) == 1:
        (mark,) = elsewhere
        is_money = parts["unit"].is_not_null().any()
        if used == {_OTHER[mark]} if is_money else used == elsewhere == {"point"}:
            return mark
    row = _first(parts["digits"].str.contains("[.,]"))
    digits = parts["digits"][row]
    readings = (
        f"--decimal {mark} to read {digits.replace(_SYMBOL[_OTHER[mark]], '').replace(',', '.')}"
        for mark in _SYMBOL
    )
    raise CellError(
        f"{cells[row]!r} could have thousands or decimals. Pass {' or '.join(readings)}.", row
    )


def _assemble(parts: pl.DataFrame, cells: pl.Series, mark: DecimalMark) -> Numbers:
    misfit = parts["digits"].is_not_null() & ~parts[mark]
    _refuse(misfit, cells, f"is not a number with a decimal {mark}")
    is_percent = (parts["unit"] == "%").fill_null(False)
    digits = parts["digits"].str.replace_all(f"[^0-9{_SYMBOL[mark]}]", "").str.replace(",", ".")
    # Moving the exponent rounds once, so that 12.3 % is the very float that 0.123 is.
    exponent = parts["exponent"].cast(pl.Int32).fill_null(0) - 2 * is_percent.cast(pl.Int32)
    values = (digits + "e" + exponent.cast(pl.String)).cast(pl.Float64) * parts["sign"]
    _refuse(values.is_infinite(), cells, "is too large")
    return Numbers(values, is_percent if is_percent.any() else None)


def _refuse(wrong: pl.Series, cells: pl.Series, problem: str) -> None:
    if wrong.any():
        row = _first(wrong)
        raise CellError(f"{quoted(cells[row])} {problem}", row)


def _first(mask: pl.Series) -> int:
    return int(mask.arg_true()[0])


def quoted(cell: object) -> str:
    """A cell for a message: short, and with its control characters spelled out."""
    text = str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")
