"""Which columns and entries say that someone has opted out, in a file and in a frame alike.

An unclear entry never leads to an offer: it either bars the customer, or stops the plan.
"""

import re

from lastcall._model.words import is_error, words_in, yes_or_no

# The columns in which our own files remember what the options of an earlier run said.
BARRED, HIDDEN, RECORD = "barred_from_offers", "hidden_in_workbook", "opted_out_earlier"

UNCLEAR_STATUS = (
    "may or may not tell of an opt-out. Write just 'opted out' if so. If not, reword it"
)

CHANNEL = "contact|call|e ?mail|mail|text|sms|message|phone|post|market|solicit|send|whats ?app"

_OPT_OUT = re.compile(
    r"(?<!ad)opt(?:ed|s|ing)? ?out(?!reach|come|put|let)s?"
    r"|un ?sub(?:scri(?:bed?|ptions?)|bed|s?\b|(?=date|time|flag))"
    rf"|do ?n(?:o| )?t ?(?:allow)? ?(?:bulk|postal)? ?(?:{CHANNEL})"
    r"|\bdnc(?:\b|(?=date|flag|list|[0-9]))"
    rf"|^no (?:{CHANNEL})(?:s|ing)?\b"
)
_ABOUT_OPTING_OUT = re.compile(
    r"\b(?:link|url|token|rate|score|p|prob|probability|chance|risk|propensity|likelihood|cost)\b"
)
"""Such a column has an entry for everyone, whether or not they have opted out."""
_HAS_HAPPENED = re.compile("opted|unsubscribed|out of")
_MAY_BE_A_COUNT = re.compile(rf"no (?:{CHANNEL})(?:s\b| [a-z])")
"""`no_calls` may forbid them, or be their number."""
_UNCLEAR = re.compile(
    r"\b(?:not|non|(?<!yes )no|never|can|allow|allowed|opt(?:ed)? ?in|checked|scrubbed|deadline)\b"
)
"""With such a word beside it, yes could mean the opposite."""
_STATUS = re.compile(
    r"\b(?:status|state|stage|consent|subscri\w+|permissions?|pref\w*|settings|tags?|marketing"
    r"|newsletter|opt(?:ed)? ?in|notes?|comments?|properties|attributes|traits|metadata|flags)\b"
)
_STILL_IN = re.compile(
    rf"(?:re ?)?subscribed|active|ok(?: to (?:{CHANNEL}))?|allow(?:ed)?|clear|never|off|unchecked"
    r"|(?:opt(?:ed)? ?)?in|not (?:opted out|unsubscribed|listed|yet|set)|no value|blank|empty|null"
    r"|[0 ]+|0001 01 01[0 t]*|0e \d+|b x00"
)
"""The last line is what databases write for no date, and for 0 as a decimal or a bit."""
_CIRCUMSTANCE = re.compile(
    rf"\b(?:by \w+|(?:{CHANNEL}|newsletter)(?:s|ing)?|of|from|via|on|all|globally|has|[0-9]+)\b"
)
"""Who, how and when, as in `Unsubscribed by admin on 2026-01-03`."""
_FRACTION = re.compile(r"0?[.,]\d*[1-9]\d*")
_KEY = r"""["']([^"']{1,200})["']: ?"""
"""A key of a record, as JSON and Python write it."""


def names_opt_outs(name: object) -> bool | None:
    """Whether a column of this name marks those who have opted out. None if that is unclear."""
    words = words_in(re.sub(r"(?i)^no\.", "number ", str(name)))
    rest, found = _OPT_OUT.subn(" ", words)
    if not found or (_ABOUT_OPTING_OUT.search(rest) and not _HAS_HAPPENED.search(words)):
        return False
    return None if _UNCLEAR.search(rest) or _MAY_BE_A_COUNT.match(words) else True


def has_opted_out(entry: str) -> bool | None:
    """What an entry of such a column says: a date, a code or a reason is yes. None is unclear."""
    if (plain := yes_or_no(entry)) is not None:
        return plain
    if entry.startswith(("[", "{")):
        return any(has_opted_out(part) is not False for part in parts_of(re.sub(_KEY, "", entry)))
    if is_error(entry) or _FRACTION.fullmatch(entry.strip()):
        return None
    return bool(entry.strip(" .-")) and not is_still_in(entry)


def is_still_in(entry: str) -> bool:
    """Whether an entry says in words that a customer has not opted out."""
    return bool(_STILL_IN.fullmatch(words_in(entry)))


def names_status(name: object) -> bool:
    """Whether a column of this name may tell of an opt-out in words, among other things."""
    return bool(_STATUS.search(words_in(name)))


def tells_of_opt_out(entry: str) -> bool | None:
    """Whether a status, one of some tags, or a key of a record says so. None if that is unclear."""
    if not re.search("opt|sub|do|dnc|no", entry, re.IGNORECASE):
        return False  # This is many times as quick as the rest, and clears most entries.
    if keys := re.findall(_KEY + r"([^,{}]*)", entry):
        if any(names_opt_outs(key) and has_opted_out(each.strip("\"'")) for key, each in keys):
            return True
        entry = re.sub(_KEY, "", entry)
    answers = {_says_opted_out(words_in(part)) for part in parts_of(entry)}
    return True in answers or (None if None in answers else False)


def _says_opted_out(words: str) -> bool | None:
    """`Do not call before nine` does not, and `opted out of the lottery` may or may not."""
    rest, found = _OPT_OUT.subn("", words)
    if found and re.search(r"(?<!not )(?<!never )\b(?:opted ?out|unsubscribed)", words):
        return None if _CIRCUMSTANCE.sub("", rest).strip() else True
    return bool(found and re.fullmatch(f"(?:{CHANNEL}|of|from| )*", rest))


def parts_of(entry: str) -> list[str]:
    """The items of a list, such as `vip; new`, `["vip", "new"]` or numpy's `['vip' 'new']`."""
    return [part.strip(" \r\"'") for part in re.split(r"""[,;|\n\[\]{}]|["'] ["']""", entry)]
