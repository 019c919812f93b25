"""Campaigns played out in exact fractions: every set who accept, in every order of reply."""

from fractions import Fraction
from functools import cache
from itertools import combinations, permutations
from math import factorial
from typing import NamedTuple

import numpy as np

from tests.oracles import outcomes


class Person(NamedTuple):
    value: float
    probability: float
    offer_cost: float = 0.0
    turn_away_cost: float = 0.0
    priority: float = 0.0
    quantity: int = 1


class Outcome(NamedTuple):
    gross_revenue: Fraction
    paid_for_offers: Fraction
    paid_for_turn_aways: Fraction
    expected_turned_away: Fraction

    @property
    def revenue(self):
        return self.gross_revenue - self.paid_for_offers - self.paid_for_turn_aways


def _serve(replies, items, rule):
    """What is earned, what is owed, and how many get nothing."""
    earned = owed = refused = 0
    for person in sorted(replies, key=lambda person: -person.priority):
        if person.quantity <= items:
            earned, items = earned + Fraction(person.value), items - person.quantity
        else:
            owed, refused = owed + Fraction(person.turn_away_cost), refused + 1
            items = 0 if rule == "stop" else items
    return np.array([earned, owed, refused], object)


@cache
def _mean_over_replies(accept, items, rule):
    total = sum(_serve(replies, items, rule) for replies in permutations(accept))
    return total * Fraction(1, factorial(len(accept)))


@cache
def play(people, items, rule="skip"):
    """The outcome of an offer to all of `people`."""
    earned, owed, refused = sum(
        chance * _mean_over_replies(marked(people, accepts), items, rule)
        for accepts, chance in outcomes([person.probability for person in people])
    )
    return Outcome(earned, sum(Fraction(each.offer_cost) for each in people), owed, refused)


def marked(people, marks):
    return tuple(person for person, mark in zip(people, marks, strict=True) if mark)


def subsets(places, most=None):
    sizes = range(1 + min(len(places), len(places) if most is None else most))
    return (subset for size in sizes for subset in combinations(places, size))


def wave_and_after(people, wave, items, later):
    """The figures of `wave`, plus those that `later` gives for the items that it leaves."""
    sent = tuple(people[place] for place in wave)
    figures = np.array(play(sent, items), object)
    for accepts, chance in outcomes([person.probability for person in sent]):
        if chance and sum(accepts) < items:
            figures = figures + chance * np.array(later(items - sum(accepts)), object)
    return Outcome(*figures)


@cache
def best_policy(people, left, items, rounds, cap):
    """The outcome of the best waves out of the places that are `left`."""
    if not rounds:
        return Outcome(0, 0, 0, 0)

    def send(wave):
        rest = tuple(place for place in left if place not in wave)
        return wave_and_after(
            people, wave, items, lambda items: best_policy(people, rest, items, rounds - 1, cap)
        )

    return max(map(send, subsets(left, cap)), key=lambda outcome: outcome.revenue)
