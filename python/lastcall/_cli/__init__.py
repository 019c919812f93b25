"""The `lastcall` command. Each subcommand is a module that parses, calls and prints."""

import io
import sys
import warnings
from typing import Any

import click

from lastcall import InputError, __version__
from lastcall._cli import processor  # noqa: F401 (It has to load Polars before the rest do.)
from lastcall._cli.backtest import backtest
from lastcall._cli.compare import compare
from lastcall._cli.evaluate import evaluate
from lastcall._cli.next import next_offers
from lastcall._cli.price import price
from lastcall._cli.rounds import rounds
from lastcall._cli.solve import solve
from lastcall._cli.terminal import note


class _Commands(click.Group):
    """Turns warnings, bad input and Ctrl-C into one line on standard error, and an exit code."""

    def main(self, *arguments: Any, **settings: Any) -> Any:
        try:
            return super().main(*arguments, **settings)
        except OSError as error:
            # Each file has its own error, and click ends quietly on a closed pipe.
            note(f"Error: standard output cannot be written: {error.strerror or error}")
            sys.stdout = io.StringIO()  # Python would try again as it exits.
            sys.exit(1)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            try:
                return super().invoke(ctx)
            except InputError as error:
                for problem in error, *getattr(error, "__notes__", ()):
                    note(f"Error: {problem}")
                ctx.exit(2)
            except KeyboardInterrupt:
                note("Interrupted.")
                ctx.exit(130)


@click.group(
    "lastcall",
    cls=_Commands,
    commands=[solve, compare, evaluate, rounds, next_offers, price, backtest],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="lastcall %(version)s")
def main() -> None:
    """Who should get a last-minute offer, with a proof of how good the answer is.

    FILE is CSV, TSV, a workbook, Parquet or JSON, or - for standard input. It has a row for each
    customer, with a value and a probability of accepting. With --log, the probabilities are
    learnt from past offers.
    """
