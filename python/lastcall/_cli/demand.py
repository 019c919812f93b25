"""The demand in a file: a menu with a row for each price, or a curve with a row a customer."""

from collections.abc import Sequence

import numpy as np

from lastcall import InputError
from lastcall._cli.flags import Given
from lastcall._cli.listing import Listing
from lastcall._cli.options import Source
from lastcall._files import Column, Table
from lastcall._model.wording import count
from lastcall._solvers.pricing import PARAMETERS, PRICING, Kind, columns_needed, kinds_shown

ALL_PARAMETERS = [parameter for each in PARAMETERS.values() for parameter in each]
_MOST_NAMES = 5


def read(source: Source, given: Given, by: Sequence[Column]) -> Listing:
    """Reads demand of the kind that is `given`, or of the one kind whose columns the file has."""
    kind: Kind | None = given["demand"]
    table = source.read(
        *(given[each.name] for each in (PARAMETERS[kind] if kind else ALL_PARAMETERS))
    )
    renamed = [each.name for each in ALL_PARAMETERS if given[each.name].name != each.name]
    kind = kind or _kind_of(table, given, renamed)
    for name in PRICING[kind].unread(renamed):
        raise InputError(f"--{name} does not apply to {kind} demand. Leave it out.")
    listing = Listing.of(table, source, PRICING[kind], given, by)
    if kind == "menu":
        _check_menus(listing, given["probability"])
    return listing


def _kind_of(table: Table, given: Given, renamed: list[str]) -> Kind:
    present = [each.name for each in ALL_PARAMETERS if table.has(given[each.name])]
    kinds = kinds_shown(present, renamed)
    if len(kinds) > 1:
        raise table.error(f"could be {' or '.join(kinds)} demand. Say which with --demand.")
    if not kinds:
        raise table.error(
            f"has no columns of demand. It needs one of: {columns_needed()}. "
            "Options of the same names, such as --price, name other columns."
        )
    return kinds[0]


def _check_menus(listing: Listing, probability: Column) -> None:
    table = listing.table
    if len(blank := np.flatnonzero(np.isnan(listing.sales["probability"]))):
        if not table.options.skip_blank:
            way_on = "Fill it in, or pass --skip-blank to leave such prices off the menu."
            raise table.error(f"has no number. {way_on}", blank, probability)
        table.warn("is blank, so the price is left off that customer's menu", blank, probability)
    for doubt in listing.sales.doubts:
        rows = list(doubt.positions)
        names = listing.labels(rows[:_MOST_NAMES], quoted=True)
        named = ", ".join(names) + ", ..." * (len(rows) > _MOST_NAMES)
        table.warn(
            f"the probability rises with the price for {count(len(rows), 'customer')} ({named}). "
            "The menu is solved as given."
        )
