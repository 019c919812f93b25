"""Learning from a log, against simulated logs whose truth is known."""

import pickle
from datetime import datetime, timedelta

import dask.dataframe as dd
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression

import lastcall
from benches.logs import dated, kaplan_meier, replied, simulated
from benches.timetables import SLOW, SPIKY
from lastcall import InputError, history, schedule

FEATURES = ["score", "group"]
TIMES = np.array([1, 3, 5, 15, 30, 60, 120, 240, 360])


@pytest.fixture(scope="module")
def small():
    return simulated(0, sales=60, customers=100)


@pytest.fixture(scope="module")
def model(small):
    return history.fit(small.log, features=FEATURES)


@pytest.mark.parametrize(
    "terms",
    [
        {"batch": 4},
        {"batch": 4, "delays": SLOW, "declining": 0.4},
        {"batch": 4, "spread": 0.8},
        {"offers": 8, "sales": 12_000, "spread": 0.3},
    ],
)
def test_offers_that_the_first_to_accept_closed_are_no_refusals(terms):
    log, people = simulated(1, items=1, **{"sales": 6_000} | terms)
    model, truth = history.fit(log, features=FEATURES), people["chance"].mean()
    assert (log["outcome"] == "accepted").sum() / len(log) < 0.7 * truth
    assert model.probabilities(people).mean() == pytest.approx(truth, rel=0.05)
    assert_allclose(
        replied(model.delays, TIMES), replied(terms.get("delays", SPIKY), TIMES), atol=0.03
    )
    assert model.delays.declining == pytest.approx(terms.get("declining", 0), abs=0.03)
    assert model.spread == pytest.approx(terms.get("spread", 0.4), abs=0.12)


def test_a_shortest_delay_is_not_taken_for_rounding():
    late = schedule.Delays([10, 20], [1e-9, 1])
    curve = history.fit(simulated(1, sales=1_000, delays=late, items=1, batch=2).log).delays
    assert_allclose(replied(curve, [8, 15]), [0, 0.5], atol=0.05)


@pytest.mark.parametrize("scale", [1e-170, 1e200])
def test_the_unit_of_a_feature_does_not_matter(small, model, scale):
    log, people = (each.with_columns(pl.col("score") * scale) for each in small)
    found = history.fit(log, features=FEATURES).probabilities(people)
    assert_allclose(found, model.probabilities(small.people), 1e-4)


def test_the_curve_is_that_of_kaplan_and_meier():
    log = simulated(2, items=1, sales=2_000, batch=2, spread=0, declining=0.3).log
    curve = history.fit(log).delays
    assert_allclose(replied(curve, TIMES), kaplan_meier(log, TIMES), atol=0.03)


def test_times_in_whole_minutes_do_not_hide_a_quick_sell_out():
    log, people = simulated(2, items=1, sales=3_000, batch=8)
    minutes = log.with_columns(pl.col("replied_at", "closed_at").floor())
    assert (minutes["replied_at"] == minutes["sent_at"]).sum() > 1_000
    found = history.fit(minutes, features=FEATURES).probabilities(people, within=60).mean()
    assert found == pytest.approx(people["chance"].mean() * replied(SPIKY, 60), rel=0.06)


def test_replies_that_come_after_the_closing_do_not_inflate_the_chances():
    (whole, people), closed = (simulated(3, offers=10, items=items) for items in (None, 1))
    end = pl.col("replied_at").min().over("sale").fill_null(pl.col("sent_at") + 400)
    log = whole.with_columns(
        outcome=pl.when(pl.col("replied_at") > end)
        .then(pl.lit("turned_away"))
        .otherwise("outcome"),
        closed_at=pl.when(pl.col("outcome").is_null()).then(end),
    )
    assert (log["outcome"] == "turned_away").sum() > 100
    assert_allclose(*(history.fit(each).probabilities(people) for each in (log, closed.log)), 1e-6)


