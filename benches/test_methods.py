"""The talk's table: each method on random sales of ten customers and one item."""

import numpy as np
import pytest

import lastcall
from benches.families import draw

METHODS = ("exhaustive", "threshold", "lp", "lp2", "hyperbolic", "in_out", "swap", "auto")


@pytest.mark.parametrize("method", METHODS)
def test_the_talks_table(benchmark, note, method):
    sales = [draw("uniform", 10, seed) for seed in range(3000)]

    def revenues(method):
        return np.array([lastcall.solve(*sale, method=method).revenue for sale in sales])

    ratios = benchmark(revenues, method) / revenues("exhaustive")
    assert ratios.max() <= 1 + 1e-9
    note(
        optimal=f"{np.mean(ratios >= 1 - 1e-9):.1%}",
        least=f"{ratios.min():.4f}",
        mean=f"{ratios.mean():.4f}",
        microseconds=1e6 * benchmark.stats["min"] / len(sales),
    )
