"""The numbers behind a page, against playing small sales out."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import lastcall
from lastcall._model.limits import SearchOptions
from lastcall._report import attention, changes, customers
from lastcall._report.analysis import Analysis, analysis_of, demand
from lastcall._report.analysis.base import Change
from lastcall._solvers.baselines import Rankings
from lastcall._solvers.rounds import with_policies
from lastcall._tables.frame import Frame
from lastcall._tables.solve import request_for
from tests import naive, sales
from tests.oracles import outcomes

SEARCH = SearchOptions(1e-9, None, None)
COSTS = {"offer_cost": "fee", "turn_away_cost": "voucher"}
CAMPAIGNS = [
    {},
    {"max_offers": 2, "include": "forced", "exclude": "barred"},
    {**COSTS, "priority": "rank"},
    {**COSTS, "quantity": "quantity", "max_offers": 3},
    {"quantity": "quantity", "rule": "stop", "exclude": "barred"},
]


def analysed(frame, by=None, **options):
    table = Frame(frame, request_for(frame, {"by": by, **options}))
    return analysis_of(table.plan(SEARCH.start(), with_policies(table.sales)), None, table)


def drawn(seed, rows=5):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "value": random.integers(1, 12, rows) * 10.0,
            "probability": random.integers(1, 9, rows) / 8,
            "quantity": random.integers(1, 4, rows),
            "fee": random.integers(0, 4, rows) * 1.0,
            "voucher": random.integers(0, 30, rows) * 1.0,
            "rank": random.integers(0, 3, rows),
            "forced": np.arange(rows) == 1,
            "barred": np.arange(rows) % 7 == 3,
        }
    )


def played(frame, options, offer, items, scale=1.0):
    def own(option, default):
        return frame[options[option]] if option in options else [default] * len(frame)

    chances = np.minimum(frame["probability"] * scale, 1)
    others = (own(name, 0) for name in ("offer_cost", "turn_away_cost", "priority"))
    everyone = map(naive.Person, frame["value"], chances, *others, own("quantity", 1))
    return naive.play(naive.marked(everyone, offer), items, options.get("rule", "skip"))


def keeps_rules(frame, options, offer):
    offer = np.array(offer, bool)
    return not (
        offer.sum() > options.get("max_offers", np.inf)
        or ("include" in options and (frame["forced"] & ~offer).any())
        or ("exclude" in options and (frame["barred"] & offer).any())
    )


@pytest.mark.parametrize("options", CAMPAIGNS)
@pytest.mark.parametrize("seed", range(3))
def test_thumbs_keep_the_rules_and_earn_what_they_say(seed, options):
    frame = drawn(seed)
    analysis = analysed(frame, items=3, **options)
    lists = Rankings(analysis.one_wave, analysis.run).usual(analysis.plans.each("offers"))
    for (name, offer), baseline in zip(lists, analysis.baselines(), strict=True):
        assert keeps_rules(frame, options, offer), name
        assert baseline[:2] == (name, offer.sum())
        assert baseline.revenue == pytest.approx(float(played(frame, options, offer, 3).revenue))
        assert baseline.revenue <= analysis.plans.upper_bound


@pytest.mark.parametrize("options", CAMPAIGNS)
@pytest.mark.parametrize("seed", range(2))
def test_a_change_has_the_old_plans_revenue_and_the_new_optimum(seed, options):
    frame = drawn(seed)
    analysis = analysed(frame, items=2, **options)
    found = changes.what_ifs(analysis, SEARCH, None)
    assert len(found) == 3 + ("max_offers" in options)
    for what in found:
        items, scale, now = 2 + (what.change.one_more == "items"), what.change.scale, dict(options)
        if what.change.one_more == "max_offers":
            now["max_offers"] += 1
        else:
            kept = played(frame, options, analysis.offer, items, scale)
            assert what.kept.revenue == pytest.approx(float(kept.revenue))
            assert what.kept.total("expected_turned_away") == pytest.approx(float(kept[3]))
        allowed = (each for each in product([0, 1], repeat=5) if keeps_rules(frame, now, each))
        best = max(played(frame, options, each, items, scale).revenue for each in allowed)
        assert what.revenue == pytest.approx(float(best))
        assert what.is_proved


@pytest.mark.parametrize("options", CAMPAIGNS)
@pytest.mark.parametrize("seed", range(3))
def test_a_near_miss_has_the_effect_of_adding_them(seed, options):
    frame = drawn(seed)
    analysis = analysed(frame, items=2, **options)
    allowed = ~analysis.offer & ~(frame["barred"] & ("exclude" in options))
    allowed &= (frame["quantity"] <= 2) | ("quantity" not in options)
    misses = customers.near_misses(analysis)
    assert sorted(miss.row for miss in misses) == np.flatnonzero(allowed).tolist()
    for miss in misses:
        added = played(frame, options, analysis.offer | (np.arange(5) == miss.row), 2).revenue
        assert miss.effect == pytest.approx(float(added) - analysis.plans.revenue, abs=1e-9)
        assert (miss.barred_by == "cap") == (analysis.plans.offers == options.get("max_offers"))


def test_a_baseline_has_the_length_that_it_names():
    frame = pd.DataFrame({"value": np.arange(30.0, 0, -1), "probability": 0.1})
    analysis = analysed(frame.assign(forced=frame.index == 29), include="forced")
    offers = {baseline.name: baseline.offers for baseline in analysis.baselines()}
    assert offers["As many offers as the plan, by value"] == analysis.plans.offers
    assert offers["One offer for each item, by value"] == 1
    assert offers["Enough offers to expect a sell-out, by value"] == 10


def test_the_near_misses_of_a_long_list_are_the_next_by_value():
    frame = drawn(0, 400).assign(value=np.random.default_rng(0).random(400))
    analysis = analysed(frame, items=3)
    nearest = frame["value"][~analysis.offer].nlargest(10).index.tolist()
    assert [miss.row for miss in customers.near_misses(analysis)] == nearest


@pytest.mark.parametrize("seed", range(5))
def test_lists_of_shared_customers_are_those_of_a_loop(seed):
    frame = drawn(seed, 60).assign(sale=np.arange(60) % 6, customer=np.arange(60) // 6)
    frame["limit"] = 1 + frame["customer"] % 2
    rules = {"max_offers": 3, "include": "forced", "exclude": "barred"}
    analysis = analysed(frame, "sale", items=2, max_per_customer="limit", **rules)

    offer = frame["forced"].copy()
    ranked = frame[~frame["barred"]].sort_values(["value", "probability"], ascending=False)
    for row in ranked.itertuples():
        sent = frame[offer & (frame["sale"] == row.sale)]
        fits = len(sent) < 3 and offer[frame["customer"] == row.customer].sum() < row.limit
        offer[row.Index] |= fits and sent["probability"].sum() < 2
    lists = Rankings(analysis.one_wave, analysis.run)
    assert lists.to_sell_out(lists.by_value).tolist() == offer.tolist()
    assert max(baseline.revenue for baseline in analysis.baselines()) <= analysis.plans.upper_bound


@pytest.mark.parametrize("rule", ["skip", "stop"])
def test_the_forecast_of_orders(rule):
    frame = pd.DataFrame({"value": [100, 150, 330], "probability": 0.5, "quantity": [1, 2, 3]})
    analysis = analysed(frame, items=3, quantity="quantity", rule=rule)
    assert analysis.offer.all()
    # Of the eight sets of replies, the pairs sell 3, 2 and 2.5, and all three sell 3 or 2.5.
    sold, full = {"skip": (16.5, 4), "stop": (16, 11 / 3)}[rule]
    assert analysis.forecast.sold == pytest.approx([sold / 8])
    assert analysis.forecast.short == pytest.approx([1 - full / 8], abs=0.015)


@pytest.mark.parametrize("options", [{}, {**COSTS, "max_offers": 2}])
def test_waves_are_those_of_next_offer(options):
    frame = drawn(1, 6)
    analysis = analysed(frame, items=2, rounds=3, **options)
    rules = {name: frame.get(given, given) for name, given in options.items()}
    policy = lastcall.rounds.solve(frame["value"], frame["probability"], items=2, rounds=3, **rules)
    offers, sold = np.zeros((2, 3))

    def follow(contacted, items, gone, chance):
        wave = policy.next_offer(contacted, items, 3 - gone)
        offers[gone] += chance * wave.sum()
        for accepts, odds in outcomes(frame["probability"][wave]):
            sold[gone] += chance * odds * min(sum(accepts), items)
            if odds and sum(accepts) < items and gone < 2:
                follow(contacted | wave, items - sum(accepts), gone + 1, chance * odds)

    follow(np.zeros(6, bool), 2, 0, 1.0)
    assert analysis.each_round["expected_offers"] == pytest.approx(offers)
    assert analysis.each_round["expected_sold"] == pytest.approx(sold)
    assert analysis.each_round["revenue"].sum() == pytest.approx(policy.revenue)
    assert analysis.revenue_by_rounds == pytest.approx(policy.revenue_by_rounds)


@pytest.mark.filterwarnings("ignore:the column .* is kept as")
@pytest.mark.parametrize("name", sales.CASES)
def test_every_study_agrees_with_its_plan(name):
    frame, own = sales.table(), sales.CASES[name].options
    kind = {"skip": {"quantity": "quantity"}, "stop": {"quantity": "quantity"}}
    kind["menu"] = {"demand": "menu"}
    analysis = analysed(frame, "sale", items="stock", exclude="barred", **own, **kind.get(name, {}))
    assert analysis.score_after(Change()).each("revenue") == pytest.approx(
        analysis.plans.each("revenue")
    )
    assert max(baseline.revenue for baseline in analysis.baselines()) <= analysis.plans.upper_bound
    assert not any(frame["barred"][miss.row] for miss in customers.near_misses(analysis))
    assert np.all(analysis.forecast.sold <= analysis.forecast.items)


def test_prices_are_sought_again_under_other_chances():
    # Two sure buyers at 50 share one item, so the best prices have to be found together.
    frame = pd.DataFrame({"low": [0.0, 20], "high": [100.0, 160]})
    analysis = analysed(frame, demand="linear")
    first, second = np.meshgrid(np.linspace(0, 100, 1001), np.linspace(20, 160, 1401))
    for what in changes.what_ifs(analysis, SEARCH, None)[1:]:
        p, q = (
            np.minimum(what.change.scale * x, 1) for x in (1 - first / 100, (160 - second) / 140)
        )
        best = (first * p * (1 - q / 2) + second * q * (1 - p / 2)).max()
        assert what.kept.revenue <= what.revenue == pytest.approx(best, rel=1e-3)
        assert not what.is_proved


def test_demand_at_one_price_takes_the_next_point_of_a_menu():
    frame = pd.DataFrame({"customer": list("ABAB"), "price": [20, 10, 10, 30]})
    analysis = analysed(frame.assign(probability=[0.5, 0.8, 0.9, 0.1]), demand="menu")
    wanted = demand.at_one_price(analysis.sales, np.array([5, 10, 15, 25, 35]), analysis.run)
    assert wanted == pytest.approx([1.7, 1.7, 0.6, 0.1, 0])


def test_a_sample_of_sales_estimates_the_new_plans(monkeypatch):
    frame = drawn(0, 20_000).assign(sale=np.arange(20_000) // 20)
    analysis = analysed(frame, "sale", items=3)
    exact = changes.what_ifs(analysis, SEARCH, None)
    monkeypatch.setattr(Analysis, "most_rows_to_replan", 2000)
    assert len(changes.sample(analysis)) == 100
    for whole, part in zip(exact, changes.what_ifs(analysis, SEARCH, None), strict=True):
        assert part.kept.revenue == whole.kept.revenue
        gains = (what.revenue - what.kept.revenue for what in (part, whole))
        assert next(gains) == pytest.approx(next(gains), rel=0.25)
        assert (part.offers, part.is_proved) == (None, False)


def test_each_concern_names_its_sales():
    rows = [("fine", 9, 0.9, False), ("none", -1, 0.9, False), ("slow", 9, 0.2, False)]
    rows += [("loss", -5, 0.9, True)] + [("crowded", 9, 0.9, True)] * 3
    frame = pd.DataFrame(rows, columns=["sale", "value", "probability", "forced"])
    found = attention.concerns(analysed(frame, "sale", include="forced"))
    named = {each.name: frame["sale"].unique()[each.worst].tolist() for each in found}
    wanted = {"losing": "loss", "no offers": "none", "unsold": "slow", "turned away": "crowded"}
    assert named == {concern: [sale] for concern, sale in wanted.items()}
