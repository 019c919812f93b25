"""The talk's table: each method on random sales of ten customers and one item.

python -m benches.methods [SALES]
"""

import sys
import time

import numpy as np

import lastcall
from benches.families import draw

METHODS = ("exhaustive", "threshold", "lp", "lp2", "hyperbolic", "in_out", "swap", "auto")


def main(count):
    sales = [draw("uniform", 10, seed) for seed in range(count)]
    optima = np.array([lastcall.solve(*sale, method="exhaustive").revenue for sale in sales])
    print("| Method | % optimal | Least ratio | Mean ratio | µs a sale |\n|---|---|---|---|---|")
    for method in METHODS:
        start = time.perf_counter()
        ratios = [lastcall.solve(*sale, method=method).revenue for sale in sales] / optima
        each = (time.perf_counter() - start) / count
        figures = (
            f"{100 * np.mean(ratios >= 1 - 1e-9):.1f} | {ratios.min():.4f} | {ratios.mean():.4f}"
        )
        print(f"| `{method}` | {figures} | {1e6 * each:.0f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3000)
