"""The back-test: no future in a forecast, honest ranges, and a replay against a plain loop."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from sklearn.metrics import log_loss

import lastcall
from benches.logs import simulated
from benches.timetables import SLOW
from lastcall import InputError, history
from lastcall._model.limits import limits
from lastcall._tables.backtest import Trial

FEATURES = ["score", "group"]
FORECAST = ["sale", "offers", "expected", "low", "high"]


@pytest.fixture(scope="module")
def log():
    return simulated(0, sales=25, offers=40, customers=100).log


@pytest.mark.parametrize("items", [None, 3])
@pytest.mark.parametrize("times", [["replied_at", "closed_at"], ["closed_at"]])
def test_nothing_after_a_sales_start_reaches_its_forecast(items, times):
    log = simulated(1, sales=30, offers=40, customers=100, items=items).log
    # The sales overlap, so earlier ones have replies and closings after this one began.
    log = log.with_columns(pl.col("^.*_at$") - 995 * pl.col("sale"))
    if times == ["closed_at"]:
        log = log.with_columns(pl.col("sent_at") * 50, closed_at=pl.col("sent_at") * 50 + 400)
    start = log.filter(sale=24)["sent_at"][0]
    is_future = pl.coalesce(times) >= start
    says_yes = pl.col("customer") % 2 == 0
    changed = log.with_columns(
        outcome=pl.when(~is_future).then("outcome").when(says_yes).then(pl.lit("accepted")),
        replied_at=pl.when(~is_future).then("replied_at").when(says_yes).then(start + 300),
        closed_at=pl.when(~is_future).then("closed_at").otherwise(start + 1_900),
        score=pl.when(pl.col("sale") > 24).then(1e6).otherwise("score"),
        group=pl.when(pl.col("sale") > 24).then(pl.lit("0")).otherwise("group"),
    )
    before, after = (
        history.backtest(each.drop({"replied_at"} - {*times}), features=FEATURES, now=1e5).sales
        for each in (log, changed)
    )
    is_early = pl.col("sale") <= 24
    assert 24 in before["sale"]
    assert_frame_equal(
        *(each.filter(is_early)[FORECAST] for each in (before, after)), check_exact=True
    )
    assert before["expected"][-1] != after["expected"][-1]
    assert before.filter(sale=24)["accepted"][0] != after.filter(sale=24)["accepted"][0]


def test_a_reply_with_no_time_is_not_known_while_its_offer_is_open():
    log = simulated(1, sales=30, offers=40, declining=0.5, delays=SLOW).log
    timed = pl.when(outcome="accepted").then("replied_at")
    log = log.with_columns(pl.col("^.*_at$") - 900 * pl.col("sale")).with_columns(replied_at=timed)
    silenced = log.with_columns(
        pl.when((pl.col("sale") != 28) | timed.is_not_null()).then("outcome")
    )
    assert (
        len({history.backtest(each, now=1e5).sales["expected"][-1] for each in (log, silenced)})
        == 1
    )


def test_the_likeliest_fifth_is_a_fifth_where_all_are_alike(log):
    given = {"log": log.with_columns(customer=pl.int_range(pl.len()))}
    assert Trial(history._source(given), given, limits()).chosen.mean() == 0.2


def test_each_forecast_is_that_of_a_fit_to_its_past(log):
    test = history.backtest(log, features=FEATURES)
    chances, rates, outcomes = [], [], []
    for sale, offers, expected, low, high, accepted in test.sales.rows():
        past, own = log.filter(pl.col("sale") < sale), log.filter(sale=sale)
        model = history.fit(past, features=FEATURES)
        chances += model.probabilities(own).tolist()
        rates += [past["outcome"].is_not_null().mean()] * offers
        outcomes += own["outcome"].is_not_null().to_list()
        assert expected == pytest.approx(sum(chances[-offers:]), rel=1e-6)
        assert (offers, accepted) == (len(own), sum(outcomes[-offers:]))
        runs = lastcall.simulate([1] * offers, chances[-offers:], items=99, spread=model.spread)
        assert (low, high) == pytest.approx(np.quantile(runs, [0.05, 0.95]), abs=2)
    assert test.log_loss == pytest.approx(log_loss(outcomes, chances), rel=1e-6)
    assert test.baseline_log_loss == pytest.approx(log_loss(outcomes, rates))
    inside = test.sales["accepted"].is_between(test.sales["low"], test.sales["high"])
    assert test.coverage == inside.mean()


def test_the_range_holds_nine_times_in_ten():
    log = simulated(2, sales=400, offers=150, customers=2_000, spread=0.6).log
    test = history.backtest(log, features=FEATURES)
    assert 0.85 <= test.coverage <= 0.95
    assert test.log_loss < 0.9 * test.baseline_log_loss


@pytest.mark.parametrize(("items", "batch"), [(1, None), (1, 4), (3, 8)])
def test_sales_that_close_when_they_sell_out_are_forecast_and_scored_as_such(items, batch):
    log = simulated(3, sales=800, items=items, batch=batch, spread=0.6).log
    given = {"log": log, "features": FEATURES, "value": "value", "items": items}
    with pytest.warns(UserWarning, match="cannot be replayed"):
        trial = Trial(history._source(given), given, limits())
    tested = trial.tested
    assert (tested.high[100:] <= items).all()
    assert tested.is_inside.mean() > 0.9
    assert tested.log_loss < tested.baseline_log_loss
    assert tested.chance_while_open.sum() == pytest.approx(tested.is_yes.sum(), rel=0.08)
    expected, accepted = np.sum(trial.calibration["chosen"], axis=0)[1:]
    assert expected == pytest.approx(accepted, rel=0.12)
    assert not trial.replays


def test_the_replay_gives_the_items_to_the_quickest(log):
    log = log.with_columns(pl.col("replied_at").ceil(), stock=1 + pl.col("sale") % 3)
    test, earned = history.backtest(log, features=FEATURES, value="value", items="stock"), []
    for sale in test.sales["sale"]:
        own, model = (
            log.filter(sale=sale),
            history.fit(log.filter(pl.col("sale") < sale), features=FEATURES),
        )
        plan = lastcall.solve(own["value"], model.probabilities(own), items=own["stock"][0])
        for offer in plan.offer, np.ones(len(own), bool):
            left, revenue = own["stock"][0], 0
            replies = own.filter(offer).drop_nulls("replied_at").sort("replied_at")
            for tied in replies.partition_by("replied_at"):
                revenue += tied["value"].mean() * min(left, len(tied))
                left -= min(left, len(tied))
            sold = own["stock"][0] - left
            earned.append((offer.sum(), revenue, sold, len(replies) - sold))
    assert test.replay["rule"][:2].to_list() == ["The plan", "Offer to everyone"]
    totals = np.reshape(earned, (-1, 2, 4)).sum(axis=0)
    np.testing.assert_allclose(test.replay.drop("rule").head(2).to_numpy(), totals)


def test_a_sale_that_is_still_open_is_left_out(log):
    assert history.backtest(log, now=24_003).sales["sale"].max() == 23


def test_one_stray_date_does_not_leave_the_other_sales_open(log):
    stray = pl.col("replied_at") + 90_000 * (pl.col("replied_at") == pl.col("replied_at").min())
    assert (
        history.backtest(log.with_columns(stray).drop("closed_at"), now=25_000).sales["sale"].max()
        == 24
    )
    assert history.backtest(log.with_columns(stray).drop("closed_at")).sales["sale"].max() == 24


def test_a_log_with_no_times_is_taken_in_its_order(log):
    untimed = log.drop("sent_at", "replied_at", "closed_at").with_columns(-pl.col("sale"))
    found, timed = history.backtest(untimed.to_pandas()).sales, history.backtest(log).sales
    assert isinstance(found, pd.DataFrame)
    assert list(-found["sale"]) == list(timed["sale"])
    assert list(found["expected"]) == pytest.approx(list(timed["expected"]), rel=0.03)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda log: log.head(120), {}, "too little history to test: .* 3 sales and 100 offers"),
        (lambda log: log.head(0), {"by": "sale"}, "too little history"),
        (lambda log: log.drop("sale"), {}, "has no column 'sale'"),
        (lambda log: log, {"items": 2}, "items is for replaying"),
        (lambda log: log, {"value": "group"}, "log, column 'group', row 0"),
        (lambda log: log, {"value": "value", "items": "customer"}, "same throughout a sale"),
        (lambda log: log.rename({"sale": "low"}), {"by": "low"}, "would then have twice"),
    ],
)
def test_what_cannot_be_tested_is_refused(log, change, options, message):
    with pytest.raises(InputError, match=message):
        history.backtest(change(log), **options)


def test_the_coupon_campaigns_lie_in_their_ranges(real_data):
    given = {"log": pl.read_csv(real_data / "coupon_offers.csv"), "features": "campaign_type"}
    sales = history.backtest(**given).sales.filter(pl.col("sale").is_between(8, 22))
    assert len(sales) == 15
    assert sales["accepted"].is_between(sales["low"], sales["high"]).sum() >= 12
    assert (sales["high"] / sales["low"]).median() <= 8
    tested = Trial(history._source(given), given, limits()).tested
    is_late = given["log"]["sale"].gather(tested.rows).is_between(8, 22).to_numpy()
    assert log_loss(tested.is_yes[is_late], tested.chance[is_late]) <= 0.36
