"""Tests of a series of VaR exceptions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, chdtrc, xlogy

from riskbudget.domain.arrays import Mask


@dataclass(frozen=True)
class Verdict:
    kupiec_p: float
    christoffersen_p: float
    zone: str


def judge(exceptions: Mask, probability: float) -> Verdict:
    """Kupiec's test of the count, Christoffersen's of independence (each against χ²(1)), and the Basel zone."""
    hits, count = int(exceptions.sum()), len(exceptions)
    coverage = _likelihood(exceptions) - _likelihood(exceptions, probability)
    before, after = exceptions[:-1], exceptions[1:]
    independence = (
        _likelihood(after[before]) + _likelihood(after[~before]) - _likelihood(after)
    )
    at_most = bdtr(hits, count, probability)
    zone = "green" if at_most < 0.95 else "yellow" if at_most < 0.9999 else "red"
    return Verdict(
        float(chdtrc(1, max(2 * coverage, 0))),
        float(chdtrc(1, max(2 * independence, 0))),
        zone,
    )


def _likelihood(events: Mask, probability: float | None = None) -> float:
    """The Bernoulli log-likelihood, by default at its maximum."""
    hits, count = np.count_nonzero(events), len(events)
    chance = hits / max(count, 1) if probability is None else probability
    return float(xlogy(hits, chance) + xlogy(count - hits, 1 - chance))
