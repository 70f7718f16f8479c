"""A courier's minutes in the store, split into loading and waiting for the goods.

The split decides the fleet. Loading keeps a courier there however late they come, while goods are
prepared from the moment of the order, so whoever comes later waits less for them.
"""

from typing import NamedTuple

import numpy as np

from sdd_gym.support.arrays import Floats

MINUTES = np.arange(121.0)  # later arrivals and longer stays count as the last of these
CLEARLY = 8.0  # the gain in log-likelihood from which goods count as taking time
SLIPS = 1e-4  # the chance of any stay at all, so that a few odd ones do not decide
LEAST_DEVIATION = 0.4  # minutes; rounding alone spreads the stays so much


class Split(NamedTuple):
    loading_time: float
    preparation_time: float
    preparation_spread: float


def split_of(arrivals: Floats, stays: Floats) -> Split:
    """The likeliest split, for couriers who came `arrivals` minutes after the order.

    A stay is the rest of a lognormal preparation, if any is left, and then a lognormal loading.
    """
    from scipy.optimize import minimize

    edges = np.append(MINUTES - 0.5, np.inf)
    counts = np.histogram2d(arrivals, stays, (edges, edges))[0]

    def surprise(logarithms: Floats) -> float:
        loading, loading_spread, *preparation = np.exp(np.clip(logarithms, -4, 5))
        spread = np.hypot(loading_spread, LEAST_DEVIATION / loading)
        loadings = np.diff(_below(edges, loading, spread))
        later = np.subtract.outer(MINUTES, MINUTES).astype(int).T
        chances = _waits(*preparation) @ np.where(later >= 0, loadings[later], 0)
        return float(-(counts * np.log(chances + SLIPS)).sum())

    stay, done = max(float(stays.mean()), 0.5), float((arrivals + stays).mean()) + 0.5
    guesses = [
        [stay, 0.4],
        *([share * stay, 0.3, done - share * stay, 0.3] for share in (0.2, 0.7)),
    ]
    alone, *others = (
        minimize(
            surprise, np.log(guess), method="Nelder-Mead", options={"xatol": 0.01, "fatol": 0.05}
        )
        for guess in guesses
    )
    best = min(others, key=lambda one: one.fun)
    if best.fun > alone.fun - CLEARLY:
        return Split(float(stays.mean()), 0.0, 0.0)
    mean, spread = np.exp(np.clip(best.x[2:], -4, 5)).tolist()
    waiting = counts.sum(axis=1) @ _waits(mean, spread) @ MINUTES / len(stays)
    return Split(max(float(stays.mean() - waiting), 0.0), mean, spread)


def _waits(mean: float = 0.0, spread: float = 0.0) -> Floats:
    """The chance of each wait for the goods, in a row for each minute of arrival."""
    if not mean:
        return np.tile(MINUTES == 0, (len(MINUTES), 1)).astype(float)
    ready = _below(np.arange(0.5, 2 * len(MINUTES), dtype=np.float64), mean, spread)
    chances: Floats = np.diff(ready[np.add.outer(MINUTES, MINUTES).astype(int)], prepend=0)
    return chances


def _below(minutes: Floats, mean: float, spread: float) -> Floats:
    """The chance that a lognormal time is below each of these."""
    from scipy.special import ndtr

    variance = np.log1p(spread**2)
    scores = (np.log(np.maximum(minutes, 1e-9) / mean) + variance / 2) / np.sqrt(variance)
    return np.asarray(ndtr(scores))
