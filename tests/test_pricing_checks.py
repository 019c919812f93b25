"""What pricing makes of bad and odd input, and how it stops."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from benches import demands
from lastcall import InputError
from lastcall.pricing import Exponential, Linear, Logistic, Menu, RisingDemandWarning, solve
from tests.signals import ends_on_ctrl_c

TWO = Linear(0, [1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Logistic([1, 2], [1, 0]), "scale[1] must be positive"),
        (lambda: Logistic(1, -1), "scale must be positive"),
        (lambda: Logistic([1, np.nan], 1), "midpoint[1] must be a finite number"),
        (lambda: Logistic([1, 2], [1, 2, 3]), "scale has length 3, but there are 2"),
        (lambda: Exponential([[1]]), "mean must have 0 or 1 dimensions"),
        (lambda: Exponential([1, 0]), "mean[1] must be positive"),
        (lambda: Linear([0, 2], 2), "high[1] must be above low (2.0), not 2.0"),
        (lambda: Menu([1, 2], [[0.5, 1.5]]), "probabilities[0, 1] must be between 0 and 1"),
        (lambda: Menu([1, np.inf], [[0.5, 0.1]]), "prices[1] must be a finite number"),
        (lambda: Menu([1, "x"], [[0.5, 0.1]]), "prices[1] must be a number, not 'x'"),
        (lambda: Menu([1, 2], [0.5, 0.1]), "probabilities must have 2 dimensions"),
        (lambda: Menu([1, 2, 3], [[0.5, 0.1]]), "prices has shape (3,), but probabilities"),
        (
            lambda: Menu([[1, 2], [3, 3]], np.ones((2, 2))),
            "3.0 twice: the customers at positions 1",
        ),
        (lambda: solve([1, 2]), "demand must be a Menu, Logistic, Linear or Exponential, not list"),
        (lambda: solve(TWO, items=1.5), "items must be a whole number"),
        (lambda: solve(TWO, unit_cost=[1, 2, 3]), "unit_cost has length 3"),
        (lambda: solve(TWO, unit_cost=np.nan), "unit_cost must be a finite number"),
        (lambda: solve(TWO, min_price=np.inf), "min_price must be"),
        (lambda: solve(TWO, min_price=3, max_price=2), "min_price must not be above"),
        (lambda: solve(TWO, min_price=3, max_price=[4, 2]), "min_price[1] must not be above"),
        (lambda: solve(TWO, gap=-1), "gap must be between 0 and 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=re.escape(message)):
        call()


def test_rising_probabilities_are_solved_as_given_with_a_warning():
    with pytest.warns(RisingDemandWarning, match="positions 1, 2;") as caught:
        menu = Menu([3, 1, 2], [[0.1, 0.3, 0.2], [0.9, 0.3, 0.2], [0.2, 0.1, np.nan]])
    assert caught[0].filename == __file__
    assert solve(menu, items=3).prices.tolist() == [2, 3, 3]


def test_every_spelling_of_a_gap_gives_the_same_answer():
    chances = np.array([[0.9, np.nan, 0.1], [0.8, 0.7, 0.2]])
    filled = np.nan_to_num(chances, nan=1.0)
    with warnings.catch_warnings(action="error"):
        menus = [
            Menu([1, 2, 3], chances),
            Menu([1, 2, 3], [[0.9, None, 0.1], [0.8, 0.7, 0.2]]),
            Menu([1, 2, 3], np.ma.array(filled, mask=np.isnan(chances))),
            Menu([1, 2, 3], pd.DataFrame(chances).astype("Float64")),
            Menu([[1, np.nan, 3], [1, 2, 3]], filled),
            Menu(np.array([3, 2, 1], ">i4"), np.asfortranarray(chances[:, ::-1])),
        ]
    assert all(solve(menu) == solve(menus[0]) for menu in menus)


def test_the_callers_arrays_are_copied_and_left_alone():
    prices, chances = np.array([2.0, 1.0]), np.array([[0.2, 0.5]])
    menu, curves = Menu(prices, chances), Exponential(prices)
    prices[0] = chances[0, 0] = 7
    assert (menu.prices[0], menu.probabilities[0, 0], curves.mean[0]) == (2, 0.2, 2)


def test_extreme_curves_give_true_finite_answers():
    random = np.random.default_rng(0)
    sizes = [5e-324, 1e-300, 1e-20, 1e-3, 1, 1e3, 1e20, 1e249]
    for case in range(300):
        levels, scales, costs = random.choice(sizes, (3, 4))
        signs = random.choice([-1, 0, 1, 1], (2, 4))
        demand = [Logistic(levels * signs[0], scales), Linear(-levels, scales), Exponential(scales)]
        result = solve(demand[case % 3], items=2, unit_cost=costs * signs[1] * (case % 2))
        assert 0 <= result.single_price_revenue * (1 - 1e-9) <= result.revenue < np.inf
        assert result.upper_bound < np.inf
        assert result.revenue >= 0.5 * result.upper_bound or result.upper_bound < 1e-290


@pytest.mark.parametrize("kind", demands.KINDS)
@pytest.mark.parametrize("size", [7, 3000])
def test_with_no_time_the_answer_is_still_true(kind, size):
    demand = demands.draw(kind, size)
    rushed, full = solve(demand, items=3, time_limit=0), solve(demand, items=3)
    assert rushed.status == "feasible"
    assert 0 < rushed.single_price_revenue * (1 - 1e-9) <= rushed.revenue < full.revenue
    assert rushed.upper_bound >= full.upper_bound
    assert rushed.revenue == pytest.approx(np.nansum(rushed.prices * rushed.win_probabilities))


@pytest.mark.parametrize("kind", ["logistic", "menu"])
def test_threads_change_nothing_and_progress_is_true(kind):
    demand, reports = demands.draw(kind, 20_000), []
    result = solve(demand, items=50, threads=1, progress=lambda *report: reports.append(report))
    assert solve(demand, items=50, threads=2) == result
    assert reports[-1] == (result.revenue, result.upper_bound, 1)
    revenues, bounds, done = np.array(reports).T
    assert revenues.max() <= bounds.min()
    assert (np.diff(done) >= 0).all()


def test_a_wider_gap_is_enough():
    result = solve(demands.draw("logistic", 500), items=30, gap=0.1)
    assert result.status == "optimal"
    assert 1e-9 < result.gap <= 0.1


@pytest.mark.parametrize("size", [3, 100_000])
def test_an_exception_from_progress_reaches_the_caller(size):
    with pytest.raises(ZeroDivisionError):
        solve(demands.draw("logistic", size), progress=lambda *_: 1 / 0)


def test_ctrl_c_ends_a_call():
    demand, reports = demands.draw("logistic", 1_000_000), []
    with ends_on_ctrl_c():
        solve(demand, items=1000, time_limit=600, progress=lambda *r: reports.append(r[2]))
    assert 1 not in reports
