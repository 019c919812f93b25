"""From the bytes of a text file to UTF-8."""

import codecs
import re
import warnings
from typing import NamedTuple

from lastcall._model.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949")
_SAMPLE = 1 << 20

_NOT_WESTERN = re.compile(
    rb"""
    [\xc0-\xff]{4} | [\x81-\x9f\xa1-\xff]{5}                  # a word with no plain letter
    | [\x81\x83\x86-\x89\x8d\x8f\x90\x98\x9d\xa6\xa8\xac\xaf\xb8]   # undefined or rare signs
    | [\xa3\xa5\xb3\xb9\xbc-\xbe][a-z]{2}                     # a sign inside a word
    | [\xc2-\xc5][\x80-\xbf] | \xe2[\x80-\x84][\x80-\xbf]     # UTF-8, after all
    """,
    re.VERBOSE,
)
"""What text in another encoding looks like when it is read as Windows-1252."""
_FOREIGN_WORD = re.compile(rb"[^\s,;|\"]{0,20}[\x80-\xff][^\s,;|\"]{0,20}")


class Encoding(NamedTuple):
    """How text is stored: a codec, and the byte-order mark in front."""

    codec: str = "utf-8"
    mark: bytes = b""


def to_utf8(data: bytes, codec: str | None, place: str) -> tuple[bytes, Encoding]:
    """The text as UTF-8 with no mark, and how it was stored."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    codec = _MARKS.get(mark) or codec or _unmarked_utf16(data[:1000])
    if codec is None:
        if b"\0" in data[:_SAMPLE]:
            raise InputError(
                f"{place}, line {_line_at(data, data.index(0))}: has a NUL byte, so this is not "
                "a CSV, JSON, Excel or Parquet file. If it is compressed, unpack it first."
            )
        return (data, Encoding()) if data.isascii() else _utf8_or_western(data, place)
    data = data[len(mark) :]
    try:
        return data.decode(codec).encode(), Encoding(codec, mark)
    except LookupError:
        raise InputError(f"--encoding: there is no text encoding called {codec!r}") from None
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(codec, "ignore")
        advice = "Save the file again." if mark else "Pass another --encoding."
        line = before.count("\n") + 1
        raise InputError(f"{place}, line {line}: is not valid {codec}. {advice}") from None


def _unmarked_utf16(start: bytes) -> str | None:
    """Separators and digits give UTF-16 a zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _utf8_or_western(data: bytes, place: str) -> tuple[bytes, Encoding]:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        first = error.start
    else:
        return data, Encoding()

    # No file says which code page it is in. The numbers are the same in all of them, so take the
    # most common where the text reads well in it, and show the user what came of that.
    start = max(data.rfind(b"\n", 0, first) + 1, first - 20)
    found = _FOREIGN_WORD.search(data, start)
    word = found[0] if found else b""
    where = f"{place}, line {_line_at(data, first)}"
    if not _NOT_WESTERN.search(data, max(0, first - _SAMPLE), first + _SAMPLE):
        try:
            text = data.decode("cp1252")
        except UnicodeDecodeError:
            pass
        else:
            warnings.warn(
                f"{where}: is not UTF-8, and was read as Windows-1252, which gives "
                f"{word.decode('cp1252')!r}. If that is wrong, pass --encoding.",
                stacklevel=2,
            )
            return text.encode(), Encoding("cp1252")
    readings = {page: word.decode(page, "replace") for page in _CODE_PAGES}
    choices = ", ".join(
        f"{page} gives {text!r}" for page, text in readings.items() if "\ufffd" not in text
    )
    raise InputError(f"{where}: is not UTF-8. Name its code page with --encoding: {choices}.")


def _line_at(data: bytes, offset: int) -> int:
    return max(data.count(b"\n", 0, offset), data.count(b"\r", 0, offset)) + 1
