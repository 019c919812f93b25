"""What a command says of a plan that rests on a log: its forecast, and the basis of that."""

import math

import polars as pl

from lastcall._cli import json_output, summary
from lastcall._cli.file_frame import FileFrame
from lastcall._cli.terminal import columns
from lastcall._model.formatting import amount
from lastcall._model.limits import limits
from lastcall._model.solver import Plans
from lastcall._report.basis import basis


def paragraphs(file: FileFrame, plans: Plans, whose: str = "") -> list[list[str]]:
    if (found := file.forecast(plans, limits())) is None:
        return []
    labels = (f"Revenue{summary.net(plans)}", "Items sold", "People turned away")
    writers = (amount, "{:,.0f}".format, "{:,.0f}".format)
    rows = [
        (label, amount(mean[0]), f"{write(low[0])} to {write(high[0])}")
        for label, write, (mean, low, high) in zip(labels, writers, found, strict=True)
    ]
    return [
        columns([(f"Forecast{whose}", "Mean", "90% range"), *rows], "<><"),
        [
            *basis(file, plans),
            "The figures below leave the spread out, and serve to compare plans.",
        ],
    ]


def fields(file: FileFrame, plans: Plans) -> json_output.Fields:
    """The same, as a key of the JSON."""
    if (found := file.forecast(plans, limits())) is None:
        return {}
    history = file.request.history
    record = {
        name: json_output.record({end: pl.Series(each) for end, each in estimate._asdict().items()})
        for name, estimate in found._asdict().items()
    }
    window = history.window if math.isfinite(history.window) else None
    record["spread"] = json_output.same(plans, history.fit.spread)
    record["within"] = json_output.same(plans, window)
    return {"forecast": json_output.record(record)}
