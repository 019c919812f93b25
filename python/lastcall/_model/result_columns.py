"""Results are added to the user's table. They replace our own earlier ones, and never theirs."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np

from lastcall._model.opt_outs import BARRED

_AFTER_OFFER = {"offer", "price", "probability", "win_probability"}
_BESIDE_OFFER = {"win_probability", BARRED}


def make_way(
    names: Sequence[Any],
    results: Mapping[str, Any],
    rows: int,
    *,
    is_boolean: Callable[[Any], bool],
    inputs: Collection[Any],
    heading: Callable[[Any], Any] = lambda name: name,
) -> tuple[dict[str, Any], dict[str, str]]:
    """The results to add to a table with these column `names`, and the columns to rename first.

    Any other column with a result's name is from an earlier run, and is replaced. The `inputs` of
    this run never are. Two names clash if they have the same `heading`.
    """
    ours = _from_earlier_run(names, results, is_boolean) - set(inputs)
    added = dict(results)
    if "offer" in results and "win_probability" in ours - results.keys():
        # The chances of an earlier plan must not stay beside the new offers.
        added["win_probability"] = np.full(rows, np.nan)
    taken = set(map(heading, added))
    clashes = [name for name in names if heading(name) in taken]
    return added, {name: _kept_name(name, names) for name in clashes if name not in ours}


def _from_earlier_run(
    names: Sequence[Any], results: Collection[str], is_boolean: Callable[[Any], bool]
) -> set[str]:
    """Which of the columns with these `names` an earlier run has added.

    A user may well have a column `offer`. Ours holds true and false, and has our other columns
    after it or, where the new `results` have no others, stands last. A user may also have a column
    `contacted`, so that one counts only right after it, where a round puts it.
    """
    lists = {name for name in results if name == "best_offer" or name.startswith("offer_")}
    ours = {name for name in names if name in lists and is_boolean(name)}
    if "offer" in names and is_boolean("offer"):
        after = names[names.index("offer") :]
        is_a_round = list(after[:2]) == ["offer", "contacted"]
        if "send_at" in results and list(after[:2]) == ["offer", "send_at"]:
            ours |= set(after[: 4 if list(after[2:4]) == ["standby_at", "withdraw"] else 2])
        if _BESIDE_OFFER & set(after) or is_a_round or list(after) == list(results) == ["offer"]:
            ours |= _AFTER_OFFER & set(after)
    return ours


def _kept_name(name: str, taken: Collection[Any]) -> str:
    """The name under which the user's column makes way for a result."""
    names = (f"{name}_original" + f"_{number}" * (number > 1) for number in count(1))
    return next(each for each in names if each not in taken)