def test_replies_with_no_time_count_for_the_chance_but_not_for_the_curve():
    log, people = simulated(4, sales=600, declining=0.5)
    timed = pl.when(pl.int_range(pl.len()) % 2 == 0).then("replied_at")
    model = history.fit(log.with_columns(replied_at=timed), features=FEATURES)
    assert model.probabilities(people).mean() == pytest.approx(people["chance"].mean(), rel=0.05)
    assert_allclose(replied(model.delays, TIMES), replied(SPIKY, TIMES), atol=0.03)


def test_with_nothing_shared_or_censored_it_is_logistic_regression():
    random = np.random.default_rng(5)
    x, label = random.normal(size=20_000), random.integers(2, size=20_000)
    yes = random.logistic(size=len(x)) < x - label
    outcome = np.where(yes, "accepted", "declined")
    log = pl.DataFrame(
        {"customer": np.arange(len(x)) % 50, "x": x, "l": label == 1, "outcome": outcome}
    )
    theirs = LogisticRegression(C=1e6).fit(np.c_[x, label], yes).predict_proba(np.c_[x, label])
    ours = history.fit(log, features=["x", "l"]).probabilities(log)
    assert np.abs(ours - theirs[:, 1]).mean() < 0.01


@pytest.mark.parametrize("distort", [lambda p: p**3, lambda p: 1000 * np.sqrt(p), lambda p: -1 / p])
def test_a_classifiers_score_comes_out_calibrated(distort):
    random = np.random.default_rng(6)
    chance = random.beta(2, 6, 30_000)
    outcome = np.where(random.random(len(chance)) < chance, "accepted", "expired")
    log = pl.DataFrame({"customer": range(len(chance)), "s": distort(chance), "outcome": outcome})
    found = history.fit(log, features="s").probabilities(log.with_columns(customer=-1))
    assert np.abs(found - chance).mean() < 0.012


def test_a_label_of_many_levels_is_learnt():
    log, people = simulated(7, sales=500)
    places = people.select("customer", place=(pl.col("score") * 8).round().cast(pl.String))
    model = history.fit(log.join(places, on="customer"), features="place")
    assert places["place"].n_unique() > 32
    strangers = places.with_columns(pl.col("customer") + 10_000)
    assert np.corrcoef(model.probabilities(strangers), people["score"])[0, 1] > 0.6


@pytest.mark.filterwarnings("ignore:in most rows")
def test_what_the_log_has_not_seen_gets_the_mean(small, model):
    people = small.people.with_columns(customer=pl.lit("new"))
    mean = model.probabilities(people.with_columns(score=0.0, group=pl.lit("b"))).mean()
    known = model.probabilities(people).mean()
    assert known == pytest.approx(small.people["chance"].mean(), rel=0.15)
    for blank in pl.lit(None, pl.Float64), np.nan:
        unknown = model.probabilities(people.with_columns(score=blank, group=pl.lit("z")))
        assert mean < unknown.mean() == pytest.approx(known, rel=0.15)
    far = people.head(2).with_columns(
        score=pl.Series([1e9, small.log["score"].max()]), group=pl.lit("a")
    )
    assert np.ptp(model.probabilities(far)) == 0


def test_a_blank_that_the_log_has_too_has_its_own_effect():
    log, people = simulated(8, sales=600)
    hidden = pl.when(pl.col("score") < 0.8).then("score")
    found = history.fit(log.with_columns(hidden), features="score").probabilities(
        people.with_columns(hidden, customer=-1)
    )
    is_blank = (people["score"] >= 0.8).to_numpy()
    assert found[is_blank].mean() == pytest.approx(
        people["chance"].filter(is_blank).mean(), rel=0.1
    )


def test_ids_and_labels_match_as_they_do_everywhere(small, model):
    other = small.people.with_columns(
        pl.col("customer").cast(pl.String).str.zfill(4), pl.col("group").str.to_uppercase() + " "
    )
    assert_allclose(model.probabilities(other), model.probabilities(small.people))
    indexed = small.people.to_pandas().set_index("customer")
    assert_allclose(model.probabilities(indexed), model.probabilities(small.people))


