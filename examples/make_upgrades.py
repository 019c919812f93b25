"""Write `upgrades.csv`: synthetic passengers who could be offered an upgrade.

Nobody in it is real. Those who would pay more are less likely to accept, with some noise.
"""

from pathlib import Path

import numpy as np
import polars as pl

PASSENGERS = 60


def upgrades() -> pl.DataFrame:
    random = np.random.default_rng(2010)
    value = 5 * np.round(random.lognormal(np.log(180), 0.5, PASSENGERS) / 5)
    log_odds = -0.5 - 1.2 * np.log(value / 180) + random.normal(0, 0.7, PASSENGERS)
    return pl.DataFrame(
        {
            "customer": [f"P{number:02}" for number in range(1, PASSENGERS + 1)],
            "value": value.astype(int),
            "probability": np.round(1 / (1 + np.exp(-log_odds)), 2),
            "flight": random.choice(["LC101", "LC205", "LC330"], PASSENGERS),
            "gold": np.where(random.random(PASSENGERS) < 0.08, "yes", "no"),
            "opted_out": np.where(random.random(PASSENGERS) < 0.1, "yes", "no"),
        }
    ).with_columns(opted_out=pl.when(gold="yes").then(pl.lit("no")).otherwise("opted_out"))


if __name__ == "__main__":
    upgrades().write_csv(Path(__file__).with_name("upgrades.csv"))
