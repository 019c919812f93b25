"""Logistic prices by SciPy's L-BFGS-B, with an analytic gradient.

There are two objectives. `by_tables` runs the recurrences that the package is built on.
`by_transform` has no loop in Python at all, but its work and memory grow with n².
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


def by_tables(size, items):
    """A function from values and probabilities to each customer's win chance and displacement."""
    shares = np.minimum(1.0, items / np.maximum(np.arange(size + 1), 1))

    def margins(values, chances):
        before = np.zeros((size, 2, size + 1))  # P and W of those before each customer
        before[0, 0, 0] = 1
        after = np.zeros((size, 2, size + 1))  # α and β of those after
        after[-1, 1] = shares
        pairs = list(zip(values.tolist(), chances.tolist(), strict=True))
        for i, (v, p) in enumerate(pairs[:-1]):
            step = np.array([[p, 0.0], [p * v, p]]) @ before[i, :, :-1]
            np.multiply(before[i], 1 - p, out=before[i + 1])
            before[i + 1, :, 1:] += step
        for i in range(size - 1, 0, -1):
            v, p = pairs[i]
            step = np.array([[p, p * v], [0.0, p]]) @ after[i, :, 1:]
            np.multiply(after[i], 1 - p, out=after[i - 1])
            after[i - 1, :, :-1] += step
        wins = np.einsum("ik,ik->i", before[:, 0, :-1], after[:, 1, 1:])
        return wins, -np.einsum("ijk,ijk->i", before[:, :, :-1], np.diff(after))

    return margins


def by_transform(size, items):
    """The same from generating functions at roots of unity, of which none is −1."""
    length = (size + 1) | 1
    shares = np.minimum(1.0, items / np.maximum(np.arange(length + 1), 1))
    roots = np.exp(2j * np.pi * np.arange(length // 2 + 1) / length)
    pairs = np.r_[1, np.full(length // 2, 2)] / length
    win, loss = np.fft.rfft(shares[1:]) * pairs, np.fft.rfft(-np.diff(shares)) * pairs * roots

    def margins(values, chances):
        factors = 1 + np.outer(chances, roots - 1)
        whole, inverse, worths = factors.prod(axis=0), 1 / factors, values * chances
        displaced = inverse @ (loss * whole * (worths @ inverse))
        displaced -= worths * ((inverse * inverse) @ (loss * whole))
        return (inverse @ (win * whole)).real, displaced.real

    return margins


def lbfgsb(midpoints, scales, items, objective):
    """The revenue and the prices, from a start at each customer's midpoint.

    The variables are the prices in units of each curve's scale, which L-BFGS-B prefers.
    """
    margins = objective(len(midpoints), items)

    def loss(x):
        prices, chances = midpoints + scales * x, expit(-x)
        wins, displaced = margins(prices, chances)
        slope = chances * (scales * wins - (1 - chances) * (prices * wins - displaced))
        return -(prices * chances) @ wins, -slope

    found = minimize(loss, np.zeros(len(midpoints)), jac=True, method="L-BFGS-B")
    return -found.fun, midpoints + scales * found.x
