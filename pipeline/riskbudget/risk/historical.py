"""VaR and ES read off scenarios: past returns, or draws from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import betainc

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.risk.measure import Risk, Tail


def rank_weights(tail: Tail, count: int, smooth: bool = False) -> Vector:
    """The weight of each of `count` scenarios, worst first.

    VaR is the linearly interpolated quantile or, if `smooth`, Harrell and Davis's. ES is the mean of the worst
    (1 − c)T, the last one counted fractionally.
    """
    ranks, probability = np.arange(count, dtype=np.float64), tail.probability
    if tail.kind == "es":
        size = round(probability * count, 9)
        return np.clip(size - ranks, 0, 1) / size
    if smooth:
        shape = (count + 1) * probability, (count + 1) * tail.confidence
        return np.asarray(
            np.diff(betainc(*shape, np.arange(count + 1) / count)), dtype=np.float64
        )
    return np.asarray(
        np.maximum(1 - np.abs(ranks - round(probability * (count - 1), 9)), 0)
    )


@dataclass(frozen=True)
class Historical:
    """−(`scale`·qᵀsort(Xw) + wᵀ`drift`), for scenarios X (T × N) and rank weights q. The same q gives the marginals."""

    scenarios: Matrix
    ranks: Vector
    scale: float
    drift: Vector

    @classmethod
    def of(
        cls, returns: Matrix, ranks: Vector, horizon: float = 1, mean: bool = True
    ) -> "Historical":
        """Stretches the distance from the mean by √h, and the mean by h, or to zero."""
        return cls(
            returns,
            ranks,
            horizon**0.5,
            returns.mean(axis=0) * (horizon * mean - horizon**0.5),
        )

    @cached_property
    def units(self) -> tuple[Vector, Vector]:
        ordered = np.sort(self.scenarios, axis=0)
        worst, best = self.ranks @ ordered, self.ranks[::-1].copy() @ ordered
        return -self.scale * worst - self.drift, self.scale * best + self.drift

    def __call__(self, weights: Vector) -> Risk:
        counted = np.flatnonzero(self.ranks)
        dates = np.argsort(self.scenarios @ weights, kind="stable")[counted]
        marginal = (
            -self.scale * (self.ranks[counted] @ self.scenarios[dates]) - self.drift
        )
        total = float(weights @ marginal)
        return Risk(
            total if abs(total) > 1e-15 * np.abs(weights).sum() else 0.0, marginal
        )

    def alone(self, parts: Sparse) -> Vector:
        return np.asarray(
            -self.scale * (np.sort(parts @ self.scenarios.T, axis=1) @ self.ranks)
            - parts @ self.drift
        )


def bootstrap(returns: Matrix, periods: int, draws: int, seed: int) -> Matrix:
    """`draws` × N returns, each compounded over `periods` whole dates drawn with replacement (Chow and Kritzman)."""
    dates = np.random.default_rng(seed).integers(len(returns), size=draws * periods)
    starts = np.arange(draws + 1) * periods
    counts = sparse.csr_array(
        (np.ones(len(dates)), dates, starts), shape=(draws, len(returns))
    )
    # The floor keeps the logarithm of a total loss finite.
    return np.asarray(np.expm1(counts @ np.log(np.maximum(1 + returns, 1e-300))))


def compounded(returns: Matrix, periods: int) -> Matrix:
    """Returns over whole, non-overlapping spans of `periods` dates, counted back from the last."""
    if periods == 1:
        return returns
    spans = len(returns) // periods
    whole = returns[len(returns) - spans * periods :].reshape(
        spans, periods, returns.shape[1]
    )
    return np.asarray(np.prod(1 + whole, axis=1) - 1)
