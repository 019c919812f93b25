"""From a log of past offers to probabilities, delays, an honest range and a back-test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from lastcall._history.fit import Fit
from lastcall._model.checks import Floats
from lastcall._model.errors import warn
from lastcall._model.limits import limits
from lastcall._model.times import Delays, Duration
from lastcall._solvers.single import SINGLE
from lastcall._tables.request import Request
from lastcall._tables.solve import computed

if TYPE_CHECKING:
    from lastcall._tables.log import Source

__all__ = ["Backtest", "Model", "backtest", "fit"]


@dataclass(frozen=True, eq=False)
class Model:
    """What a log says of its customers. It pickles, with their ids.

    Attributes
    ----------
    offers, accepted, sales
        How many it was learnt from. Whoever was turned away from an open offer has accepted.
    spread
        The standard deviation, in log-odds, of what one sale does to everyone's chance at once.
        `lastcall.simulate` takes it. With fewer than three sales it is assumed to be 0.4.
    delays
        How soon customers reply, or None if the log has too few times to tell.
    """

    offers: int
    accepted: int
    sales: int
    spread: float
    delays: Delays | None
    _fitted: dict[str, Any] = field(repr=False)
    _labels: dict[Any, list[str] | None] = field(repr=False)
    _ids: dict[str, Any] = field(repr=False)

    def probabilities(self, frame: Any, within: Duration | None = None) -> Floats:
        """Each row's chance of accepting an offer in a new sale.

        Parameters
        ----------
        frame
            A pandas, Polars or Arrow frame with the ids and the features. A customer, a label or
            a blank that the log has not seen gets the mean over what it could be. A number beyond
            the log's counts as the nearest that it has.
        within
            How long the offer stays open: a number, a timedelta or text such as "30m", as the
            log's times are. By default it stays open for ever, which is what a timetable takes.
        """
        from lastcall._tables import columns, features, history
        from lastcall._tables.frame import Frame

        model, window = Fit(**self._fitted), history.within("within", within, self.delays)
        native = computed(frame)
        # The log and the list may each have the usual heading for their ids, or the one named.
        has_named = self._ids["customer"] in columns.with_index(columns.as_frame(native)).columns
        named = self._ids if has_named else self._ids | {"customer": "customer"}
        table = Frame(native, Request(SINGLE, {}, [], **named))
        exact_ids = self._ids["exact_ids"]
        rows = features.of_list(
            table.frame, table.ids_for_log, self._labels, table.error, exact_ids=exact_ids
        )
        for name, unseen in model.unseen(rows).items():
            if name != "customer" and 2 * unseen > len(table.frame):
                warn(UserWarning(f"in most rows, {name!r} is unlike anything in the log"))
        return model.probabilities(rows, limits()) * model.replied(window)


@dataclass(frozen=True, eq=False)
class Backtest:
    """How the forecasts of past sales fared.

    Attributes
    ----------
    sales
        A frame of the log's kind, with a row for each sale that could be forecast, in order of
        time: its keys, its `offers`, the acceptances `expected`, their 90% range from `low` to
        `high`, and those who `accepted` an open offer, whether or not they got an item.
    coverage
        The share of those sales that lay in their range. A range of a few whole numbers holds
        more often than nine times in ten.
    log_loss, baseline_log_loss
        The mean log-loss of an offer under the forecast, and under the rate of acceptance so far.
    replay
        With `value`, a frame with a row for the plan and for each rule of thumb: the `rule`, its
        `offers`, and the `revenue`, `sold` and `turned_away` that the real replies would have
        given. It is None without `value`, and for a log whose sales close when they sell out.
    """

    sales: Any = field(repr=False)
    coverage: float
    log_loss: float
    baseline_log_loss: float
    replay: Any = field(repr=False)


def fit(
    log: Any,
    *,
    by: str | Sequence[str] | None = None,
    features: str | Sequence[str] | None = None,
    now: float | datetime | str | None = None,
    expires_after: Duration | None = None,
    timezone: str | None = None,
    customer: str | None = None,
    exact_ids: bool = False,
    threads: int | None = None,
) -> Model:
    """Learns each customer's chance of accepting, how soon they reply, and how sales differ.

    An offer that closed early counts only for the time that it was open.

    Parameters
    ----------
    log
        A pandas, Polars, Arrow or Dask frame with a row for each offer: its `customer` and its
        `outcome`, and if they are known `sent_at`, `replied_at` and `closed_at`.
    by
        The columns that name a sale. The default is `sale`, if the log has that.
    features
        Columns of numbers or labels. Your own classifier's score can be one, and comes out
        calibrated.
    now
        What the log has after this has not happened yet. The default is the end of the log.
    expires_after
        Confirms that offers which `expired` with no `closed_at` all ran their full time.
    timezone, customer, exact_ids, threads
        As in `schedule.solve_table`.

    Raises
    ------
    InputError
        For a log that cannot be used, or has under 100 offers, 20 acceptances or 20 others.

    Examples
    --------
    >>> import polars as pl
    >>> outcomes = ["accepted", None, None, "declined"] * 40
    >>> log = pl.DataFrame({"customer": list("abcd") * 40, "outcome": outcomes})
    >>> fit(log).probabilities(pl.DataFrame({"customer": ["a", "b"]})).round(1)
    array([0.9, 0. ])
    """
    given = dict(locals())
    from lastcall._tables.history import Past

    run, source = limits(threads=threads), _source(given)
    past = Past.read(source, given)
    found = past.fit(run)
    ids = {"customer": customer or "customer", "exact_ids": exact_ids}
    shown = found.offers, found.accepted, found.sales, found.spread, found.delays
    return Model(*shown, vars(found), past.labels, ids)


def backtest(
    log: Any,
    *,
    by: str | Sequence[str] | None = None,
    features: str | Sequence[str] | None = None,
    value: str | None = None,
    items: int | str | None = None,
    now: float | datetime | str | None = None,
    expires_after: Duration | None = None,
    timezone: str | None = None,
    customer: str | None = None,
    exact_ids: bool = False,
    threads: int | None = None,
) -> Backtest:
    """Forecasts each sale of a log from what the log held when that sale began.

    The first sales have too little history, and one that is still open has no result yet, so
    those are left out. In a log with no times, the sales are in order of first appearance.

    Parameters
    ----------
    value, items
        The column of values, and the stock of each sale as a number or a column, which is 1 by
        default. With them, our plan and the rules of thumb are replayed on those who were offered,
        in the real order of their replies. The other arguments are as in `fit`.
    """
    given = dict(locals())
    from lastcall._tables.backtest import Trial

    trial = Trial(_source(given), given, limits(threads=threads))
    (sales, replay), tested = trial.frames(), trial.tested
    coverage = float(tested.is_inside.mean())
    return Backtest(sales, coverage, tested.log_loss, tested.baseline_log_loss, replay)


def _source(given: Mapping[str, Any]) -> "Source":
    # Frames need narwhals and Polars, which `import lastcall` should not wait for.
    from lastcall._tables.log import Source

    # Opt-outs have no bearing on what is learnt.
    return Source.of(computed(given["log"]), Request.of(SINGLE, {**given, "opted_out": None}))
