"""Learning from a log: beside scikit-learn and statsmodels, against a known truth, and at scale."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, TargetEncoder

from benches.logs import dated, kaplan_meier, replied, simulated
from benches.memory import peak_bytes
from benches.timetables import SLOW, SPIKY
from lastcall import history

FEATURES = ["score", "group"]
TIMES = np.linspace(0, 360, 721)


def timed(call):
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def classifiers(labels):
    """Each gets the customer too: as one column for each, or as their cross-fitted rate so far."""
    one_hot = OneHotEncoder(handle_unknown="ignore")
    for name, customer, model in [
        ("logistic", one_hot, LogisticRegression(max_iter=1000)),
        (
            "boosting",
            TargetEncoder(target_type="binary"),
            HistGradientBoostingClassifier(max_depth=3, random_state=0),
        ),
    ]:
        dense = OneHotEncoder(handle_unknown="ignore", sparse_output=False)
        columns = make_column_transformer(
            (customer, ["customer"]), (dense, labels), remainder="passthrough"
        )
        yield name, make_pipeline(columns, model)


def said_yes(log):
    return log["outcome"].eq_missing("accepted").to_numpy()


def test_coupon_campaigns(benchmark, note, real_data):
    log = pl.read_csv(real_data / "coupon_offers.csv", try_parse_dates=True)
    test = benchmark.pedantic(lambda: history.backtest(log, features="campaign_type"))
    sales, inputs = (
        test.sales.filter(pl.col("sale").is_between(8, 22)),
        ["customer", "campaign_type"],
    )
    chances, outcomes = {"ours": [], "rate": [], "logistic": [], "boosting": []}, []
    for sale, expected in sales.select("sale", "expected").rows():
        own = log.filter(sale=sale)
        start = own["sent_at"][0]
        ever = history.fit(
            log, features="campaign_type", now=start - np.timedelta64(1, "D").item()
        ).probabilities(own)
        chances["ours"] += list(ever * expected / ever.sum())
        closed = log.filter(pl.col("closed_at") < start)
        chances["rate"] += [said_yes(closed).mean()] * len(own)
        for name, model in classifiers(["campaign_type"]):
            model.fit(closed[inputs].to_pandas(), said_yes(closed))
            chances[name] += list(model.predict_proba(own[inputs].to_pandas())[:, 1])
        outcomes += list(said_yes(own))
    losses = {name: log_loss(outcomes, each) for name, each in chances.items()}
    inside = sales["accepted"].is_between(sales["low"], sales["high"]).sum()
    ratio, model = (
        (sales["high"] / sales["low"]).median(),
        history.fit(log, features="campaign_type"),
    )
    days = np.arange(1, 66) * 86_400e6
    ours = np.interp(days, np.r_[0, model.delays.after.astype(float)], np.r_[0, model.delays.share])
    from_km = np.abs(ours - kaplan_meier(log, days)).max()
    note(**losses, inside=inside, ratio=ratio, spread=model.spread, from_kaplan_meier=from_km)
    assert losses["ours"] <= 0.36
    assert inside >= 12
    assert ratio <= 8


@pytest.mark.parametrize("items", [None, 1])
def test_beside_scikit_learn(benchmark, note, items):
    """The log-loss is a mean under the true chances, so no model can have less than they do."""
    log, people = simulated(0, sales=10_000, customers=5_000, items=items, batch=4)
    truth, inputs = people["chance"].to_numpy(), ["customer", *FEATURES]
    model, seconds = benchmark.pedantic(lambda: timed(lambda: history.fit(log, features=FEATURES)))
    found = {"truth": (truth, 0.0), "ours": (model.probabilities(people), seconds)}
    for name, other in classifiers(["group"]):
        seconds = timed(lambda other=other: other.fit(log[inputs].to_pandas(), said_yes(log)))[1]
        found[name] = other.predict_proba(people[inputs].to_pandas())[:, 1], seconds
    losses = {}
    for name, (chances, seconds) in found.items():
        losses[name] = -(truth * np.log(chances) + (1 - truth) * np.log1p(-chances)).mean()
        note(
            model=name,
            loss=f"{losses[name]:.4f}",
            mean=chances.mean() / truth.mean(),
            seconds=seconds,
        )
    assert losses["ours"] < 1.001 * min(losses["logistic"], losses["boosting"])


@pytest.mark.parametrize("sales", [300, 3_000, 30_000])
@pytest.mark.parametrize("batch", [4, None])
def test_the_first_to_accept_closes_the_others(benchmark, note, sales, batch):
    def errors(seed, delays, spread):
        log, people = simulated(
            seed, sales=sales, items=1, batch=batch, delays=delays, spread=spread
        )
        model, truth = history.fit(log, features=FEATURES), people["chance"].mean()
        curve = replied(model.delays, TIMES)
        others = replied(delays, TIMES), kaplan_meier(log, TIMES)
        means = model.probabilities(people).mean(), said_yes(log).mean()
        return *(mean / truth - 1 for mean in means), *(
            np.abs(curve - each).max() for each in others
        )

    cases = [(delays, spread) for delays in (SPIKY, SLOW) for spread in (0, 0.2, 0.4, 0.6, 0.8)]
    found = np.array(
        benchmark.pedantic(lambda: [errors(seed, *each) for seed, each in enumerate(cases)])
    )
    names = ("mean_chance", "as_refusals", "curve", "from_kaplan_meier")
    for name, each in zip(names, np.abs(found).T, strict=True):
        note(error_of=name, median=np.median(each), worst=each.max())
    if sales == 30_000:
        # With one wave, a log hardly tells a spread from a slow curve, whatever the method.
        assert (np.max if batch else np.median)(np.abs(found[:, 0])) <= 0.05
        assert found[:, 2].max() <= 0.03


@pytest.mark.parametrize("spread", [0.0, 0.4, 0.8])
@pytest.mark.parametrize("offers", [100, 1_000])
def test_a_back_test_of_a_thousand_sales(benchmark, note, offers, spread):
    log = simulated(1, sales=1_000, offers=offers, customers=100 * offers, spread=spread).log
    test, seconds = benchmark.pedantic(
        lambda: timed(lambda: history.backtest(log, features=FEATURES))
    )
    note(coverage=test.coverage, seconds=seconds, loss=test.log_loss, rate=test.baseline_log_loss)
    assert seconds < 60


@pytest.mark.parametrize(("millions", "form"), [(1, "datetimes"), (1, "text"), (10, "datetimes")])
def test_a_long_log(benchmark, note, millions, form, tmp_path):
    sizes = {"sales": 1_000 * millions, "offers": 1_000, "customers": 100_000 * millions}
    log = dated(simulated(2, **sizes, declining=0.2).log)
    log = log.with_columns(pl.format("C{}", "customer").alias("customer"))
    if form == "text":  # No two times are the same, so each has to be parsed.
        moments = pl.col("^.*_at$") + pl.duration(seconds=pl.int_range(pl.len()) % 1_000)
        log = log.with_columns(moments.dt.strftime("%Y-%m-%d %H:%M:%S"))
    log.write_ipc(tmp_path / "log.arrow")
    # Memory that Polars has freed would hide what the fit needs, so that gets a process of its own.
    words = [sys.executable, "-m", "benches.test_history", tmp_path / "log.arrow"]
    printed = benchmark.pedantic(
        lambda: subprocess.check_output(words, cwd=Path(__file__).parents[1])
    )
    seconds, megabytes = map(float, printed.split())
    note(seconds=seconds, megabytes=round(megabytes))
    assert seconds < 10 * millions
    assert megabytes < 500 * millions


if __name__ == "__main__":
    whole = pl.read_ipc(Path(sys.argv[1]).read_bytes())
    needed, taken = timed(lambda: peak_bytes(lambda: history.fit(whole, features=FEATURES)))
    print(taken, needed / 1e6)
