"""Tables of sales that share their customers: seeded families, and the published instances."""

import numpy as np
import polars as pl

SHORTFALLS = {
    "50x100x1": (1734.3023, 1734.3023),
    "50x100x2": (123.8384, 123.8384),
    "50x100x3": (20.5899, 20.5880),
    "100x200x1": (2862.3026, 2862.2348),
    "100x200x2": (116.0572, 116.0460),
    "100x200x3": (14.5791, 14.5491),
    "300x600x1": (8136.8759, 8136.4819),
    "300x600x3": (13.1001, 12.9821),
}
"""The least shortfall and its lower bound in Andersen, Pavlikov and Toffolo (2022)."""

TAXI_PLAN, TAXI_BOUND = 2265.8316, 2266.3168
"""A plan and a bound for the taxi batch from a separate implementation."""


def dispatch(sales, customers, seed=0):
    """Rides and drivers in the unit square. Each ride lists its 20 nearest drivers."""
    from scipy.spatial import KDTree

    random = np.random.default_rng([seed, sales, customers])
    distance, nearest = KDTree(random.random((customers, 2))).query(random.random((sales, 2)), 20)
    distance *= np.sqrt(customers) / 2
    fare, keenness = 0.5 * random.normal(size=(sales, 1)), random.normal(size=customers)
    odds = -0.3 + keenness[nearest] - 0.8 * distance + 0.5 * fare
    return table_of(nearest, 15 * np.exp(fare - distance / 4), _logistic(odds), 1)


def dense(sales, customers, seed=0):
    """Everyone in every sale, with uniform values and probabilities."""
    values, chances = np.random.default_rng([seed, sales, customers]).random((2, sales, customers))
    return table_of(np.tile(np.arange(customers), (sales, 1)), values, chances, 1)


def shifts(sales, customers, seed=0):
    """Shifts with 1 to 4 places, each open to 60 nurses who are worth the same on any."""
    random = np.random.default_rng([seed, sales, customers])
    listed = at_random(random, sales, customers, 60)
    odds = -1.8 + random.normal(size=customers)[listed] + 0.5 * random.normal(size=(sales, 1))
    odds += 0.5 * random.normal(size=listed.shape)
    values = random.uniform(120, 280, customers)[listed]
    return table_of(listed, values, _logistic(odds), random.integers(1, 5, (sales, 1)))


def flights(sales, customers, seed=0):
    """Flights with 2 to 8 upgrades and 250 passengers, of whom about one in twenty accepts."""
    random = np.random.default_rng([seed, sales, customers])
    listed = at_random(random, sales, customers, 250)
    spending = 0.5 * random.normal(size=customers)[listed] + 0.2 * random.normal(size=listed.shape)
    odds = -3.2 - spending + 0.7 * random.normal(size=customers)[listed]
    odds += 0.3 * random.normal(size=listed.shape)
    values = 200 * np.exp(spending + 0.3 * random.normal(size=(sales, 1)))
    return table_of(listed, values, _logistic(odds), random.integers(2, 9, (sales, 1)))


def long_lists(sales, customers, seed=0):
    """Everyone in every sale, with an item for each 30 of them, so that thousands get offers."""
    random, shape = np.random.default_rng([seed, sales, customers]), (sales, customers)
    values, chances = random.uniform(1, 2, shape), random.uniform(0.02, 0.2, shape)
    return table_of(np.tile(np.arange(customers), (sales, 1)), values, chances, customers // 30)


def taxi(folder):
    return pl.read_csv(folder / "taxi_dispatch.csv").with_columns(items=1)


def weapon_target(folder, name):
    """A published instance, and the total value of its sales, of which a plan falls short."""
    numbers = np.array((folder / "assignment" / f"wta_{name}.txt").read_text().split(), float)
    kinds, sales, copies = numbers[:3].astype(int)
    values, (kind, sale, chance) = numbers[3 : 3 + sales], numbers[3 + sales :].reshape(-1, 3).T
    chances = np.zeros((sales, kinds))
    chances[sale.astype(int), kind.astype(int)] = chance
    listed = np.tile(np.arange(kinds * copies), (sales, 1))
    return table_of(listed, values[:, None], np.tile(chances, copies), 1), values.sum()


def at_random(random, sales, customers, each):
    return np.array([random.choice(customers, each, replace=False) for _ in range(sales)])


def _logistic(odds):
    return 1 / (1 + np.exp(-odds))


def table_of(customers, values, probabilities, items):
    """A long table from arrays that have a row for each sale."""
    columns = np.broadcast_arrays(
        np.arange(len(customers))[:, None], customers, values, probabilities, items
    )
    names = ("sale", "customer", "value", "probability", "items")
    return pl.DataFrame({name: each.ravel() for name, each in zip(names, columns, strict=True)})
