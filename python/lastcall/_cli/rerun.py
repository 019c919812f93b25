"""The command that is running, written out so that it can be run again."""

import re
import shlex
from collections.abc import Mapping
from itertools import count
from pathlib import Path

import click

TYPED = "lastcall.typed"
"""The key, in the `meta` of a command's context, of what was typed for each parameter."""
FILES = ("file", "log", "out", "report", "plot")
"""The parameters that name a file."""


def typed() -> dict[str, object]:
    """What the user gave for each parameter, as text where it takes any."""
    given: dict[str, object] = click.get_current_context().meta[TYPED]
    return given


def command(changes: Mapping[str, object]) -> str:
    """The command with these parameters changed or added. None leaves one out."""
    context = click.get_current_context()
    parameters = {each.name: each for each in context.command.params}
    words = ["lastcall", str(context.info_name)]
    for name, given in ({"file": None} | typed() | dict(changes)).items():
        parameter = parameters[name]
        for each in given if isinstance(given, list) else [] if given is None else [given]:
            if isinstance(each, bool):
                words += parameter.opts[:1] if each else parameter.secondary_opts[:1]
            elif name == "file":
                words.append(f"./{each}" if re.match("-.", str(each)) else str(each))
            else:
                words += [parameter.opts[0], str(each)]
    return shlex.join(words)


def following(path: Path) -> Path:
    """A name after this one that no file has yet, as `round2.csv` comes after `round1.csv`."""
    # Any other number at the end may be that of a day or a flight.
    found = re.fullmatch(r"(.*(?:round|wave)[-_ ]?)(\d{1,3})", path.stem, re.IGNORECASE)
    stem, last = (found[1], int(found[2])) if found else (f"{path.stem}-round", 1)
    later = (path.with_name(f"{stem}{number}{path.suffix}") for number in count(last + 1))
    return next(each for each in later if not each.exists())
