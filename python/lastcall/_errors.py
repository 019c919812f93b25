"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that `lastcall` cannot use. The message names the argument, position and value."""

    __module__ = "lastcall"
