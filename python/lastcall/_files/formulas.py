"""Keeping text from running as a formula when a spreadsheet opens a CSV file.

Text that could start a formula gets an apostrophe in front. So does such text that starts with
apostrophes already, which makes the escape reversible: `unescape(escape(text))` is `text`.
"""

import polars as pl

_FORMULA = r"'*(?:\s*[=+\-@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}]|[\t\r])"
_NEGATIVE_NUMBER = r"^ *-\p{Sc}?[.,]?[0-9][0-9.,\p{Zs}]*(?:[eE][+-]?[0-9]+)?[%\p{Sc}]? *$"


def escape(text: pl.Series) -> pl.Series:
    risky = text.str.contains(f"^{_FORMULA}")
    if not risky.any():
        return text
    risky &= ~text.str.contains(_NEGATIVE_NUMBER)
    return ("'" + text).zip_with(risky.fill_null(False), text).alias(text.name)


def unescape(text: pl.Series) -> pl.Series:
    if not text.str.starts_with("'").any():
        return text  # This check is many times as quick as the replacement.
    return text.str.replace(f"^'({_FORMULA})", "${1}")
