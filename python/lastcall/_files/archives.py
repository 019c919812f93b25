"""A list that is compressed, or is the one file in a ZIP archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable

from lastcall._files import limits
from lastcall._model.errors import InputError

ZIP = b"PK\x03\x04"

_STREAMS: dict[bytes, Callable[..., object]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_OF_A_WORKBOOK = re.compile(r"content\.xml|\[content_types\]\.xml|xl[/\\].*", re.IGNORECASE)
_OF_THE_SYSTEM = re.compile(r"__MACOSX/.*|.*/|(.*/)?(\.DS_Store|Thumbs\.db)")
_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zlib.error, lzma.LZMAError)


def unpacked(data: bytes, place: str) -> bytes:
    """The file that `data` holds; or `data` itself, if it is a workbook or is not packed."""
    try:
        for start, unpack in _STREAMS.items():
            if re.match(start, data):
                return limits.UNPACKED_BYTES.read(unpack(io.BytesIO(data)), place)
        return _unzipped(data, place) if data.startswith(ZIP) else data
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        problem = "is not a readable workbook or archive: it may be damaged, or have a password"
        raise InputError(f"{place}: {problem} ({error})") from None


def _unzipped(data: bytes, place: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), place)
        names = [name for name in archive.namelist() if not _OF_THE_SYSTEM.fullmatch(name)]
        if any(map(_OF_A_WORKBOOK.fullmatch, names)):
            return data
        if any(name.endswith((".iwa", "Index.zip")) for name in names):
            raise InputError(f"{place}: is an Apple Numbers file. Export it to Excel or CSV.")
        if len(names) != 1:
            raise InputError(f"{place}: is an archive of {len(names)} files. Unpack the list.")
        return limits.UNPACKED_BYTES.read(archive.open(names[0]), place)
