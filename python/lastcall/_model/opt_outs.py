"""Which columns and entries say that someone has opted out, in a file and in a frame alike.

A doubt is never settled in favour of an offer: it either bars the customer, or stops the plan.
"""

import re

from lastcall._model.words import is_error, words_in, yes_or_no

BARRED = "barred_from_offers"
"""The column in which the file of a round remembers whom its options barred."""

_CHANNEL = "contact|call|e ?mail|mail|text|sms|message|phone|market|solicit|send"
_OPT_OUT = re.compile(
    r"(?:\b(?:is|has|e?mail|sms)?|(?<=\d))"
    rf"(?:opt(?:ed|s|ing)? ?outs?|un ?sub(?:scri[a-z]*|bed|s)?|do ?n(?:o| )?t ?(?:{_CHANNEL})|dnc)"
    r"(?:at|on|date|time|flag|ed)?(?![a-z])"
    rf"|^no (?:{_CHANNEL})(?:s|ing)?$"
)
_ABOUT_OPTING_OUT = re.compile(
    r"\b(?:link|url|token|rate|score|probability|prob|chance|risk|propensity|likelihood|cost)\b"
)
"""Such a column has an entry for everyone, whether or not they have opted out."""
_UNCLEAR = re.compile(
    r"\b(?:not|non|no|never|can|may|allow|allowed|opt(?:ed)? ?in|checked|scrubbed|deadline)\b"
)
"""With such a word beside it, yes could mean the opposite."""
_STILL_IN = re.compile(
    r"(?:re ?)?subscribed|active|ok|allowed|never|(?:opt(?:ed)? ?)?in"
    r"|not (?:opted out|unsubscribed)|0000 00 00[ 0]*"
)
"""The last is what some databases write for no date."""
_FRACTION = re.compile(r"0?[.,]\d+")


def names_opt_outs(name: object) -> bool | None:
    """Whether a column of this name marks those who have opted out. None if that is unclear."""
    rest, found = _OPT_OUT.subn("", words_in(name))
    if not found or _ABOUT_OPTING_OUT.search(rest):
        return False
    return None if _UNCLEAR.search(rest) else True


def is_still_in(entry: str) -> bool:
    """Whether an entry says in words that a customer has not opted out."""
    return bool(_STILL_IN.fullmatch(words_in(entry)))


def has_opted_out(entry: str) -> bool | None:
    """What an entry of such a column says: a date, a code or a reason is yes. None is unclear."""
    if (plain := yes_or_no(entry)) is not None:
        return plain
    if is_error(entry) or _FRACTION.fullmatch(entry.strip()):
        return None
    return not is_still_in(entry)
