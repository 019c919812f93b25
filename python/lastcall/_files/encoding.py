"""From the bytes of a text file to UTF-8. No code page is guessed: a guess can garble names."""

import codecs
import re
from typing import NamedTuple

import webencodings  # type: ignore[import-untyped]

from lastcall._model.errors import InputError

_ADVICE = 'Pass --encoding with the right one, such as cp1252, or save the file as "CSV UTF-8".'


class Encoding(NamedTuple):
    """How text is stored: a codec, and the byte-order mark in front."""

    codec: str = "utf-8"
    byte_order_mark: bytes = b""


def to_utf8(data: bytes, codec: str | None, place: str) -> tuple[bytes, Encoding]:
    """The text, and how it was stored. A byte-order mark decides, then `codec`, then UTF-8."""
    name = codec or "utf-8"
    try:
        "".encode(name)  # This also refuses the codecs that are not for text.
    except (LookupError, ValueError):
        raise InputError(f"--encoding: there is no text encoding called {codec!r}") from None
    given = webencodings.Encoding(name, codecs.lookup(name))
    try:
        text, used = webencodings.decode(data, given, errors="strict")
        codec = used.codec_info.name
        utf8 = data.removeprefix(codecs.BOM_UTF8) if codec == "utf-8" else text.encode()
    except UnicodeDecodeError as error:
        line = len(re.split(rb"\r\0?\n?|\n", error.object[: error.start]))
        name = name if error.encoding == "charmap" else error.encoding.upper()
        raise InputError(f"{place}, line {line}: is not {name} text. {_ADVICE}") from None
    except UnicodeError:
        raise InputError(f"{place}: is not {name} text. {_ADVICE}") from None
    if re.match(rb"[^\r\n\0]*\0", utf8):
        raise InputError(f"{place}, line 1: has a NUL, so it is not {used.name} text. {_ADVICE}")
    return utf8, Encoding(codec, b"" if used is given else "\ufeff".encode(codec))
