"""Pressing Ctrl-C from a test."""

import os
import signal
import sys
import threading
from contextlib import contextmanager

import pytest


@contextmanager
def ends_on_ctrl_c(after=0.2):
    """Interrupts the block after so many seconds, and fails unless that ends it."""
    if sys.platform == "win32":
        pytest.skip("needs POSIX signals")
    # The timer needs the GIL to fire at all.
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