@pytest.mark.parametrize(
    "convert",
    [
        pl.DataFrame.to_pandas,
        pl.DataFrame.to_arrow,
        lambda log: dd.from_pandas(log.to_pandas(), 3),
        lambda log: log.sample(fraction=1, shuffle=True, seed=0),
        lambda log: log.with_columns(pl.col("^.*_at$").cast(pl.String)),
        dated,
        lambda log: dated(log).with_columns(pl.col("^.*_at$").cast(pl.String)),
    ],
)
def test_the_form_of_the_log_does_not_matter(small, model, convert):
    found = history.fit(convert(small.log), by="sale", features=FEATURES)
    assert_allclose(found.probabilities(small.people), model.probabilities(small.people), 1e-4)


def test_threads_and_pickling_change_nothing(small, model):
    alone = pickle.loads(pickle.dumps(history.fit(small.log, features=FEATURES, threads=1)))
    assert (
        alone.probabilities(small.people, 5).tolist()
        == model.probabilities(small.people, 5).tolist()
    )


def test_a_window_takes_its_share_of_the_curve(small, model):
    ever = model.probabilities(small.people)
    assert_allclose(model.probabilities(small.people, 5), ever * replied(model.delays, 5))
    on_clock = history.fit(dated(small.log), features=FEATURES)
    for within in "5m", timedelta(minutes=5):
        assert_allclose(
            on_clock.probabilities(small.people, within), ever * replied(model.delays, 5), 1e-4
        )
    with pytest.raises(InputError, match="within is a plain number"):
        on_clock.probabilities(small.people, 5)


def test_now_cuts_the_log(small):
    now = 40_003
    has_come = pl.col("replied_at") <= now
    then = small.log.filter(pl.col("sent_at") <= now).with_columns(
        pl.when(has_come).then(pl.col("outcome", "replied_at")),
        pl.when(pl.col("closed_at") <= now).then("closed_at"),
    )
    cut, old = history.fit(small.log, now=now), history.fit(then, now=now)
    assert cut.probabilities(small.people).tolist() == old.probabilities(small.people).tolist()
    assert cut.offers == 41 * 20


@pytest.mark.parametrize(
    "change",
    [
        lambda log: log.drop("sent_at", "replied_at", "closed_at"),
        lambda log: log.drop("replied_at", "closed_at"),
        lambda log: log.drop("replied_at"),
        lambda log: log.with_columns(
            replied_at=pl.when(pl.col("outcome").is_not_null()).then("sent_at")
        ),
        lambda log: log.drop("sent_at", "replied_at", "closed_at", "sale").fill_null("expired"),
    ],
)
def test_a_log_with_no_delays_gives_probabilities_alone(small, model, change):
    found = history.fit(change(small.log), features=FEATURES)
    assert found.delays is None
    assert (
        np.abs(found.probabilities(small.people) - model.probabilities(small.people)).mean() < 0.01
    )
    with pytest.raises(InputError, match=r"within cannot be allowed for, .* how soon"):
        found.probabilities(small.people, 5)


def test_an_old_time_that_came_twice_does_not_stop_the_fit(small):
    start = datetime(2024, 10, 27, 2, 10)
    assert history.fit(dated(small.log, start), timezone="Europe/Berlin").offers == len(small.log)


