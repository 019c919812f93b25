"""A back-test of a log, with the plans replayed if it has values."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from lastcall import _core
from lastcall._history import replay
from lastcall._history.backtest import Band, backtest
from lastcall._model.errors import InputError, bad_argument, warn
from lastcall._model.formatting import count
from lastcall._model.options import Option
from lastcall._model.rules import ITEMS, VALUES
from lastcall._model.solver import Sales
from lastcall._solvers.single import SINGLE
from lastcall._tables import columns
from lastcall._tables.history import Past
from lastcall._tables.log import Source

_NO_REPLAY = (
    "the plans cannot be replayed: the log's sales close when they sell out, so it does not show "
    "who would have accepted next, and any shorter list would seem to earn less than it does"
)


class Trial:
    """`given` has the keywords of `history.backtest`."""

    def __init__(self, source: Source, given: Mapping[str, Any], run: _core.Limits) -> None:
        spell, value = source.request.spell, given.get("value")
        if value is None and given.get("items") is not None:
            raise bad_argument(
                "items", f"is for replaying the plans, so it needs {spell('value=')}"
            )
        past = Past.read(source, given)
        self.log, self.has_values = past.log, value is not None
        if len(self.log.frame) and not self.log.keys:
            problem = (
                f"has no column 'sale'. Name the one that tells its sales apart with {spell('by=')}"
            )
            raise bad_argument("log", problem)
        sales = None if value is None else self._sales(value, given.get("items"))
        self.tested = tested = backtest(past.offers, past.now, run)
        self.replays: list[replay.Replay] = []
        if sales is None:
            self.chosen = replay.likeliest(tested)
            """The offers that a plan would have made."""
        else:
            chances = tested.chance * tested.can_choose
            plans = sales.select(tested.rows).changed(probabilities=chances).plan(run)
            self.chosen = plans.offer
            if tested.has_sellouts:
                warn(UserWarning(_NO_REPLAY))
            else:
                self.replays = replay.replay(tested, plans, run)

    @property
    def left_out(self) -> int:
        return self.log.sales.count - self.tested.sales.count

    @property
    def notes(self) -> list[str]:
        """What a reader should know of the test, in the words of both a summary and a page."""
        log, early = self.log, self.tested.too_early
        reasons = [(early, "had too little history"), (self.left_out - early, "had not ended")]
        notes = [f"Left out: {count(sales, 'sale')} that {why}." for sales, why in reasons if sales]
        if not log.has_times:
            notes.append("The log has no times, so the sales are taken in the order of its rows.")
        elif np.isnan(log.replied).all() and np.isnan(log.closed).all():
            notes.append(
                "With no times of reply or closing, an earlier offer's outcome is taken as known."
            )
        if not self.tested.can_choose.all():
            notes.append(
                "Later offers depend on how a sale goes, so a choice is made among its first."
            )
        return notes

    @cached_property
    def calibration(self) -> dict[str, list[Band]]:
        among = {"all": np.ones_like(self.chosen), "chosen": self.chosen}
        return {name: self.tested.calibration(offers) for name, offers in among.items()}

    @property
    def firsts(self) -> Any:
        """The log's first row for each sale that was tested."""
        return self.tested.rows[self.tested.sales.firsts]

    @property
    def figures(self) -> dict[str, Any]:
        """Those of each sale that was tested."""
        names = ("expected", "low", "high", "accepted")
        return {"offers": self.tested.sales.tally()} | {n: getattr(self.tested, n) for n in names}

    def frames(self) -> tuple[Any, Any]:
        """The sales and the replays, as frames of the log's kind."""
        backend, keys = self.log.frame.implementation, [key.name for key in self.log.keys]
        for key in (key for key in keys if key in self.figures):
            raise bad_argument("by", f"names {key!r}, which the result would then have twice")
        sales = columns.with_keys(
            self.log.frame, keys, self.firsts, nw.from_dict(self.figures, backend=backend)
        )
        if not self.replays:
            return sales, None
        replays = dict(
            zip(replay.Replay._fields, map(list, zip(*self.replays, strict=True)), strict=True)
        )
        return sales, nw.from_dict(replays, backend=backend).to_native()

    def _sales(self, value: Any, items: Any) -> Sales:
        """All the log's sales, with their values and their items checked."""
        log, origins = self.log, dict[Option, Any]({VALUES: value})
        given = {"probabilities": np.zeros(len(log.frame)), "items": 1 if items is None else items}
        origins |= {ITEMS: items} if ITEMS.names_column(items) else {}
        try:
            for option, name in origins.items():
                column = columns.column_of(log.frame, option.table_name, name).alias(option.name)
                given[option.name] = columns.entries(column, gaps=False)
            return SINGLE.check(given, log.sales, [option.name for option in origins])
        except InputError as error:
            if not error.positions:
                raise
            name = value if error.argument == VALUES.name else items
            raise log.error(name, np.array(error.positions), error.problem) from None
