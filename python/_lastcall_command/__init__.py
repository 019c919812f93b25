"""The start of the `lastcall` command.

It lies outside the package so that it runs before numpy and Polars load, which takes long enough
for someone to press Ctrl-C.
"""

import gc
import os
import signal


def main() -> None:
    # A library that is interrupted while it loads may raise anything, and there is nothing to tidy.
    if is_heard := signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    # What is imported stays to the end. Searching it for garbage would take a sixth of a short run.
    gc.disable()
    from lastcall import _cli

    gc.freeze()
    gc.enable()
    if is_heard:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    _cli.main()