@pytest.mark.filterwarnings("ignore:the log's sales end at")
def test_customers_who_always_or_never_accept_stay_finite():
    log = pl.DataFrame({"customer": list("ab") * 500, "outcome": ["accepted", None] * 500})
    found = history.fit(log.with_columns(sale=pl.int_range(pl.len()) // 2)).probabilities(
        log.head(2)
    )
    assert 0.98 < found[0] < 1
    assert 0 < found[1] < 0.02


def changed(**columns):
    return lambda log: log.with_columns(**columns)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda log: log.head(99), {}, "too little history .* 99 offers .* At least 100 offers"),
        (lambda log: log.head(0), {}, "too little history .* 0 offers"),
        (changed(outcome=None, replied_at=None), {}, "with 0 accepted. .* 20 accepted"),
        (changed(outcome=pl.lit("accepted")), {}, "20 accepted and 20 not"),
        (changed(), {"now": 2_000}, "too little history"),
        (changed(), {"features": ["age"]}, "features must name a column, and 'age'"),
        (changed(), {"features": ["replied_at"]}, "'replied_at', which is part of the offer"),
        (changed(), {"features": ["sale"]}, "'sale', which the model uses already"),
        (changed(), {"features": ["score", "score"]}, "'score' twice"),
        (changed(), {"features": list(map(str, range(31)))}, "the limit is 30"),
        (changed(score=np.inf), {"features": "score"}, "column 'score', row 0: inf is not"),
        (changed(day=datetime(2026, 1, 1)), {"features": "day"}, "which holds times"),
        (changed(replied_at=pl.col("replied_at") - 500), {}, "is before the offer was sent"),
        (changed(closed_at=None, outcome=pl.col("outcome").fill_null("expired")), {}, "closed_at"),
        (lambda log: pl.concat([log, log.head(1)]), {}, "rows 0, 1200: .* several rows"),
        (lambda log: log.drop("customer"), {}, "log has no column 'customer'"),
        (lambda log: log.drop("^.*_at$"), {"now": 5}, "now does not apply"),
        (lambda log: log.rename({"sent_at": "sent"}), {}, "log has no column 'sent_at'"),
        (changed(), {"by": "flight"}, "log has no column 'flight'"),
    ],
)
def test_a_log_that_cannot_be_learnt_from_is_refused(small, change, options, message):
    with pytest.raises(InputError, match=message):
        history.fit(change(small.log), **options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.drop("score"), "'score' is none of"),
        (lambda frame: frame.drop("customer"), "'customer' is none of"),
        (changed(score=pl.lit("high")), "column 'score', row 0: must be a number"),
    ],
)
def test_a_list_that_does_not_fit_the_model_is_refused(small, model, change, message):
    with pytest.raises(InputError, match=message):
        model.probabilities(change(small.people))


def test_a_spread_keeps_each_mean_chance_and_widens_the_range():
    chances, ones = np.tile([0.02, 0.3, 0.9, 0, 1], 40), np.ones(200)
    narrow, wide = (lastcall.simulate(ones, chances, items=200, spread=s) for s in (0, 1.0))
    assert wide.mean() == pytest.approx(chances.sum(), abs=4 * wide.std() / 100)
    assert wide.std() > 2.5 * narrow.std()
    rare = lastcall.simulate([1], [0.02], spread=2.0, runs=200_000)
    assert rare.mean() == pytest.approx(0.02, rel=0.06)
    for spread in -1, np.nan, 11, None:
        with pytest.raises(InputError, match="spread must be"):
            lastcall.simulate(ones, chances, spread=spread)


def test_the_range_of_a_plans_revenue_holds_nine_times_in_ten():
    log = simulated(9, sales=1_600, offers=100, spread=0.6).log
    model, inside = history.fit(log.filter(pl.col("sale") < 1_000), features=FEATURES), []
    for _, sale in log.filter(pl.col("sale") >= 1_000).group_by("sale", maintain_order=True):
        chances = model.probabilities(sale)
        runs = lastcall.simulate(sale["value"], chances, items=20, spread=model.spread, runs=1_000)
        low, high = np.quantile(runs, [0.05, 0.95])
        winners = sale.drop_nulls("replied_at").sort("replied_at").head(20)
        inside.append(low <= winners["value"].sum() <= high)
    assert 0.85 <= np.mean(inside) <= 0.95


