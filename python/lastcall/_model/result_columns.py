"""Results are added to the user's table. They replace our own earlier ones, and never theirs."""

from collections.abc import Callable, Collection, Sequence
from itertools import count
from typing import Any

from lastcall._model.opt_outs import BARRED

_AFTER_OFFER = {"offer", "price", "probability", "win_probability"}
_BESIDE_OFFER = {"win_probability", BARRED}


def from_earlier_run(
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
        if _BESIDE_OFFER & set(after) or is_a_round or list(after) == list(results) == ["offer"]:
            ours |= _AFTER_OFFER & set(after)
    return ours


def kept_name(name: str, taken: Collection[Any]) -> str:
    """The name under which the user's column makes way for a result."""
    names = (f"{name}_original" + f"_{number}" * (number > 1) for number in count(1))
    return next(each for each in names if each not in taken)
