"""Numbers and names as a person reads them, in the terminal, a figure or a page."""

import math
import re
from decimal import ROUND_CEILING, Context

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
HUGE_RATIO = 1e6
"""A change of so many times its base says nothing as a percentage."""


def plain(text: str) -> str:
    """Spell out what would be obeyed: escape codes, line ends and changes of direction."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def shortened(name: str, longest: int) -> str:
    """The name without its middle, since names often differ only at one end."""
    name, half = plain(name), (longest - 1) // 2
    return name if len(name) <= longest else f"{name[:half]}…{name[-half:]}"


def amount(value: float) -> str:
    """Money to its cents. An amount that cents would say little of has a few digits instead."""
    if value == 0 or _has_cents(value):
        return f"{value + 0.0:,.2f}"
    return f"{value:.{_digits(value)}g}"


def rounded_up(limit: float) -> float:
    """To the last digit that `amount` shows, since "at most" must not be rounded down."""
    if _has_cents(limit):
        return math.ceil(100 * limit) / 100
    return float(Context(_digits(limit), ROUND_CEILING).create_decimal(str(limit)))


def _has_cents(value: float) -> bool:
    return 0.1 <= abs(value) < 1e15


def _digits(value: float) -> int:
    return 3 if abs(value) < 1 else 9


def percent(share: float) -> str:
    """A share that reads 0% or 100% only if it is so, to within rounding error."""
    if 0 < share < 0.0005:
        return "<0.1%"
    return ">99.9%" if 0.9995 <= share < 1 - 1e-12 else f"{share + 0.0:.1%}"


def change(value: float, base: float) -> str:
    """By how much `value` exceeds `base`, such as `+3.00 (+25.0%)`."""
    if math.isclose(value, base, rel_tol=1e-9):
        return "nothing"
    sign, size = "+" if value > base else "-", abs(value - base)
    if size >= HUGE_RATIO * base:
        return sign + amount(size)
    share = size / base
    return f"{sign}{amount(size)} ({sign}{100 * share:{'.1f' if share >= 0.001 else '.1g'}}%)"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
