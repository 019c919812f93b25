"""The same recurrences in numpy, vectorised and with trimmed tails, as a skilled user would write.

P(k) is the chance that k accept, and W(k) the mean total value of those who do on that event.
"""

import numpy as np

NEGLIGIBLE = 1e-19


def shares(size, items):
    """w(k), the chance of winning for each of k who accept, for k below `size`."""
    return np.minimum(1, items / np.maximum(np.arange(size), 1))


def exhaustive(values, probabilities, items):
    """The best revenue of any subset, by the backward tables with a column for each subset."""
    beta = shares(len(values) + 1, items)[:, None]
    alpha = np.zeros_like(beta)
    for v, p in zip(values, probabilities, strict=True):
        rows, sets = len(alpha) - 1, alpha.shape[1]
        next_alpha, next_beta = np.empty((2, rows, 2 * sets))
        next_alpha[:, :sets] = alpha[:-1]
        next_alpha[:, sets:] = (1 - p) * alpha[:-1] + p * (alpha[1:] + v * beta[1:])
        if rows > 1:
            next_beta[:, :sets] = beta[:-1]
            next_beta[:, sets:] = (1 - p) * beta[:-1] + p * beta[1:]
        alpha, beta = next_alpha, next_beta
    return alpha.max()


def revenues(values, probabilities, offers, items):
    """The revenue of each row of `offers`, by the forward tables with a column for each offer."""
    chances, takings = np.zeros((2, len(values) + 2, len(offers)))
    chances[0] = 1
    low, high = 0, 1
    for v, y in zip(values, np.ascontiguousarray((offers * probabilities).T), strict=True):
        moved = chances[low:high] * y
        earned = takings[low:high] * y
        chances[low:high] -= moved
        takings[low:high] -= earned
        chances[low + 1 : high + 1] += moved
        moved *= v
        moved += earned
        takings[low + 1 : high + 1] += moved
        high += chances[high].max() > NEGLIGIBLE
        low += chances[low].max() <= NEGLIGIBLE
    return shares(high, items)[low:] @ takings[low:high]


def margins(values, probabilities, items):
    """A newcomer's chance of winning, a, and what they displace, b: without each member of a set,
    and last with all of them. Forward tables of those before meet backward tables of those after.
    """
    size, mean = len(values), probabilities.sum()
    width = min(size + 1, int(mean + 9 * np.sqrt(mean) + 15))
    forward = np.zeros((size + 1, 2, width))
    forward[0, 0, 0] = 1
    for i, (v, p) in enumerate(zip(values, probabilities, strict=True)):
        moved = p * forward[i, :, :-1]
        moved[1] += v * moved[0]
        forward[i + 1] = (1 - p) * forward[i]
        forward[i + 1, :, 1:] += moved
    w = shares(width + 1, items)
    backward = np.zeros((size + 1, 3, width))
    backward[-2:] = w[1:], np.zeros(width), -np.diff(w)
    for i in range(size - 1, 0, -1):
        moved = probabilities[i] * backward[i, :, 1:]
        moved[1] += values[i] * moved[2]
        backward[i - 1] = (1 - probabilities[i]) * backward[i]
        backward[i - 1, :, :-1] += moved
    return np.einsum("ik,ik->i", forward[:, 0], backward[:, 0]), np.einsum(
        "itk,itk->i", forward, backward[:, 1:]
    )


def local_search(values, probabilities, items, exchanges):
    """The offer at which no addition, removal or, if asked, exchange gains."""
    offer, worths = np.zeros(len(values), bool), values * probabilities
    while True:
        members = np.flatnonzero(offer)
        a, b = margins(values[members], probabilities[members], items)
        own = np.append(worths[members] * a[:-1] - probabilities[members] * b[:-1], 0)
        # Row i is for leaving out member i, and the last for keeping everyone.
        rows = slice(None) if exchanges else slice(-1, None)
        hopeful = np.flatnonzero(~offer & (values >= np.min(b[rows] / a[rows])))
        joins = np.column_stack([a[rows], -b[rows]]) @ [worths[hopeful], probabilities[hopeful]]
        gains = -own
        gains[rows] += joins.max(axis=1, initial=0)
        row = int(gains.argmax())
        if gains[row] <= 1e-13 * (worths[members] @ a[:-1]):
            return offer
        offer[members[row : row + 1]] = False
        if exchanges or row == len(members):
            best = joins[row if exchanges else 0]
            if best.max(initial=0) > 0:
                offer[hopeful[best.argmax()]] = True
