"""Numbers and names as a person reads them, in the terminal, a figure or a page."""

import math
import re

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
VAST = 1e6
"""A change of so many times its base says nothing as a percentage."""


def plain(text: str) -> str:
    """Spell out what would be obeyed: escape codes, line ends and changes of direction."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def amount(value: float, decimals: int = 2, grouping: str = "") -> str:
    """Money, with more digits where `decimals` would hide most of it."""
    if value == 0 or 10 ** (1 - decimals) <= abs(value) < 1e15:
        return f"{value + 0.0:{grouping}.{decimals}f}"
    return f"{value:.3g}" if abs(value) < 1 else f"{value:.9g}"


def money(value: float) -> str:
    """An amount with its thousands set apart, for those who read and do not parse."""
    return amount(value, grouping=",")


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
    if size >= VAST * base:
        return sign + amount(size)
    share = size / base
    return f"{sign}{amount(size)} ({sign}{100 * share:{'.1f' if share >= 0.001 else '.1g'}}%)"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded_up(limit: float) -> float:
    """To whole cents, if `amount` shows those. "At most" must not be rounded down."""
    return math.ceil(100 * limit) / 100 if 0.1 <= abs(limit) < 1e15 else limit
