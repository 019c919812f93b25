"""What the log says of the sales of one table: who has been asked, what is open, and what sold."""

from typing import Any

import numpy as np

from lastcall._model import rules
from lastcall._model.checks import Mask
from lastcall._model.errors import warn
from lastcall._model.formatting import count
from lastcall._model.groups import Rows
from lastcall._model.solver import Sales
from lastcall._solvers.schedule import deadlines
from lastcall._tables import columns
from lastcall._tables.frame import Frame
from lastcall._tables.log import Log


class Standing:
    """The `arguments` that a log adds to the `sales` of a `table`.

    A table with no keys has the offers that are marked as ours. Every mask here is over the log.
    """

    def __init__(self, log: Log, table: Frame, sales: Sales, is_ours: Mask | None) -> None:
        self.log, self.sales = log, sales
        ids = table.ids_for_log
        owners = log.ids.groups_in(ids, exactly=log.exact_ids)
        self.sale_of, self.row_of = log.places_in(table.customers, ids, owners, is_ours)
        self.is_listed: Mask = (self.sale_of >= 0) & log.was_sent
        log.refuse_repeats(np.flatnonzero(self.is_listed), self.sale_of)
        self.arguments: dict[str, Any] = {
            "asked": self._rows(self.is_listed),
            "sold": self._sold(),
            # A timer is never quite on time, so an offer belongs to the batch that is nearest.
            "already_sent": self._in_each_sale(log.waited < sales["timing"].every / 2),
        }
        self.counts = self.is_listed
        """The offers that count towards the limits of their customers."""
        self.reasons = {"ended": self._in_sales(deadlines(sales) <= 0)}
        """For each reason why nobody can win by an open offer, the offers that it applies to."""
        if is_shared := rules.are_shared(sales.arguments):
            self._share(table, owners)

        is_dead = np.any(list(self.reasons.values()), axis=0)
        self.to_withdraw: Mask = log.is_open & is_dead & self.counts
        is_open = self.is_listed & log.is_open & ~is_dead
        self._check_ids(is_open)
        self.arguments["waited"] = waited = np.full(sales.groups.size, np.nan)
        waited[self.row_of[is_open]] = log.waited[is_open]
        if is_shared:
            self.arguments["withdraw"] = self._rows(self.to_withdraw)

    def _share(self, table: Frame, owners: Rows) -> None:
        """Adds what follows from limits that hold over all the sales."""
        log, sales, ids = self.log, self.sales, table.ids_for_log
        began = table.began_anywhere
        began = log.sent[self.is_listed].min(initial=0) if began is None else began
        self.counts = log.current(began, sales["timing"])

        # For each offer, the first row of its customer in any sale, or −1.
        firsts: Rows = np.append(ids.groups.firsts, -1)[owners]
        firsts[firsts >= sales.groups.size] = -1
        customers = sales["customer"]
        for name, offers in (
            ("had_offers", self.counts),
            ("had_wins", self.counts & log.is_accepted),
        ):
            self.arguments[name] = customers.tally(firsts[offers & (firsts >= 0)])[
                customers.numbers
            ]

        # Someone who has won, and has then left the list, is taken to have won enough.
        limits = rules.limit_of_each(sales.arguments, "max_wins")[customers.numbers]
        wins = log.ids.groups.tally(self.counts & log.is_accepted)[log.ids.groups.numbers]
        has_opted_out = np.append(sales.marked("opted_out"), False)[firsts]
        self.reasons |= {
            "sold_out": self._in_sales(self.arguments["sold"] == sales.each("items")),
            "has_won": wins >= np.append(limits, 1)[firsts],
            "opted_out": has_opted_out | log.ids.groups.spread(log.opted_out),
            # A list with no keys is one sale, and says nothing of the others.
            "not_listed": (self.sale_of < 0) & bool(table.request.keys),
        }

    def _sold(self) -> Any:
        log, items = self.log, self.sales.each("items")
        sold = self._in_each_sale(log.is_accepted)
        for sale in np.flatnonzero(sold > items)[:1]:
            rows = np.flatnonzero((self.sale_of == sale) & log.is_accepted)
            problem = f"has {sold[sale]:,} accepted, but the sale began with "
            problem += f"{count(items[sale], 'item')}. Whoever said yes too late is turned_away"
            raise log.error("outcome", rows, problem)
        return sold

    def _check_ids(self, is_open: Mask) -> None:
        log, who = self.log, self.log.ids.name
        if len(rows := np.flatnonzero(is_open & (self.row_of < 0))[:1]):
            problem = f"{columns.texts(log.ids.column, rows)[0]!r} has an open offer, but is not on"
            advice = "Keep their row there, or give the offer an outcome or a time in closed_at"
            raise log.error(who, rows, f"{problem} the list, so its chance is unknown. {advice}")
        # Those who have won enough often leave the list.
        offers = np.flatnonzero(self.is_listed & ~self.reasons.get("has_won", np.False_))
        if len(offers) and (self.row_of[self.is_listed] < 0).all():
            problem = "nobody who has had the offer is on the list. Check that the ids are the same"
            warn(UserWarning(str(log.error(who, offers[:1], problem))))

    def _in_each_sale(self, offers: Mask) -> Any:
        sales = self.sale_of[self.is_listed & offers]
        return np.bincount(sales, minlength=self.sales.groups.count).astype(np.uintp)

    def _in_sales(self, marks: Mask) -> Mask:
        """The offers of those sales of the table that have the `marks`."""
        return np.append(marks, False)[self.sale_of]

    def _rows(self, offers: Mask) -> Mask:
        """The rows of the table that these `offers` went to."""
        rows = np.zeros(self.sales.groups.size, np.bool_)
        rows[self.row_of[offers & (self.row_of >= 0)]] = True
        return rows
