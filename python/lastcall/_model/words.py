"""What programs and people write for yes, for no, for a missing entry and for an error."""

# ruff: noqa: RUF001 (The words are Turkish, Greek and Russian.)

import re
import unicodedata

# A spreadsheet saves its TRUE and FALSE in the user's language.
_TRUE = (
    "true wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda igaz doğru "
    "adevărat истина істина αληθές αληθες αληθεσ"
)
_FALSE = (
    "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis yanliş yanlış "
    "fals ложь хибність ψευδές ψευδες ψευδεσ"
)
TRUTH_VALUES = f"{_TRUE} {_FALSE}".split()
_YES = {*f"{_TRUE} t yes y x ja oui sí si sì sim tak ano igen evet kyllä да 是 はい ✓ ✔ ☑".split()}
_NO = {*f"{_FALSE} f no n nein non não nee nej nei nie ne nem hayır ei нет 否 いいえ ☐".split()}
_ONE, _ZERO = re.compile(r"1(?:[.,]0+)?"), re.compile(r"0+(?:[.,]0+)?")

MISSING = ["", "-", "–", "—", "na", "n/a", "nan", "nat", "null", "none", "<na>", "\\n"]
NOT_AVAILABLE = [
    *("#n/a", "#nv", "#n/d", "#n/b", "#i/t", "#saknas!", "#puuttuu!", "#hiányzik"),
    *("#není_k_dispozici", "#yok", "#н/д", "#δ/υ"),
]
"""The error of a lookup that finds nothing, in each language."""
ERROR = r"^(?:#[¡¿]?[^\W\d][\w/. ]*[!?]|err:[0-9]{3})$"
"""Any other error of a spreadsheet, such as `#REF!` or `#WERT!`, in lower case."""


def is_error(entry: str) -> bool:
    word = entry.strip().lower()
    return word in NOT_AVAILABLE or bool(re.match(ERROR, word))


def yes_or_no(entry: str) -> bool | None:
    """What an entry says, or None if that is unclear. A missing entry is no."""
    word = entry.strip().lower()
    if word in _YES or _ONE.fullmatch(word):
        return True
    return False if word in _NO or word in MISSING or _ZERO.fullmatch(word) else None


def words_in(name: object) -> str:
    """A name as plain words: `HasOptedOut`, `has_opted_out` and `Has opted-out?` are the same."""
    text = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", str(name))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))
