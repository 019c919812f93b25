"""The page of a timetable."""

import numpy as np
import pandas as pd
import pytest

import lastcall
from benches.timetables import SPIKY
from lastcall import schedule
from lastcall._model.formatting import amount, percent
from tests.report.reading import Page

FRAME = pd.DataFrame(
    {
        "customer": list("abcde"),
        "value": [90, 60, 40, 30, 25],
        "probability": np.linspace(0.3, 0.7, 5),
    }
)
LOG = pd.DataFrame(
    {"customer": ["a", "gone"], "sent_at": 0, "outcome": [None, "accepted"], "notes": "secret"}
)
TERMS = {"log": LOG, "now": 10, "every": 10, "delays": SPIKY, "items": 2, "turn_away_cost": 9}


def test_the_page_has_the_figures_of_the_timetable(tmp_path):
    result = lastcall.report(FRAME, tmp_path / "plan.html", deadline=50, **TERMS)
    page, summary = Page(tmp_path / "plan.html"), result.summary.iloc[0]
    assert "now, for 1 item" in page["decision"]
    assert amount(summary["revenue"]) in page["decision"]
    assert "no other timetable does" in page["decision"]
    assert {"The timetable", "chance still open"} <= set(page.figures[0])
    assert "secret" not in page.text
    assert f"{summary['batch_size']} every {summary['batch_interval']:g}" in page["baselines"]
    once = schedule.solve_table(FRAME, deadline=50, **TERMS | {"every": 40})
    assert amount(once.summary["revenue"][0]) in page["baselines"]

    # The offers of a time go out if nobody, with an open offer or an earlier one, has accepted.
    def replied(within):
        return np.interp(within, np.r_[0, SPIKY.after], np.r_[0, SPIKY.share])

    send_at = result.offers["send_at"]
    last = send_at.max()
    open_offer = 0.3 * (replied(last) - replied(10)) / (1 - 0.3 * replied(10))
    chance = (1 - open_offer) * (1 - FRAME["probability"] * replied(last - send_at)).prod()
    assert f"{last:g} {(send_at == last).sum()} {percent(chance)}" in page["timetable"]


@pytest.mark.parametrize("by", [None, "customer"])
@pytest.mark.parametrize("changes", [{"items": 1}, {"offer_cost": 99}, {"rows": 0, "log": None}])
def test_a_page_says_when_nothing_goes_out(tmp_path, changes, by):
    terms = TERMS | changes | ({"log": None, "items": 0} if by else {})
    frame = FRAME[: terms.pop("rows", 5)]
    lastcall.report(frame, tmp_path / "plan.html", deadline=50, by=by, **terms)
    assert "Send no offers now" in Page(tmp_path / "plan.html")["decision"]
