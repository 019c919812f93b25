"""Campaign rules of a size that suits a list."""

from functools import partial

import numpy as np

import lastcall

RULES = ("cap", "offer_cost", "turn_away_cost", "own_offer_costs", "own_turn_away_costs")


def sized(names, blind, offers, size):
    """The rules in `names`, which a + joins, for a plan that sends so many `offers` without any."""
    random = np.random.default_rng(5)
    spread = 2 * random.random(size)
    offer_cost, turn_away_cost = 0.05 * blind.revenue / offers, blind.revenue / blind.items / 2
    rules = {
        "cap": {"max_offers": max(blind.items + 1, offers // 2)},
        "offer_cost": {"offer_cost": offer_cost},
        "turn_away_cost": {"turn_away_cost": turn_away_cost},
        "own_offer_costs": {"offer_cost": offer_cost * spread},
        "own_turn_away_costs": {"turn_away_cost": turn_away_cost * spread},
        "priority": {"priority": random.random(size)},
        "tiers": {"priority": random.integers(3, size=size)},
    }
    return {key: each for name in names.split("+") if name for key, each in rules[name].items()}


def ruled(names, *sale, items, solve=lastcall.solve):
    """A call of `solve` under some rules, which are sized by its plan without any."""
    blind = solve(*sale, items=items)
    offer = blind.offer if hasattr(blind, "offer") else blind.next_offer()
    rules = sized(names, blind, max(offer.sum(), 1), len(offer))
    return partial(solve, *sale, items=items, **rules)
