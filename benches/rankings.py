"""What a ranked list loses against the optimum on the real lists, even when cut at its best length.

python -m benches.rankings FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import lastcall
from benches.families import REAL_LISTS, load
from benches.reference import NEGLIGIBLE, shares


def best_prefix(values, probabilities, items):
    """The highest revenue of any prefix. In an arbitrary order, every length must be tried."""
    chances, takings = np.zeros((2, len(values) + 2))
    w, best, low, high = shares(len(chances), items), 0.0, 0, 1
    chances[0] = 1
    for v, p in zip(values, probabilities, strict=True):
        moved, earned = p * chances[low:high], p * takings[low:high]
        chances[low:high] -= moved
        takings[low:high] -= earned
        chances[low + 1 : high + 1] += moved
        takings[low + 1 : high + 1] += earned + v * moved
        high += chances[high] > NEGLIGIBLE
        low += chances[low] <= NEGLIGIBLE
        best = max(best, w[low:high] @ takings[low:high])
    return best


def main(folder):
    print("| List | Items | Optimum | By value × probability | By value | By probability |")
    print("|---|---|---|---|---|---|")
    for name in REAL_LISTS:
        v, p = load(folder, name)
        orders = [np.lexsort(keys) for keys in ((-v, -v * p), (-p, -v), (-v, -p))]
        for items in (1, 4, 10, 100):
            optimum = lastcall.solve(v, p, items=items).revenue
            losses = (1 - best_prefix(v[order], p[order], items) / optimum for order in orders)
            shown = " | ".join(f"{max(loss, 0):.3%}" for loss in losses)
            print(f"| {name} | {items} | {optimum:,.2f} | {shown} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
