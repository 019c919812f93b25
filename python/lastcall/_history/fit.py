"""The fitted model, and what it says of new offers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lastcall import _core
from lastcall._history import curve
from lastcall._history.offers import CUSTOMER, Features, Known, Offers
from lastcall._history.terms import Design, Term, positions, term_for
from lastcall._model.checks import Floats
from lastcall._model.errors import bad_argument
from lastcall._model.formatting import count
from lastcall._model.groups import Groups
from lastcall._model.times import Delays, as_timedeltas, replied

LEAST_OFFERS, LEAST_OF_EACH = 100, 20
"""With 20 acceptances, even the mean chance has a standard error of over a fifth of itself."""
LEAST_SALES = 3
"""Fewer cannot tell a spread from the mean chance, so the spread is then the prior's."""
MOST_FEATURES = 30
"""The time of a fit grows with their square."""

# Standard deviations in log-odds before the log is seen. The spread is about that of a real log of
# coupons. A number is expected to bend its line less than a label moves its customers.
_OF_CUSTOMERS, PRIOR_SPREAD, _OF_LABELS, _OF_BENDS = 1.0, 0.4, 0.5, 0.2
_MOST_LEVELS = 32
"""A label with more is fitted as the customers are, which takes no time for each pair of levels."""
_SAMPLE = 2_000
"""So many offers tell a mean over all of them to about 1%."""


@dataclass(frozen=True)
class Fit:
    """Models are pickled with these fields, so they hold plain data."""

    terms: dict[str, Term]
    """The features that have coefficients."""
    coefficients: Floats
    covariance: Floats
    factors: dict[str, tuple[Term, Floats, Floats]]
    """The others, each with the mean and the variance of its levels' effects."""
    sale_variance: float
    """Of the effect of a new sale. With too few sales to tell, it is in no chance, and is 0."""
    damping: float
    """How much of a shock reaches the log-odds of a mean chance. What is unknown of a customer
    flattens their response to it."""
    delays: Delays | None
    usual_window: float
    offers: int
    accepted: int
    sales: int

    @property
    def spread(self) -> float:
        return self.damping * self.sale_variance**0.5 or PRIOR_SPREAD

    def probabilities(self, features: Features, run: _core.Limits) -> Floats:
        """Each row's chance of ever accepting in a new sale, as a mean over all that is unknown."""
        return self._chances(features, 0.0, self.sale_variance, run)

    def _chances(
        self, features: Features, mean: float, variance: float, run: _core.Limits
    ) -> Floats:
        """The chances in a sale whose own effect has this `mean` and `variance`."""
        rows = len(features[CUSTOMER])
        means, variances = np.full(rows, mean), np.full(rows, variance)
        for name, (term, effects, uncertainties) in self.factors.items():
            levels = positions(term, features[name])
            means += effects[levels]
            variances += uncertainties[levels]
        for name, term in self.terms.items():
            # Unless the log has some too, a blank could be any number. Scores have a variance of 1.
            if "knots" in term and not term["has_blanks"]:
                variances += np.isnan(features[name]) * self.slope(name) ** 2
        design = Design.of(self.terms, features, rows)
        return _core.mean_chances(run, design, self.coefficients, self.covariance, means, variances)

    def unseen(self, features: Features) -> dict[str, int]:
        """For each feature, how many rows have a label or a number beyond those of the log."""
        found = {}
        for name, term in (self.terms | {n: each[0] for n, each in self.factors.items()}).items():
            column = features[name]
            if "span" in term:
                low, high = term["span"]
                found[name] = np.count_nonzero((column < low) | (column > high))
            else:
                found[name] = np.count_nonzero(positions(term, column) == len(term["codes"]))
        return {name: int(rows) for name, rows in found.items()}

    def slope(self, name: str) -> float:
        """What a standard deviation more of a number adds to the log-odds, by and large."""
        before = list(self.terms.values())[: list(self.terms).index(name)]
        return float(self.coefficients[1 + sum(1 + len(term["scores"]) for term in before)])

    def shared_errors(self, features: Features, groups: Groups, run: _core.Limits) -> Floats:
        """For each of the `groups` of rows, the variance of the model's error in all its rows."""
        design = Design.of(self.terms, features, groups.size)
        variances = _core.shared_variances(groups, run, design, self.covariance)
        sizes = groups.tally()
        for name, (term, _, uncertainties) in self.factors.items():
            if name != CUSTOMER:
                alike = groups.split(features[name] + 1)
                owners, levels = groups.numbers[alike.firsts], positions(term, features[name])
                own = (alike.tally() / sizes[owners]) ** 2 * uncertainties[levels[alike.firsts]]
                variances += np.bincount(owners, own, groups.count)
        return self.damping**2 * variances

    def replied(self, within: Floats | float) -> Floats:
        """The share of the acceptances that come in so much time. With no curve, all do."""
        if self.delays is None:
            return np.ones(np.shape(within))
        return replied(self.delays.after, self.delays.share, within)


