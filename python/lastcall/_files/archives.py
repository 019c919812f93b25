"""A list that is compressed, or is the one file in a ZIP archive."""

import io
import re
import zipfile
from importlib import import_module

from lastcall._files import limits
from lastcall._model.errors import InputError

ZIP = b"PK\x03\x04"

_COMPRESSIONS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ\0": "lzma"}
"""How a file starts, and its module. It is loaded on demand, as Python may lack bz2 or lzma."""
_WORKBOOK_PART = re.compile(r"content\.xml|\[content_types\]\.xml|xl[/\\].*", re.IGNORECASE)
_FOLDER_OR_SYSTEM_FILE = re.compile(r"__MACOSX/.*|.*/|(.*/)?(\.DS_Store|Thumbs\.db)")


def unpacked(data: bytes, place: str) -> bytes:
    """The file that `data` holds; or `data` itself, if it is a workbook or is not packed."""
    try:
        for start, module in _COMPRESSIONS.items():
            if re.match(start, data):
                stream = import_module(module).open(io.BytesIO(data))
                return limits.UNPACKED_BYTES.read(stream, place)
        return _unzipped(data, place) if data.startswith(ZIP) else data
    except InputError:
        raise
    except Exception as error:  # Each module raises its own kinds of error.
        problem = "is not a readable workbook or archive: it may be damaged, or have a password"
        raise InputError(f"{place}: {problem} ({error})") from None


def _unzipped(data: bytes, place: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in archive.infolist()), place)
        names = [name for name in archive.namelist() if not _FOLDER_OR_SYSTEM_FILE.fullmatch(name)]
        if any(map(_WORKBOOK_PART.fullmatch, names)):
            return data
        if any(name.endswith((".iwa", "Index.zip")) for name in names):
            raise InputError(f"{place}: is an Apple Numbers file. Export it to Excel or CSV.")
        if len(names) != 1:
            raise InputError(f"{place}: is an archive of {len(names)} files. Unpack the list.")
        return limits.UNPACKED_BYTES.read(archive.open(names[0]), place)
