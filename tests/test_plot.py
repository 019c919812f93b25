import io

import numpy as np
import pytest

import lastcall
from lastcall.plot import draw

VALUES, PROBABILITIES = [30, 11, 10], [0.2, 0.6, 1]


def test_the_panels_show_the_plan():
    plan = lastcall.solve(VALUES, PROBABILITIES)
    customers, revenue, acceptances = draw(VALUES, PROBABILITIES, plan).axes

    others, chosen = (dots.get_offsets().tolist() for dots in customers.collections)
    assert (others, chosen) == ([[0.6, 11]], [[0.2, 30], [1, 10]])
    assert customers.lines[0].get_ydata()[0] == plan.bid_price
    np.testing.assert_allclose(revenue.lines[0].get_xydata(), [[0, 0], [1, 6], [2, 12], [3, 11.88]])
    bars = [(bar.get_center()[0], bar.get_height()) for bar in acceptances.patches]
    np.testing.assert_allclose(bars, [(1, 0.8), (2, 0.2)])


def test_the_curve_is_net_of_costs():
    plan = lastcall.solve(VALUES, PROBABILITIES, offer_cost=1)
    curve = draw(VALUES, PROBABILITIES, plan, offer_cost=1).axes[1].lines[0]
    np.testing.assert_allclose(curve.get_ydata(), [0, 5, 10, 8.88])


@pytest.mark.parametrize(("values", "cost"), [([30, 11, 9], 0), (VALUES, 1), (VALUES, [1, 2])])
def test_another_sales_plan_is_refused(values, cost):
    with pytest.raises(lastcall.InputError, match="offer_cost"):
        draw(values, PROBABILITIES, lastcall.solve(VALUES, PROBABILITIES), offer_cost=cost)


def test_a_crowd_is_thinned_but_keeps_its_outlier():
    random = np.random.default_rng(0)
    values, probabilities = random.uniform(1, 2, 200_000), random.uniform(0, 0.5, 200_000)
    values[7], probabilities[7] = 1, 1
    figure = draw(values, probabilities, lastcall.solve(values, probabilities))
    dots = figure.axes[0].collections[0].get_offsets()
    assert len(dots) < 50_000
    assert [1, 1] in dots.tolist()


@pytest.mark.parametrize(
    ("values", "probabilities", "items"),
    [
        ([], [], 1),
        (VALUES, PROBABILITIES, 0),
        ([-1, -2], [0, 1], 5),
        ([1e100] * 900, [0.5] * 900, 400),
    ],
)
def test_odd_sales_and_titles_are_drawn(values, probabilities, items):
    plan = lastcall.solve(values, probabilities, items=items)
    figure = draw(values, probabilities, plan, title=r"$\nosuchcommand$ 5$")
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(picture := io.StringIO(), format="svg")
    assert "nosuchcommand" in picture.getvalue()
