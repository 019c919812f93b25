"""Pages in a real browser: wide, as narrow as a phone, and on paper."""

import shutil

import polars as pl
import pytest
from click.testing import CliRunner

import lastcall
from benches.logs import simulated
from lastcall._cli import main
from tests import sales
from tests.report.reading import HOSTILE


@pytest.fixture
def browser():
    """The system's Chromium or Chrome, or else the one from `playwright install chromium`."""
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    with api.sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=next(filter(None, found), None))
        except api.Error as error:
            pytest.skip(f"no Chromium can be started: {error.message.splitlines()[0]}")
        yield launched
        launched.close()


def test_a_back_test_fits_a_phone(browser, tmp_path):
    log = simulated(0, sales=12, offers=50).log.with_columns(
        sale=pl.format("{}" + "W" * 200, "sale")
    )
    log.write_csv(tmp_path / "log.csv")
    options = ["--value", "value", "--report", str(tmp_path / "test.html")]
    assert (
        CliRunner().invoke(main, ["backtest", str(tmp_path / "log.csv"), *options]).exit_code == 0
    )
    tab = browser.new_page(viewport={"width": 340, "height": 800})
    tab.goto((tmp_path / "test.html").as_uri())
    assert min(tab.evaluate("[...document.images].map(image => image.naturalWidth)")) > 0
    assert tab.evaluate("document.documentElement.scrollWidth") <= 340


def test_a_page_fits_the_screen_and_loads_nothing(browser, tmp_path):
    frame = sales.table()
    names = dict(zip(frame["sale"].unique(), [*HOSTILE, "W" * 200], strict=False))
    frame = frame.replace({"sale": names}).assign(value=frame["value"] * 10_000)
    frame["customer"] = [f"{HOSTILE[row % 5]} {row}" for row in frame.index]
    kinds = [{}, {"by": "sale", "rounds": 3}, {"by": "sale", "quantity": "quantity"}]
    kinds.append({"by": "sale", **sales.TIMES})
    for number, options in enumerate(kinds):
        path, tab, events = tmp_path / f"{number}.html", browser.new_page(), []
        lastcall.report(frame, path, items=3, max_offers=5, name="n" * 200, **options)
        for kind in "request", "dialog", "console", "pageerror":
            tab.on(kind, lambda event, seen=events: seen.append(getattr(event, "url", event)))
        tab.goto(path.as_uri())
        assert [each for each in events if not str(each).startswith("data:")] == [path.as_uri()]
        assert tab.inner_text("h1").startswith("Send ")
        assert HOSTILE[0] in tab.inner_text("main")
        assert min(tab.evaluate("[...document.images].map(image => image.naturalWidth)")) > 0
        for medium, width in ("screen", 1280), ("screen", 340), ("print", 670):
            tab.emulate_media(media=medium)
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width, (options, width)
        assert tab.pdf().startswith(b"%PDF")
