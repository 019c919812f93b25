import numpy as np
import pytest

import lastcall
from benches.families import draw, load
from lastcall import InputError
from tests import oracles


def ruled_sales(count, most):
    for seed, (values, probabilities, items) in enumerate(oracles.sales(count, most)):
        random, size = np.random.default_rng([seed, 1]), len(values)
        include = random.random(size) < 0.2
        cost = random.random() * np.mean(values * probabilities)
        rules = {
            "max_offers": int(include.sum() + random.integers(size)),
            "offer_cost": cost * random.random(size) if seed % 2 else cost / 2,
            "include": include,
            "exclude": ~include & (random.random(size) < 0.2),
        }
        values = np.where(include, values * random.uniform(-1, 1, size), values)
        yield (
            values,
            probabilities,
            items,
            {k: r for k, r in rules.items() if random.random() < 0.6},
        )


@pytest.mark.parametrize("method", ["auto", "exhaustive", "in_out", "swap"])
def test_every_mix_of_rules_is_honoured(method):
    for values, probabilities, items, rules in ruled_sales(300, 11):
        plan = lastcall.solve(values, probabilities, items=items, method=method, **rules)
        assert plan.offer.sum() <= rules.get("max_offers", np.inf)
        assert (plan.offer >= rules.get("include", False)).all()
        assert not (plan.offer & rules.get("exclude", False)).any()
        gross = lastcall.expected_revenue(values, probabilities, plan.offer, items=items)
        net = gross - np.sum(plan.offer * rules.get("offer_cost", 0))
        assert plan.revenue == pytest.approx(net, rel=1e-11)
        best = oracles.optimum(values, probabilities, items, **rules)
        assert plan.upper_bound >= best - 1e-14 * abs(best)
        assert plan.status == "optimal" or method in ("in_out", "swap")


def test_a_customer_who_pays_nothing_can_crowd_out_a_forced_loss():
    plan = lastcall.solve([-10, 0], [1, 1], include=[True, False])
    assert (plan.offer.tolist(), plan.revenue) == ([True, True], pytest.approx(-5))


def test_a_forced_customer_gets_the_offer_whatever_it_earns():
    plan = lastcall.solve([5, 3], [0, 0.5], items=0, include=[True, False], offer_cost=2)
    assert (plan.offer.tolist(), plan.revenue, plan.status) == ([True, False], -2, "optimal")


@pytest.mark.parametrize("rules", [{"max_offers": 150}, {"offer_cost": 3.0}])
def test_a_large_case_is_locally_optimal_with_a_bound_that_reflects_the_rules(rules):
    values, probabilities = draw("upgrades", 700)
    plan = lastcall.solve(values, probabilities, items=10, gap=1e-3, **rules)
    inside, outside = np.flatnonzero(plan.offer), np.flatnonzero(~plan.offer)
    toggles = np.eye(700, dtype=bool)
    offers = plan.offer ^ np.vstack(
        [toggles, *(toggles[outside] | toggles[i] for i in inside[::9])]
    )
    offers = offers[offers.sum(axis=1) <= rules.get("max_offers", 700)]
    gross = lastcall.expected_revenue(values, probabilities, offers, items=10)
    best = np.max(gross - rules.get("offer_cost", 0) * offers.sum(axis=1))
    assert best <= min(plan.upper_bound, plan.revenue * (1 + 1e-3))
    assert plan.upper_bound < lastcall.relaxations.lp(values, probabilities, items=10).value


@pytest.mark.parametrize("rules", [{"max_offers": 20}, {"offer_cost": 2000}])
def test_the_bank_list_is_proved_under_a_cap_or_a_cost(real_data, rules):
    sale = load(real_data, "bank")
    plan = lastcall.solve(*sale, items=10, **rules)
    assert plan.status == "optimal"
    assert lastcall.solve(*sale, items=10, method="swap", **rules).revenue <= plan.upper_bound


@pytest.mark.parametrize("method", ["threshold", "lp", "lp2", "hyperbolic"])
def test_a_prefix_method_honours_exclude_and_refuses_the_rest(method):
    sale = [30, 11, 10], [0.2, 0.6, 1.0]
    assert not lastcall.solve(*sale, method=method, exclude=[True, False, False]).offer[0]
    for rule, given in {"max_offers": 2, "offer_cost": 1, "include": [False, False, True]}.items():
        with pytest.raises(InputError, match=f"'{method}' cannot honour {rule}"):
            lastcall.solve(*sale, method=method, **{rule: given})


def test_contradictions_name_the_customers():
    sale, forced = ([1, 2, 3], [0.5] * 3), [True, False, True]
    with pytest.raises(InputError, match=r"also excluded: the customers at positions 2$"):
        lastcall.solve(*sale, include=forced, exclude=[False, True, True])
    with pytest.raises(InputError, match=r"forces 2 offers, but at most 1 .* positions 0, 2$"):
        lastcall.solve(*sale, include=forced, max_offers=1)


def test_a_bound_that_fills_the_last_slot_ends_the_branch():
    values = [50] + [0] * 22 + [-1, -1, -2, -2, -2]
    probabilities = [0.5, 1, 0.1, 0.1, 0.1] + [0.5] * 23
    rules = {"max_offers": 14, "offer_cost": [1] + [0] * 27, "include": np.arange(28) >= 15}
    plan = lastcall.solve(values, probabilities, items=2, **rules)
    assert (plan.revenue, plan.status) == (pytest.approx(4.9970703125), "optimal")


@pytest.mark.parametrize("chance", [1e-17, 1e-20, 1e-100])
def test_vast_values_that_are_seldom_accepted_keep_the_bound_true(chance):
    # Beside twelve forced coin flips, each of the others adds the same chance of winning.
    share = (1 - 0.5**13) / 6.5
    costs = np.r_[np.linspace(0, 2 * share, 5000), np.zeros(12)]
    forced = np.arange(5012) >= 5000
    sale = np.where(forced, 0, 1 / chance), np.where(forced, 0.5, chance)
    plan = lastcall.solve(*sale, offer_cost=costs, include=forced)
    best = np.maximum(share - costs[~forced], 0).sum()
    assert plan.revenue == pytest.approx(best, rel=1e-8)
    assert plan.upper_bound >= best * (1 - 1e-8)


def test_costs_that_cancel_earnings_are_not_taken_for_a_false_bound():
    values, chances = np.array([-1.0, 1, 1]), np.array([1.5e-92, 2.5e-74, 3.2e-156])
    rules = {"include": values < 0, "offer_cost": np.abs(values * chances)}
    for method in "auto", "exhaustive", "swap":
        plan = lastcall.solve(values, chances, items=50, method=method, **rules)
        assert plan.revenue == pytest.approx(-3e-92, abs=1e-88)
        assert plan.upper_bound >= plan.revenue
