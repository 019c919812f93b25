"""What a forecast rests on, in the words of both a summary and a page."""

import math
from typing import TYPE_CHECKING

import numpy as np

from lastcall._history.fit import LEAST_SALES
from lastcall._history.offers import CUSTOMER, Features
from lastcall._model.checks import Floats
from lastcall._model.formatting import count, percent
from lastcall._model.solver import Plans
from lastcall._model.times import in_seconds

if TYPE_CHECKING:
    from lastcall._tables.frame import Frame
    from lastcall._tables.history import History


def estimates(table: "Frame") -> str:
    """What a proof takes as exact."""
    return f"the estimated {'probabilities' if table.request.history.estimates else 'delays'}"


def basis(table: "Frame", plans: Plans) -> list[str]:
    history: History = table.request.history
    fit, rows, situation = history.fit, table.features, table.request.situation
    has_own_delays = situation is None or situation.delays is not None
    learnt = " and ".join(["probabilities"] * history.estimates + ["delays"] * (not has_own_delays))
    sales = f" in {count(fit.sales, 'sale')}" * (fit.sales > 1)
    lines = [
        f"The {learnt} are learnt from {count(fit.offers, 'offer')}{sales}, "
        f"of which {fit.accepted:,} were accepted."
    ]
    lines += [] if rows is None else _features(table, history, rows)
    if situation is None:
        lines.append(_window(history, table.request.spell("expires_after")))
    else:
        lines.append(_window_of_timetable(history, plans))
    if not history.has_sales:
        lines.append("The log counts as one sale. If it has several, call their column 'sale'.")
    origin = "" if fit.sales >= LEAST_SALES else f", assumed for a log of under {LEAST_SALES} sales"
    spread = f"by a spread of {fit.spread:.2f}{origin}"
    return [*lines, f"The forecast simulates how a sale moves everyone's chance at once, {spread}."]


def _features(table: "Frame", history: "History", rows: Features) -> list[str]:
    """How each feature was read, and for how many rows the log says nothing of it."""
    unseen, lines = history.fit.unseen(rows), []
    if new := unseen.pop(CUSTOMER):
        lines.append(f"The log has no offer to the customer of {count(new, 'row')}.")
    for name, beyond in unseen.items():
        if history.labels[name] is None:
            low, high = history.fit.terms[name]["span"]
            kind, other = (
                f"numbers from {low:,.6g} to {high:,.6g}",
                "Beyond those, the nearest counts",
            )
        else:
            kind, other = (
                count(len(set(history.labels[name] or ()) - {""}), "label"),
                "Another counts as unknown",
            )
        extent = f" {other}, as in {count(beyond, 'row')} of the list." * (beyond > 0)
        lines.append(f"The log's {table.heading(name)!r} has {kind}.{extent}")
    if table.has("probability"):
        lines.append("The list's own column of probabilities is not used, unless as a feature.")
    return lines


def _window(history: "History", flag: str) -> str:
    if (delays := history.fit.delays) is None:
        return "The log has no delays, so a probability is for as long as its offers stayed open."
    longest = float(in_seconds(delays.after)[-1])
    if math.isinf(history.window):
        ever = f"ever accepting, which takes up to {_about(history, longest)}"
        return f"A probability is the chance of {ever}. {flag} shortens that."
    within = f"A probability is the chance of accepting within {_about(history, history.window)}"
    if history.is_usual_window:
        return f"{within}, as long as the log's offers usually stayed open. {flag} changes that."
    if history.window > longest:
        return f"{within}, but the log shows replies for only {_about(history, longest)}."
    return f"{within}, {_replies(history.fit.replied(history.window))}."


def _window_of_timetable(history: "History", plans: Plans) -> str:
    timing, deadline = plans.sales["timing"], plans.sales["deadline"]
    window = min(float(np.max(deadline, initial=0)), timing.expires_after)
    length = "up to " * bool(np.ndim(deadline)) + _about(history, window)
    now = f"An offer sent now is open for {length}, {_replies(timing.replied(window))}"
    return (
        f"A probability is the chance of ever accepting. {now}." if history.estimates else f"{now}."
    )


def _replies(share: Floats) -> str:
    return f"in which {percent(float(share))} of the replies come"


def _about(history: "History", length: float) -> str:
    """A length of time, without the seconds of hours or the fractions of seconds."""
    if history.clock.has_dates and length >= 1:
        return history.clock.length(round(length / 60) * 60 if length >= 3600 else round(length))
    return history.clock.length(float(f"{length:.6g}"))
