"""What programs and people write for yes, for no, for a missing entry and for an error."""

# ruff: noqa: RUF001 (The words are Turkish, Greek and Russian.)

import polars as pl

# A spreadsheet saves its TRUE and FALSE in the user's language.
_TRUE = (
    "true wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda igaz doğru "
    "adevărat истина істина αληθές αληθες αληθεσ"
)
_FALSE = (
    "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis yanliş yanlış "
    "fals ложь хибність ψευδές ψευδες ψευδεσ"
)
_YES = f"{_TRUE} t yes y x ja oui sí si sì sim tak ano igen evet kyllä да 是 はい ✓ ✔ ☑".split()
_NO = f"{_FALSE} f no n nein non não nee nej nei nie ne nem hayır ei нет 否 いいえ ☐".split()
_ONE, _ZERO = r"^1(?:[.,]0+)?$", r"^0(?:[.,]0+)?$"

_MISSING = ["", "-", "na", "n/a", "nan", "null", "none", "<na>", "\\n"]
_NOT_AVAILABLE = (
    "#n/a #nv #n/d #n/b #i/t #saknas! #puuttuu! #hiányzik #není_k_dispozici #yok #н/д #δ/υ"
)
"""The error of a lookup that finds nothing, in each language."""
_ERROR = r"^(?:#[¡¿]?\pL[\pL0-9/_. ]*[!?]|err:[0-9]{3})$"


def folded(text: pl.Series) -> pl.Series:
    """Text as the functions below take it."""
    return text.str.strip_chars().str.to_lowercase().fill_null("")


def is_yes(words: pl.Series) -> pl.Series:
    return words.is_in(_YES) | words.str.contains(_ONE)


def is_no(words: pl.Series) -> pl.Series:
    """A missing entry is no. An error is not, since nobody knows what it stands for."""
    return words.is_in(_NO + _MISSING) | words.str.contains(_ZERO)


def is_missing(words: pl.Series) -> pl.Series:
    """Which cells of a column of numbers say that there is no number."""
    return words.is_in(_MISSING + _NOT_AVAILABLE.split())


def is_error(words: pl.Series) -> pl.Series:
    """Which cells hold a spreadsheet's error, such as `#REF!` or `#WERT!`."""
    return words.is_in(_NOT_AVAILABLE.split()) | words.str.contains(_ERROR)
