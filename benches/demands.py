"""Demand to test and time pricing on."""

import numpy as np
from scipy.special import expit, logit

from lastcall.pricing import Exponential, Linear, Logistic, Menu

KINDS = ["logistic", "linear", "exponential", "menu"]


def logistic_parameters(size, seed=0):
    """Midpoints around 300, and scales of a tenth to three tenths of them."""
    random = np.random.default_rng(seed)
    midpoints = 300 * np.exp(0.4 * random.standard_normal(size))
    return midpoints, midpoints * random.uniform(0.1, 0.3, size)


def draw(kind, size, seed=0):
    """Curves of one family, or a menu of ten prices read off the logistic ones."""
    midpoints, scales = logistic_parameters(size, seed)
    if kind == "menu":
        prices = np.linspace(200, 2000, 10)
        return Menu(prices, expit((midpoints[:, None] - prices) / scales[:, None]))
    if kind == "linear":
        return Linear(midpoints - 3 * scales, midpoints + 3 * scales)
    return Logistic(midpoints, scales) if kind == "logistic" else Exponential(midpoints)


def through(values, probabilities):
    """Logistic curves through a list's own values and probabilities, with scales of a fifth."""
    return Logistic(values * (1 + logit(np.clip(probabilities, 1e-9, 1 - 1e-9)) / 5), values / 5)


def chances(demand, prices):
    """Each customer's chance of accepting their price, from the definitions; 0 for NaN."""
    match demand:
        case Logistic():
            found = expit((demand.midpoint - prices) / demand.scale)
        case Linear():
            found = np.clip((demand.high - prices) / (demand.high - demand.low), 0, 1)
        case Exponential():
            found = np.exp(-np.maximum(prices, 0) / demand.mean)
        case Menu():
            found = np.nansum(demand.probabilities * (demand.prices == prices[:, None]), axis=1)
    return np.nan_to_num(found)
