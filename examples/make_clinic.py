"""Write `waiting.csv` and `offers.csv`: a synthetic clinic's waiting list, and its past offers.

Nobody in them is real. A cancelled slot is texted to six patients every ten minutes, and the first
to accept closes the other offers. Those who live near accept more often, and so does everyone for
an afternoon slot.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

PATIENTS, WAITING, SLOTS = 80, 40, 150
BATCH, EVERY, DEADLINE = 6, 10, 120
AFTER, SHARE = [0, 1, 5, 15, 60, 180], [0, 0.3, 0.55, 0.7, 0.88, 1]


def clinic() -> tuple[pl.DataFrame, pl.DataFrame]:
    random = np.random.default_rng(2026)
    distance = np.round(random.lognormal(1.8, 0.7, PATIENTS), 1)
    log_odds = -1.4 - 0.8 * np.log(distance) + random.normal(0, 0.9, PATIENTS)
    patients = pl.DataFrame(
        {
            "customer": [f"P{number:02}" for number in range(1, PATIENTS + 1)],
            "value": 10 * random.integers(6, 25, PATIENTS),
            "distance": distance,
        }
    )
    offers = []
    for number in range(SLOTS):
        slot, hour = ("morning", 8) if random.random() < 0.5 else ("afternoon", 13)
        start = datetime(2026, 5, 1, hour) + timedelta(days=number)
        asked = random.permutation(PATIENTS)[: BATCH * 5]
        shift = 0.5 * (slot == "afternoon") + random.normal(0, 0.4)
        says_yes = random.logistic(size=len(asked)) < log_odds[asked] + shift
        says_no = ~says_yes & (random.random(len(asked)) < 0.3)
        sent = EVERY * (np.arange(len(asked)) // BATCH)
        replied = sent + np.interp(random.random(len(asked)), SHARE, AFTER)
        closed = replied[says_yes].min(initial=DEADLINE)
        for at in np.flatnonzero(sent < closed):
            has_reply = (says_yes[at] or says_no[at]) and replied[at] <= closed
            end = start + timedelta(seconds=round(60 * (replied[at] if has_reply else closed)))
            offers.append(
                {"sale": f"S{number + 1:03}", "slot": slot}
                | patients.drop("value").row(asked[at], named=True)
                | {
                    "sent_at": start + timedelta(minutes=int(sent[at])),
                    "outcome": ("accepted" if says_yes[at] else "declined") if has_reply else None,
                    "replied_at": end if has_reply else None,
                    "closed_at": None if has_reply else end,
                }
            )
    return patients.head(WAITING).with_columns(slot=pl.lit("afternoon")), pl.DataFrame(offers)


if __name__ == "__main__":
    for name, table in zip(("waiting.csv", "offers.csv"), clinic(), strict=True):
        table.write_csv(Path(__file__).with_name(name), datetime_format="%Y-%m-%d %H:%M:%S")