TERMS = {"deadline": 70_060, "every": 10, "now": 70_000}


@pytest.mark.parametrize(
    "convert", [lambda frame: frame, lambda f: dd.from_pandas(f.to_pandas(), 2)]
)
def test_a_timetable_learns_what_it_is_not_given(small, model, convert):
    waiting = small.people.head(12).with_columns(sale=pl.lit(60))
    ours = schedule.solve_table(convert(waiting), log=small.log, features=FEATURES, **TERMS).summary
    waiting = waiting.with_columns(probability=model.probabilities(waiting))
    theirs = schedule.solve_table(waiting, delays=model.delays, **TERMS).summary
    assert list(ours["revenue"]) == pytest.approx(list(theirs["revenue"]), rel=1e-6)


def test_a_timetable_keeps_the_probabilities_and_delays_that_it_is_given(small):
    waiting, learnt = small.people.head(5), history.fit(small.log)
    for own, delays in (True, None), (False, SLOW):
        chances = np.full(5, 0.5) if own else learnt.probabilities(waiting)
        whole = waiting.with_columns(probability=chances)
        ours = schedule.solve_table(
            whole if own else waiting, log=small.log, delays=delays, **TERMS
        )
        theirs = schedule.solve_table(whole, delays=delays or learnt.delays, **TERMS)
        assert ours.summary["revenue"][0] == pytest.approx(theirs.summary["revenue"][0], rel=1e-6)


@pytest.mark.parametrize(
    "convert", [lambda frame: frame, lambda f: dd.from_pandas(f.to_pandas(), 2)]
)
def test_nobody_is_asked_again_in_a_sale_that_the_history_holds(small, convert):
    terms = {"log": small.log, "now": 59_500, "deadline": 59_560, "every": 10, "items": 30}
    asked = set(small.log.filter(sale=59)["customer"])
    for frame, name in (small.people.with_columns(sale=59), None), (small.people, "59"):
        offers = schedule.solve_table(convert(frame), sale=name, **terms).offers
        planned = {
            who for who, at in zip(offers["customer"], offers["send_at"], strict=True) if at >= 0
        }
        assert planned
        assert not planned & asked
    with pytest.raises(InputError, match="'59' is recent, so it may be this sale"):
        schedule.solve_table(small.people, **terms | {"now": 59_030})


@pytest.mark.parametrize("items", [1, 3])
@pytest.mark.parametrize(
    "closings", [pl.lit(None, pl.Float64), (pl.col("closed_at") / 60).ceil() * 60]
)
def test_sell_outs_are_found_though_their_closings_are_missing_or_late(items, closings):
    log, people = simulated(10, sales=400, items=items, batch=5, declining=0.2)
    clean, found = (history.fit(each) for each in (log, log.with_columns(closed_at=closings)))
    assert found.probabilities(people).mean() == pytest.approx(
        clean.probabilities(people).mean(), rel=0.02
    )
    with pytest.warns(UserWarning, match=f"sales end at {items} acceptance"):
        history.fit(log.drop("replied_at"))


def test_yes_and_no_match_in_any_spelling_and_objects_may_be_numbers(small):
    keen = pl.col("score") > 0
    model = history.fit(small.log.with_columns(keen=keen), features="keen")
    expected = model.probabilities(small.people.with_columns(keen=keen))
    for spelling in keen.cast(pl.Int8), pl.when(keen).then(pl.lit("Yes")).otherwise(pl.lit("no")):
        assert_allclose(model.probabilities(small.people.with_columns(keen=spelling)), expected)
    logs = small.log, small.log.to_pandas().astype({"score": object})
    assert_allclose(
        *(history.fit(each, features="score").probabilities(small.people) for each in logs)
    )


def test_a_feature_in_another_unit_gets_a_warning(small, model):
    with pytest.warns(UserWarning, match="in most rows, 'score' is unlike anything in the log"):
        model.probabilities(small.people.with_columns(pl.col("score") * 1000))
