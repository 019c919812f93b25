import io
import sys

import pytest

from lastcall._cli import progress
from lastcall._cli.summary import proof_of
from lastcall._cli.terminal import columns
from lastcall._model.formatting import amount, percent, rounded_up


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1234.567, "1,234.57"),
        (-0.0, "0.00"),
        (0.00123, "0.00123"),
        (1.2e-99, "1.2e-99"),
        (3e100, "3e+100"),
    ],
)
def test_an_amount_is_never_rounded_away(value, text):
    assert amount(value) == text


@pytest.mark.parametrize(
    ("limit", "text"),
    [(2867.772, "2,867.78"), (5, "5.00"), (-1.239, "-1.23"), (0.0012301, "0.00124"), (0, "0.00")],
)
def test_a_bound_is_never_rounded_down(limit, text):
    assert amount(rounded_up(limit)) == text


def test_a_share_is_never_rounded_to_a_certainty():
    assert [percent(each) for each in (0, 1e-6, 0.99999, 1)] == [
        "0.0%",
        "<0.1%",
        ">99.9%",
        "100.0%",
    ]


def test_wide_letters_line_up():
    assert columns([("山田", "1"), ("abc", "22")], "<>") == ["  山田   1", "  abc   22"]


def test_a_loose_gap_is_not_passed_off_as_a_proof():
    assert proof_of(100, 100 + 1e-8, is_optimal=True) == "This plan is proved best."
    assert "at most 1.00 (1.0%) is missing" in proof_of(99, 100, is_optimal=True)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(("quiet_seconds", "shown"), [(-1, True), (3600, False)])
def test_the_bar_appears_only_on_long_work(monkeypatch, quiet_seconds, shown):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet_seconds)
    monkeypatch.setenv("TERM", "xterm")
    with progress.progress_bar("Planning") as report:
        report(10.0, 12.0, 0.5)
    assert ("revenue 10.00, at most 12.00" in screen.getvalue()) == shown


def test_there_is_no_bar_outside_a_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    with progress.progress_bar("Planning") as report:
        assert report is None
