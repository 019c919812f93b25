"""What `lastcall next` prints: a summary, or JSON."""

import re

import numpy as np
import polars as pl

from lastcall._cli import forecast, json_output, rerun, summary, withdrawals
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.job import Job
from lastcall._cli.terminal import MOST_ROWS, columns, show
from lastcall._model.checks import Floats
from lastcall._model.formatting import amount, count, percent
from lastcall._model.limits import limits
from lastcall._model.rules import are_shared
from lastcall._model.solver import Plans
from lastcall._model.times import in_seconds
from lastcall._solvers.day import is_used_up
from lastcall._solvers.schedule import chance_open, deadlines, items_left, total_left
from lastcall._tables.clock import Clock
from lastcall._tables.situation import Situation
from lastcall._tables.standing import Standing

_MOST_NAMED = 4
"""So many customers of a later batch fit on a line."""


def _until_next_run(plans: Plans) -> float | None:
    """How long it is until the next batch, or until one that a new plan could add."""
    sales, later = plans.sales, plans.columns["send_after"]
    every, is_shared = sales["timing"].every, are_shared(sales.arguments)
    if (later > 0).any() and not is_shared:
        return float(later[later > 0].min())
    is_out = sales.barred | sales.marked("asked") | plans.offer
    unasked = sales.groups.tally(~(is_out | is_used_up(sales) if is_shared else is_out))
    goes_on = (unasked > 0) & (items_left(sales) > 0)
    # Only what comes of an offer can change the plan.
    is_live = plans.each("planned") + plans.each("open") > 0
    # Under limits it can change that of any sale, or leave an offer to withdraw.
    goes_on = (goes_on | is_live) & is_live.any() if is_shared else goes_on & is_live
    return every if (goes_on & (deadlines(sales) > every)).any() else None


def print_json(file: FileFrame, plans: Plans, situation: Situation) -> None:
    clock, wait = situation.clock, _until_next_run(plans)
    fields = json_output.plan_figures(plans) | json_output.figures(plans, "sold", "open")
    fields |= forecast.fields(file, plans)
    fields["now"] = json_output.same(plans, clock.exact(0))
    fields["run_again_at"] = json_output.same(plans, None if wait is None else clock.exact(wait))

    def timed(send_after: Floats) -> pl.Series:
        rows = np.argsort(send_after, kind="stable")[: np.count_nonzero(send_after >= 0)]
        times, places = np.unique(np.nan_to_num(send_after), return_inverse=True)
        send_at = pl.Series([clock.exact(each) for each in times.tolist()], strict=False)
        entries = json_output.record({"customer": file.ids, "send_at": send_at.gather(places)})
        return json_output.offers(plans, entries, rows)

    if are_shared(plans.sales.arguments):
        fields["withdraw"] = withdrawals.field(plans, file.standing)
        fields["standby"] = timed(plans.columns["standby_after"])
    else:
        batches = json_output.figures(plans, "batch_size", "batch_interval", "batch_revenue")
        fields["batches"] = json_output.record(
            {name.removeprefix("batch_"): each for name, each in batches.items()}
        )
    fields["offered"] = json_output.offers(plans, file.ids)
    json_output.show(fields | {"timetable": timed(plans.columns["send_after"])}, file.names)


def summarise(job: Job, file: FileFrame, plans: Plans, situation: Situation) -> None:
    sales, clock, standing = plans.sales, situation.clock, file.standing
    where = "" if file.names is None else f" in {count(len(file.names), 'sale')}"
    left = count(total_left(sales), "item")
    offers = count(plans.offers, "offer") if plans.offers else "no offers"
    customers = count(plans.customers, "customer")
    later = int(plans.total("planned")) - plans.offers
    standby = int(np.sum(plans.figures.get("standby", 0)))
    ended = int(np.count_nonzero(deadlines(sales) <= 0))
    follow = "follows" if later == 1 else "follow"
    ends = clock.brief(deadlines(sales).max(initial=0))
    headline = [
        f"Send {offers} now, at {clock.brief(0)}, for {left}{where}, from a list of {customers}.",
        *[f"Up to {later:,} more {follow} before {ends}, unless the items run out."] * (later > 0),
        *[f"Another {standby:,} are on standby, for customers whose earlier offers do not go out."]
        * (standby > 0),
        *[f"The deadline has passed in {count(ended, 'sale')}."] * (ended > 0),
        *(_so_far(plans, situation, standing) if standing else []),
        *summary.opted_out(file),
        summary.proof(file, plans, "timetable"),
    ]
    figures = summary.figures(file, plans)
    if situation.log and (sales["asked"].any() or not situation.history):
        figures = [
            (re.sub("^Expected(?! sales)", "Further expected", label), each)
            for label, each in figures
        ]
    figures += [summary.standard_error(plans)] * plans.is_simulated
    shown = ("items", "sold", "open", "offers", "revenue")
    show(
        headline,
        *forecast.paragraphs(file, plans, " from here on" * bool(sales.marked("asked").any())),
        columns(figures, "<>"),
        summary.each_sale(file, plans, *shown),
        summary.who(file, plans),
        withdrawals.paragraph(standing) if standing and "withdraw" in plans.columns else [],
        _timetable(file, plans, clock) if later else [],
        _batches(plans, clock) if plans.total("planned") and "batch_size" in plans.figures else [],
        _next_step(job, plans, situation),
    )


