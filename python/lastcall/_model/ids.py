"""Ids and names of sales that look like one another, or that have lost digits.

The names are joined into one text, so that each step is one quick pass over all of them.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from lastcall._model.words import words_in

INVISIBLE = "[\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]"
"""Marks of direction and the like, which come along when a phone number is copied."""

_PHONE = re.compile(
    r"\0(?:(?=[+(]|0[0-9]{1,5}[./-]|[0-9]{1,9}(?: |-[0-9]{1,9}-)|[0-9]{3}\.[0-9]{3}\.[0-9]{4})"
    r"[0-9+() ./-]{11,24}|[0-9]{4} [0-9]{4})(?=\0)"
)
"""Two numbers that only a hyphen joins are no phone: `12-345` and `123-45` are different ids."""
_PUNCTUATION = str.maketrans("", "", "+() ./-")
_COUNTRY = re.compile(
    r"\0\+(?:[17]|2[07]|3[0-469]|4[013-9]|5[1-8]|6[0-6]|8[1246]|9[0-58]|[0-9]{3})(?=[0-9() ./-]{8})"
)
"""The calling codes of ITU-T E.164, of which none starts with another."""
_DATE = re.compile(r"\0([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})(?=[\0 T])")
_CLOCK = re.compile(r"(?:\b0)?([0-9]:[0-9]{2})(?::00)?(?=\0)")
_LEADING_ZEROS = re.compile(r"\0['+0]{1,30}(?=[0-9]{1,30}\0)")
_TRAILING_ZEROS = re.compile(r"\0(-?[0-9]{1,30})(?:[.,]0*|([.,][0-9]{0,30}[1-9])0+)(?=\0)")
_CUT_SHORT = re.compile(r"\0[0-9](?:[.,][0-9]+[eE]\+?|[eE]\+)[0-9]+\0")

_ROLE = (
    "customer|client|cust|kunden?|guest|passenger|pax|patient|member|contact|user|person|buyer"
    "|employee|driver|rider|nurse|student|donor|lead|subscriber|recipient|account"
)
_ID_HEADINGS = [
    re.compile(rf"(?:{_ROLE}) ?(?:id|no|nr|number|nummer|ref|key|code|uuid)?"),
    re.compile("id|uuid"),
    re.compile(rf"(?:(?:{_ROLE}) )?(?:e ?mail|(?:tele)?phone|mobile)(?: address| number)?|msisdn"),
    re.compile(rf"(?:(?:{_ROLE}|full) ?)?name"),
]
_ANY_ID_HEADING = re.compile(r".*(?:e ?mail|phone|mobile).*|.* (?:id|no|nr|number|ref|key)")


class Fault(NamedTuple):
    """What is wrong with the names at these places. A table adds the option that allows it."""

    places: list[int]
    problem: str


def first_fault(names: Sequence[str], join: Callable[[Any], str] = "\0".join) -> Fault | None:
    """Of different names, one that has lost its digits, or two that look like one.

    A column of names may have a quicker way to `join` them with NULs than Python has.
    """
    text = _joined(names, join)
    if ("+" in text or "." in text or "," in text) and (found := _CUT_SHORT.search(text)):
        place = text.count("\0", 0, found.start())
        problem = "looks like a long number that a spreadsheet has cut short"
        return Fault([place], f"{names[place]!r} {problem}. Export the column again, as text")
    plain = _one_spelling(text)
    if plain == text and text in (text.lower(), text.upper()):
        return None
    keys, national = _keys(plain), _national(text)
    if len(set(keys)) < len(keys) or national:
        place_of = {key: place for place, key in enumerate(keys)}
        for place, key in chain(enumerate(keys), enumerate(national)):
            if place_of.get(key, place) != place:
                first, second = sorted([place, place_of[key]])
                problem = "look like one that is written in two ways. Write them alike"
                return Fault([first, second], f"{names[first]!r} and {names[second]!r} {problem}")
    return None


def folded(names: Sequence[str]) -> list[str]:
    """The names, with those that look like one made equal: `D1` and `d1`, or `101` and `101.0`."""
    return _keys(_one_spelling(_joined(names)))


def places_among(names: Sequence[str], others: Sequence[str]) -> list[int]:
    """For each of the `names`, the place of one of the `others` that it looks like, or −1."""
    keys, known = folded(names), {key: place for place, key in enumerate(folded(others))}
    either = {key: place for place, key in enumerate(_national(_joined(others)))} | known
    pairs = zip(keys, _national(_joined(names)) or keys, strict=True)
    return [either.get(key, known.get(national, -1)) for key, national in pairs]


def likely_ids(headings: Sequence[object], *, loosely: bool = False) -> list[int]:
    """The places of the headings that suggest a customer's id, or `loosely` any id, best first."""
    patterns = _ID_HEADINGS + [_ANY_ID_HEADING] * loosely
    names = list(enumerate(map(words_in, headings)))
    found = (at for pattern in patterns for at, name in names if pattern.fullmatch(name))
    return list(dict.fromkeys(found))


def _joined(names: Sequence[str], join: Callable[[Any], str] = "\0".join) -> str:
    text = f"\0{join(names)}\0" if len(names) else "\0"
    if text.count("\0") > len(names) + 1:
        return _joined([name.replace("\0", "\u200b") for name in names])
    return text


def _keys(text: str) -> list[str]:
    return text.casefold().split("\0")[1:-1]


def _national(text: str) -> list[str]:
    """The keys once phone numbers have lost their country's code, or none if no name has one."""
    return _keys(_one_spelling(_COUNTRY.sub("\0", text))) if "\0+" in text else []


def _one_spelling(text: str) -> str:
    if not text.isascii():
        text = re.sub(INVISIBLE, "", unicodedata.normalize("NFKC", text)).replace("\u2019", "'")
    text = " ".join(text.split())
    if " " in text:
        text = text.replace("\0 ", "\0").replace(" \0", "\0")
    if ":" in text:
        text = _CLOCK.sub(r"\1", re.sub("[ T]00:00(?::00)?\0", "\0", text))
    if any(sign in text for sign in " ./-"):
        text = _DATE.sub(lambda date: f"\0{date[1]:0>2}-{date[3]:0>2}-{date[4]:0>2}", text)
        text = _PHONE.sub(lambda found: found[0].translate(_PUNCTUATION), text)
    if "." in text or "," in text:
        text = _TRAILING_ZEROS.sub("\0\\1\\2", text).replace(".\0", "\0")
    return _LEADING_ZEROS.sub("\0", text)
