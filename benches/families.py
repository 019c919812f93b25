"""The lists that the benchmarks and tests run on: nine synthetic families, and two real lists."""

import numpy as np

FAMILIES = ("uniform", "upgrades", "mailing", "tiers", "narrow", "opposed")
# Heavy tails, rounded figures, and a few large segments.
OTHER_SHAPES = ("heavy", "rounded", "segments")
SHAPES = (*FAMILIES, *OTHER_SHAPES)
REAL_LISTS = {"bank": "bank_marketing.csv", "hotel": "hotel_bookings.csv"}


def draw(family, size, seed=0):
    """The values and probabilities of `size` customers of a family."""
    random = np.random.default_rng(seed)
    match family:
        case "uniform":
            return random.random(size), random.random(size)
        case "upgrades":
            return 300 * np.exp(0.6 * random.standard_normal(size)), random.beta(1, 19, size)
        case "mailing":
            return random.random(size), 0.02 * random.random(size)
        case "tiers":
            return random.choice([199.0, 299, 399, 499, 799], size), random.beta(2, 8, size)
        case "narrow":
            return 100 + random.random(size), random.random(size)
        case "opposed":
            values = random.random(size)
            return values, np.clip(1 - values + 0.05 * random.standard_normal(size), 0.001, 1)
        case "heavy":
            return 50 * (1 + random.pareto(1.5, size)), random.beta(1, 6, size)
        case "rounded":
            values = np.round(200 * np.exp(0.5 * random.standard_normal(size)), -1)
            return values, np.clip(np.round(random.beta(2, 5, size), 1), 0.05, 1)
        case "segments":
            segment = random.choice(4, size, p=[0.02, 0.08, 0.3, 0.6])
            return np.take([900.0, 520, 300, 150], segment), np.take(
                [0.02, 0.06, 0.2, 0.5], segment
            )
    raise ValueError(family)


def parties(family, size, largest=4, seed=0):
    """Orders of one to `largest` items, whose prices for each item are a family's values."""
    prices, probabilities = draw(family, size, seed)
    quantities = np.random.default_rng(seed + 1).integers(1, largest + 1, size)
    return prices * quantities, probabilities, quantities


def load(folder, name):
    """The values and probabilities of a real list."""
    columns = np.loadtxt(folder / REAL_LISTS[name], delimiter=",", skiprows=1, usecols=(1, 2))
    return tuple(np.ascontiguousarray(columns.T))