def _so_far(plans: Plans, situation: Situation, standing: Standing) -> list[str]:
    sales, log = plans.sales, standing.log
    asked, still_open = int(np.count_nonzero(sales["asked"])), int(plans.total("open"))
    is_shared, later = are_shared(sales.arguments), int(np.count_nonzero(~log.was_sent))
    asked = int(np.count_nonzero(standing.is_listed)) if is_shared else asked
    unlisted = int(np.count_nonzero(standing.counts & ~standing.is_listed))
    others = 0 if situation.history else len(log.frame) - later - asked - unlisted
    sold = f"{sales.total('sold'):,} of {count(sales.total('items'), 'item')} sold"
    had = f"{asked:,} of them had the offer"
    had = f"{count(asked, 'offer')} went out" if is_shared else had
    so_far = f"By the log, {had}, with {still_open:,} still open and {sold}."
    whose = "to other customers or for other sales"
    whose = "for earlier sales, which count towards no limit" if is_shared else whose
    if situation.history and situation.sale and not (asked or sales.total("sold")):
        so_far = f"The sale is new, and the log is to call it {situation.sale!r}."
    return [
        so_far,
        *[f"The limits also count {count(unlisted, 'offer')} for sales that are not on the list."]
        * (unlisted > 0),
        *[f"It has {others:,} more {whose}."] * (others > 0),
        *[f"It has {later:,} more after now, which count as not yet sent."] * (later > 0),
    ]


def _timetable(file: FileFrame, plans: Plans, clock: Clock) -> list[str]:
    """The later batches. For one sale, each has its chance of going out."""
    send_after = plans.columns["send_after"]
    times = np.unique(send_after[send_after > 0])
    shown, is_one = times[:MOST_ROWS], file.names is None
    chances = chance_open(plans.sales, send_after, shown, limits()) if is_one else shown
    rows = [("Later", "Offers", *["Goes out"] * is_one, "To")]
    for time, chance in zip(shown.tolist(), chances.tolist(), strict=True):
        batch = np.flatnonzero(send_after == time)
        named = file.customer_names(first := batch[:_MOST_NAMED])
        if are_shared(plans.sales.arguments) and not is_one:
            sales = file.sale_names(plans.sales.groups.numbers[first].astype(np.intp))
            named = [f"{who} ({sale})" for who, sale in zip(named, sales, strict=True)]
        names = ", ".join(named) + ", ..." * (len(batch) > _MOST_NAMED)
        rows.append((clock.brief(time), f"{len(batch):,}", *[percent(chance)] * is_one, names))
    return columns(rows, "<>" + ">" * is_one + "<") + summary.rest(len(times), "--json")


def _batches(plans: Plans, clock: Clock) -> list[str]:
    revenue, lost = plans.total("batch_revenue"), plans.revenue - plans.total("batch_revenue")
    share = f" ({percent(lost / plans.revenue)})" if plans.revenue > 0 else ""
    loss = f"{amount(lost)}{share} less" if lost > 1e-9 * abs(revenue) else "as much"
    earns = f"earns {amount(revenue)}, which is {loss}"
    if plans.sales.groups.count > 1:
        return [f"--json lists the best fixed batches of each sale. Sending those {earns}."]
    size, interval = plans.each("batch_size")[0], in_seconds(plans.each("batch_interval"))[0]
    if not size:
        return ["All fixed batches would lose money."]
    rule = f"{size:,} every {clock.length(interval)}"
    ranking = "in order" if "order" in plans.sales.arguments else "by value"
    return [f"In a tool that sends only fixed batches, send {rule}, {ranking}. That {earns}."]


def _next_step(job: Job, plans: Plans, situation: Situation) -> list[str]:
    """When to run again, and the command, with a deadline that does not move."""
    if (wait := _until_next_run(plans)) is None:
        return ["No more offers will follow, so there is no need to run this again."]
    clock, log = situation.clock, job.given.get("log")
    changes: dict[str, object] = {}
    if situation.deadline is not None:
        changes["deadline"] = clock.exact(situation.deadline)
    if situation.history and situation.sale is not None:
        changes["sale"] = situation.sale
    changes["now"] = None if clock.is_running else clock.exact(wait)
    when = f"at {clock.brief(wait)}" + " or after any reply" * clock.is_running
    if not plans.offers:
        step = f"Run this again {when}:"
    elif log:
        step = f"Add {job.out or 'the offers'} to {log} once sent. Run this again {when}:"
    elif job.out:
        changes |= {"log": job.out, "out": job.out.with_stem(f"{job.out.stem}-next")}
        step = f"Keep {job.out} as the log, and fill in its outcomes. Run this {when}:"
    else:
        return [f"Run this again {when}, with a --log of the offers sent. --out starts one."]
    return [step, f"  {rerun.command(changes)}"]
