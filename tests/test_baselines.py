import numpy as np
import pytest

import lastcall
from lastcall._model.groups import Groups
from lastcall._model.limits import limits
from lastcall._solvers.baselines import Rankings
from lastcall._solvers.single import SINGLE


@pytest.mark.parametrize("count", [1, 40])
@pytest.mark.parametrize("seed", range(5))
def test_the_lists_to_compare_with_equal_a_loop_over_the_sales(seed, count):
    random = np.random.default_rng(seed)
    values, chances = random.integers(-1, 9, 300) * 1.0, random.random(300)
    sale_of, items = (count * random.random(300) ** 3).astype(int), random.integers(0, 5, count)
    offer, total, top = random.random(300) < 0.7, 0.0, []
    for sale, stock in enumerate(items.tolist()):
        rows = np.flatnonzero(offer & (sale_of == sale))
        total += lastcall.expected_revenue(values[rows], chances[rows], items=stock)
        top += sorted(rows, key=lambda row: (-values[row], -chances[row]))[:stock]

    columns = {"values": values, "probabilities": chances, "items": items[sale_of]}
    groups = Groups(300).split(sale_of) if count > 1 else Groups(300)
    sales = SINGLE.check(columns | {"exclude": ~offer}, groups, columns)
    assert SINGLE.earnings(sales, offer, limits()).revenue == pytest.approx(total, rel=1e-12)
    assert SINGLE.score(sales, offer, limits()).revenue == pytest.approx(total, rel=1e-12)
    assert np.flatnonzero(Rankings(sales, limits()).top()).tolist() == sorted(top)