def fit(known: Known, run: _core.Limits) -> Fit:
    guess = curve.first_guess(known)
    # Without delays, there is no telling how much an offer that is still open may yet bring.
    is_heard = (known.waited > 0) | known.has_reply | known.is_closed
    counts = is_heard if len(guess.after) else known.is_settled
    offers, is_yes, has_reply = (
        known.offers.only(counts),
        known.is_yes[counts],
        known.has_reply[counts],
    )
    size, accepted = offers.sales.size, int(is_yes.sum())
    _check_enough(size, accepted)

    terms = {name: term_for(column) for name, column in offers.features.items()}
    is_large = {n: n == CUSTOMER or len(t["scores"]) > _MOST_LEVELS for n, t in terms.items()}
    large = {name: terms.pop(name) for name in is_large if is_large[name]}
    factors = [
        (positions(term, offers.features[name]), len(term["codes"]), _prior(name, term))
        for name, term in large.items()
    ]
    if has_spread := offers.sales.count >= LEAST_SALES:
        factors.append((offers.sales.numbers, offers.sales.count, PRIOR_SPREAD))
    is_timed = ~np.isnan(known.delay[counts])
    found = _core.fit_history(
        run,
        Design.of(terms, offers.features, size),
        outcomes=(2 * has_reply - is_yes + 4 * is_timed).astype(np.uint8),
        positions=guess.positions[counts],
        priors=[_prior(*each) for each in terms.items()],
        factors=factors,
        shares=guess.shares,
    )
    delays = None
    if len(guess.after):
        delays = _delays(guess.after, found, int(is_timed.sum()), on_clock=offers.on_clock)
    effects = zip(large.items(), found["effects"], strict=False)
    undamped = Fit(
        terms,
        found["coefficients"],
        found["covariance"],
        {n: (term, means, variances) for (n, term), (means, variances) in effects},
        sale_variance=float(found["effects"][-1][1][-1]) if has_spread else 0.0,
        damping=1.0,
        delays=delays,
        usual_window=known.usual_window or np.inf,
        offers=size,
        accepted=accepted,
        sales=offers.sales.count,
    )
    return replace(undamped, damping=_damping(undamped, offers, run))


def _damping(fit: Fit, offers: Offers, run: _core.Limits) -> float:
    """The slope of the offers' mean chance in a shock, over that of chances which are known."""
    step, sample = 0.01, np.linspace(0, offers.sales.size - 1, _SAMPLE).astype(np.intp)
    rows = {name: column[np.unique(sample)] for name, column in offers.features.items()}
    low, high = (fit._chances(rows, shock, 0.0, run) for shock in (0.0, step))
    return float((high - low).sum() / step / (high * (1 - low)).sum())


def _delays(after: Floats, found: dict[str, Any], replies: int, *, on_clock: bool) -> Delays:
    """The curve that was `found` at the knots `after`, with no more of them than it needs."""
    kept = np.array(curve.corners(np.r_[0, after], found["shares"], replies)[1:])
    knots = as_timedeltas(np.maximum(after[kept - 1], 1e-6)) if on_clock else after[kept - 1]
    is_last = np.r_[knots[1:] > knots[:-1], True]  # Two may fall in one microsecond.
    return Delays(knots[is_last], found["shares"][kept][is_last], found["declining"])


def _check_enough(offers: int, accepted: int) -> None:
    if offers < LEAST_OFFERS or min(accepted, offers - accepted) < LEAST_OF_EACH:
        has = f"It has {count(offers, 'offer')} that could be answered, with {accepted:,} accepted"
        needs = f"At least {LEAST_OFFERS} offers are needed"
        needs += f", with {LEAST_OF_EACH} accepted and {LEAST_OF_EACH} not"
        raise bad_argument("log", f"has too little history to learn from. {has}. {needs}")


def _prior(name: str, term: Term) -> float:
    return _OF_CUSTOMERS if name == CUSTOMER else _OF_LABELS if "codes" in term else _OF_BENDS
