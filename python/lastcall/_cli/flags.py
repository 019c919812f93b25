"""A flag for each argument that a solver declares."""

import functools
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import click
from click.core import ParameterSource

from lastcall import InputError
from lastcall._cli.options import ColumnName, Command, Decorator, column_option, columns_option
from lastcall._files import Column, Table
from lastcall._model.checks import LARGEST_COUNT
from lastcall._model.options import Amount, Choice, Count, Marks, Option, Ranks
from lastcall._model.rules import RULES
from lastcall._model.solver import Solver
from lastcall._solvers import choice
from lastcall._solvers.bulk import QUANTITIES, RULE

Given = Mapping[str, Any]
"""Numbers, words, `Column`s and tuples of those, by their names in `solve_table`."""


class LowestFirst(Column):
    """A column of priorities in which the lowest wins."""


def flag(option: Option) -> str:
    return spell(option.table_name)


def spell(keyword: str) -> str:
    """The flag for a keyword of `solve_table`, such as `max_offers` or `exact_ids=True`."""
    return "--" + keyword.partition("=")[0].replace("_", "-")


def of(*options: Option, without_default: Collection[Option] = ()) -> Decorator:
    """Adds flags to a command, which gets those that have a value in its argument `given`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def gathered(given: Given | None = None, **others: Any) -> None:
            own = {option.table_name: others.pop(option.table_name) for option in options}
            for option in options:
                if isinstance(option, Ranks) and others.pop("lowest_first"):
                    if (column := own[option.table_name]) is None:
                        raise InputError(
                            f"--lowest-first orders the column of {flag(option)}, so it needs that"
                        )
                    own[option.table_name] = LowestFirst(column.name, column.option)
            own = {name: each for name, each in own.items() if each not in (None, ())}
            command(**others, given={**(given or {}), **own})

        decorated: Command = gathered
        for option in reversed(options):
            default = None if option in without_default else option.default
            decorated = _flag_for(option, default)(decorated)
        return decorated

    return decorate


def rules_of(solver: Solver) -> Decorator:
    """Adds the flags of the rules that `solver` honours. The others are refused by name."""

    def refuse(context: click.Context, flag: click.Parameter, given: str | None) -> None:
        if given is not None:
            raise InputError(f"{flag.opts[0]} cannot be honoured by `lastcall {context.info_name}`")

    def decorate(command: Command) -> Command:
        for rule in RULES:
            if rule not in solver.rules:
                command = click.option(
                    flag(rule), hidden=True, expose_value=False, callback=refuse
                )(command)
        return of(*solver.rules)(command)

    return decorate


def solver_for(given: Given, table: Table | None = None) -> Solver:
    """The solver that the flags ask for. Prices depend on the columns of the `table` too."""
    rule_source = click.get_current_context().get_parameter_source("rule")
    if rule_source is ParameterSource.COMMANDLINE and "quantity" not in given:
        raise InputError("--rule is for orders of several items, so it needs --quantity")
    keywords = {n: each.name if isinstance(each, Column) else each for n, each in given.items()}
    return choice.solver_for(
        keywords, lambda name: table is not None and table.has(Column(name, "")), spell
    )


def _flag_for(option: Option, default: object) -> Decorator:
    kind: Any
    match option:
        case Marks():
            help = f"{option.help} COLUMN=WORD,WORD names the entries that count."
            return columns_option(flag(option), help)
        case Ranks():
            lowest = "The lowest number or the earliest date wins, as in a queue."
            order = click.option("--lowest-first", is_flag=True, help=lowest)
            return lambda command: column_option(flag(option), option.help)(order(command))
        case Count():
            kind = NumberOrColumn(whole=True)
        case Amount():
            kind = NumberOrColumn(whole=False)
        case Choice():
            kind = click.Choice(option.words)
        case _:
            return column_option(flag(option), option.help, default=default)
    return click.option(
        flag(option), type=kind, default=default, show_default=bool(default), help=option.help
    )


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


orders = of(QUANTITIES, RULE, without_default=[QUANTITIES])
