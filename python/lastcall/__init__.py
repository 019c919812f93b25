"""Who should get a last-minute offer, with a proof of how good the answer is."""

from lastcall._errors import InputError

__all__ = ["InputError"]
