"""Writing a file whole or not at all, and never over the input.

This is no part of `_files`, which loads Polars: a picture or a page needs none.
"""

import io
import os
import signal
import stat
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lastcall._model.errors import InputError

STANDARD_INPUT = "-"

# What a scheduler sends to stop a job, and a terminal when it closes. Windows has only the first.
_FATAL_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def check_destination(path: Path, source: str | Path | None, suffixes: Collection[str]) -> None:
    """Refuse, before any work is done, a file that must not or cannot be written."""
    if source is not None:
        refuse_same(path, source, "the input")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    with suppress(OSError):  # Whatever else is wrong with the name, writing will say.
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not a regular file")
        # The first test holds for root too, whom the system would let write anything.
        if not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
            raise InputError(f"{path}: is read-only, so it is not replaced. Use another name.")


def refuse_same(path: Path, source: str | Path, what: str) -> None:
    if _is_same(path, source):
        raise InputError(f"{path}: is {what}, which is never overwritten. Use another name.")


def _is_same(path: Path, source: str | Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(path.stat(), _status(source))
    return False


def _status(source: str | Path) -> os.stat_result:
    return os.fstat(sys.stdin.fileno()) if source == STANDARD_INPUT else Path(source).stat()


def _set_permissions(temporary: Path, target: Path, source: str | Path | None) -> None:
    """Those of the file that is replaced, or of any new one, less what the input denies others."""
    own = temporary.stat()
    mode = stat.S_IMODE((target.stat() if target.exists() else own).st_mode)
    with suppress(OSError):
        if source is not None and stat.S_ISREG((read := _status(source)).st_mode):
            # To the input, the members of another group are like anyone else.
            group = read.st_mode if read.st_gid == own.st_gid else read.st_mode << 3
            if not group & stat.S_IRGRP:
                mode &= ~stat.S_IRWXG
            if not read.st_mode & stat.S_IROTH:
                mode &= ~stat.S_IRWXO
    if mode != stat.S_IMODE(own.st_mode):
        temporary.chmod(mode)


@contextmanager
def replacing(path: Path, source: str | Path | None = None) -> Iterator[io.BufferedWriter]:
    """A file that becomes `path` only once the block has written all of it.

    Nobody may read it who may not read the `source` that it is made from.
    """
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".lastcall-{os.urandom(6).hex()}.tmp")
    with _cleaning_up_on_signals():
        try:
            with temporary.open("xb") as file:
                _set_permissions(temporary, target, source)
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
        finally:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def _cleaning_up_on_signals() -> Iterator[None]:
    """A signal that would end the process unwinds the block first, and then still ends it."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # A second signal must not cut the clean-up short.
            raise SystemExit(128 + number)

    may_handle = threading.current_thread() is threading.main_thread()
    fatal = [
        each for each in _FATAL_SIGNALS if may_handle and signal.getsignal(each) == signal.SIG_DFL
    ]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
