"""A timetable: the offers at each send time, beside the chance that they are still needed."""

import numpy as np
from matplotlib.axes import Axes

from lastcall._report.analysis import ScheduleAnalysis
from lastcall._report.figures import style
from lastcall._report.figures.style import CHOSEN, INK, OTHER
from lastcall._solvers.schedule import chance_open, deadlines

_POINTS = 240
"""The curve is drawn at so many even times, and at the send times."""
_UNITS = {"Days": 86_400, "Hours": 3600, "Minutes": 60, "Seconds": 1}


def timetable(analysis: ScheduleAnalysis, axes: Axes) -> str:
    number, sale, send_after = analysis.largest_sale
    deadline, timing = deadlines(sale)[0], sale["timing"]
    if analysis.is_shared:
        deadline, send_after = analysis.last_deadline, analysis.send_after
    deadline = deadline or timing.every
    fitting = (name for name, seconds in _UNITS.items() if deadline >= 4 * seconds)
    unit = next(fitting, "Seconds") if timing.on_clock else "Time"
    scale = _UNITS.get(unit, 1)

    times, offers = np.unique(send_after[send_after >= 0], return_counts=True)
    width = 0.8 * np.clip(timing.every, deadline / 150, deadline / 20) / scale
    for part, colour, label in (
        (times == 0, CHOSEN, "offers now"),
        (times > 0, OTHER, "offers later"),
    ):
        if part.any():
            axes.bar(times[part] / scale, offers[part], width, color=colour, label=label)
    axes.set(title="The timetable", xlabel=f"{unit} from now", ylabel="Offers")
    axes.set_ylim(0, 1.05 * offers.max(initial=1))
    style.in_whole_numbers(axes.yaxis)
    if analysis.is_shared:  # One sale's chances then depend on the others.
        return "The offers that are planned for each time, over all the sales."

    along = np.union1d(np.linspace(0, deadline, _POINTS), times[:_POINTS])
    chances = chance_open(sale, send_after, along, analysis.run)
    right = axes.twinx()
    right.plot(along / scale, chances, color=INK, linewidth=1.5, label="chance still open")
    right.set(ylim=(0, 1.05), ylabel="Chance that an item is left")
    right.spines[["top"]].set_visible(False)
    style.in_percent(right.yaxis)
    caption = (
        "The offers at each time, and the chance that the sale is still open, so that they go out."
    )
    if not analysis.is_table:
        return caption
    name = analysis.sale_names(np.array([number]), 25)[0]
    axes.set_title(f"The timetable of {name}", parse_math=False, usetex=False)
    return f"{caption} This is the sale that earns most."
