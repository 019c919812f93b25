"""A flag for each argument that a solver declares."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import click
from click.core import ParameterSource

from lastcall import InputError
from lastcall._cli.options import ColumnName, column, option, switch
from lastcall._files import Column, Table
from lastcall._model.checks import LARGEST_COUNT
from lastcall._model.options import Amount, Choice, Count, Marks, Option, Quantities, Ranks
from lastcall._model.rules import RULES, advice
from lastcall._model.solver import Solver
from lastcall._solvers import choice

Given = Mapping[str, Any]
"""Numbers, words, `Column`s and tuples of those, by their names in `solve_table`."""


class LowestFirst(Column):
    """A column of priorities in which the lowest wins."""


def spell(keyword: str) -> str:
    """The flag for a keyword of `solve_table`, such as `max_offers` or `exact_ids=True`."""
    name = keyword.partition("=")[0]
    return "--feature" if name == "features" else "--" + name.replace("_", "-")


@contextmanager
def naming_flags(**others: str) -> Iterator[None]:
    """Restates an error that starts with a keyword in terms of its flag, or of the `others`."""
    try:
        yield
    except InputError as error:
        if error.argument and str(error).startswith(f"{error.argument} "):
            name = others.get(error.argument) or spell(error.argument)
            raise InputError(name + str(error)[len(error.argument) :]) from None
        raise


def of(*declared: Option) -> list[click.Option]:
    return [flag for each in declared for flag in _flags_for(each)]


def rules_of(solver: Solver) -> list[click.Option]:
    """The flags of the rules that `solver` honours, and hidden ones that refuse the others."""

    def refuse(context: click.Context, flag: click.Parameter, given: str | None) -> None:
        if given is not None:
            problem = f"{flag.opts[0]} cannot be honoured by `lastcall {context.info_name}`"
            raise InputError(problem + advice(str(flag.name), "`lastcall next`"))

    others = (spell(rule.name) for rule in RULES if rule not in solver.rules)
    hidden = [option(name, "", hidden=True, expose_value=False, callback=refuse) for name in others]
    return of(*solver.rules) + hidden


def as_keywords(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The flags that have a value."""
    given = {name: each for name, each in parameters.items() if each not in (None, ())}
    if given.pop("lowest_first", False):
        ranks = "order" if "order" in parameters else "priority"
        if ranks not in given:
            raise InputError(f"--lowest-first orders the column of --{ranks}, so it needs that")
        given[ranks] = LowestFirst(*given[ranks])
    return given


def solver_for(given: Given, table: Table | None = None) -> Solver:
    """The solver that the flags ask for. Prices depend on the columns of the `table` too."""
    rule_source = click.get_current_context().get_parameter_source("rule")
    if rule_source is ParameterSource.COMMANDLINE and "quantity" not in given:
        raise InputError("--rule is for orders of several items, so it needs --quantity")
    keywords = {n: each.name if isinstance(each, Column) else each for n, each in given.items()}
    keywords = {name: each for name, each in keywords.items() if name not in choice.OF_TIME}
    return choice.solver_for(
        keywords, lambda name: table is not None and table.has(Column(name, "")), spell
    )


def _flags_for(declared: Option) -> list[click.Option]:
    name, help, default = spell(declared.table_name), declared.help, declared.default
    kind: Any
    match declared:
        case Marks():
            help += " COLUMN=WORD,WORD names the entries that count."
            return [column(name, help, multiple=True)]
        case Ranks():
            lowest = "The lowest number or the earliest date comes first, as in a queue."
            return [column(name, help), switch("--lowest-first", lowest)]
        case Quantities():
            return [column(name, help)]  # Naming it is what asks for bulk orders.
        case Count() | Amount():
            kind = NumberOrColumn(whole=isinstance(declared, Count))
        case Choice():
            kind = click.Choice(declared.words)
        case _:
            return [column(name, help, default=default)]
    return [option(name, help, type=kind, default=default, show_default=bool(default))]


class NumberOrColumn(ColumnName):
    """One number from 0 up, for every row; or the name of a column of them."""

    name = "number|column"

    def __init__(self, *, whole: bool) -> None:
        self.whole = whole

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            number = float(value)
        except (TypeError, ValueError):
            return super().convert(value, param, ctx)
        if self.whole and number >= LARGEST_COUNT:
            # A float would round such a count, so it has to be written out in full.
            with suppress(ValueError):
                return int(value)
        if not 0 <= number < math.inf:
            self.fail(f"{value} is not a number from 0 up.", param, ctx)
        if self.whole and not (number.is_integer() and number <= LARGEST_COUNT):
            self.fail(f"{value} is not a whole number from 0 to {LARGEST_COUNT:,}.", param, ctx)
        return int(number) if self.whole else number
