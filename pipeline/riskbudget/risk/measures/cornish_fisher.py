"""Cornish–Fisher VaR and ES (Qian), in O(TN): no co-skewness matrix is formed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskbudget.domain.arrays import Matrix, Sparse, Vector
from riskbudget.risk.arithmetic import centred, ratio
from riskbudget.risk.measures.definition import HistoryMethod, Measure
from riskbudget.risk.measures.function import (
    ROUNDING,
    Risk,
    RiskFunction,
    Tail,
    UnitRisks,
)

_VALID_RANGE = 4
"""The expansion is trusted if it rises over this many deviations on either side."""


class CornishFisherMethod(HistoryMethod):
    """With the skewness s and the excess kurtosis k of the portfolio's past returns:

    z̃ = z + (z² − 1)s/6 + (z³ − 3z)k/24 − (2z³ − 5z)s²/36
    VaR = −wᵀμ − z̃σ
    ES = −wᵀμ + σφ(z)/(1 − c)·(1 + zs/6 + (z² − 1)k/24 − (2z² − 1)s²/36)
    """

    name = "cornish-fisher"
    label = "Cornish–Fisher"
    sentence = "It corrects a bell curve for the skew and fat tails of past returns"
    why_unreliable = (
        "its skewness and kurtosis are outside the range of the "
        "Cornish–Fisher expansion"
    )

    def from_history(
        self, measure: Measure, returns: Matrix, periods: float
    ) -> "CornishFisher":
        """Return the risk function on `returns` (T × N), over so many `periods`."""
        means = np.zeros(returns.shape[1])
        if measure.counts_mean:
            means = returns.mean(axis=0)
        return CornishFisher(returns, means, Expansion.of(measure.tail), periods)


@dataclass(frozen=True)
class Expansion:
    """The coefficients of the loss in deviations, as a polynomial in s and k."""

    constant: float
    of_skewness: float
    of_kurtosis: float
    of_squared_skewness: float

    @classmethod
    def at_quantile(cls, z: float) -> "Expansion":
        """Return the coefficients of −z̃."""
        return cls(
            constant=-z,
            of_skewness=-(z**2 - 1) / 6,
            of_kurtosis=-(z**3 - 3 * z) / 24,
            of_squared_skewness=(2 * z**3 - 5 * z) / 36,
        )

    @classmethod
    def of(cls, tail: Tail) -> "Expansion":
        """Return the coefficients for VaR, or for ES: the mean of −z̃ over the tail."""
        z = tail.z
        if not tail.is_shortfall:
            return cls.at_quantile(z)
        normal = tail.normal_multiple
        return cls(
            constant=normal,
            of_skewness=normal * z / 6,
            of_kurtosis=normal * (z**2 - 1) / 24,
            of_squared_skewness=-normal * (2 * z**2 - 1) / 36,
        )

    def __call__(self, skewness: Vector, kurtosis: Vector) -> Vector:
        """Return the loss in deviations, at each skewness and excess kurtosis."""
        return (
            self.constant
            + self.of_skewness * skewness
            + self.of_kurtosis * kurtosis
            + self.of_squared_skewness * skewness**2
        )


class Moments(NamedTuple):
    """σ, s and k over the horizon, for each series."""

    deviation: Vector
    skewness: Vector
    kurtosis: Vector


def moments_of(series: Matrix, periods: float) -> Moments:
    """Return σ·√h, s/√h and k/h of centred returns (T, or T × G), over h `periods`.

    The variance divides by T − 1 and the higher moments by T, as in R's
    PerformanceAnalytics. A constant series has no skewness or excess kurtosis.
    """
    count = len(series)
    squares = np.square(series)
    variance = squares.sum(axis=0) / (count - 1)
    third = np.einsum("t...,t...->...", squares, series) / count
    fourth = np.einsum("t...,t...->...", squares, squares) / count
    skewness = np.nan_to_num(ratio(third, variance**1.5))
    kurtosis = np.nan_to_num(ratio(fourth, variance**2) - 3)
    return Moments(
        deviation=np.sqrt(variance * periods),
        skewness=skewness / periods**0.5,
        kurtosis=kurtosis / periods,
    )


def quantile_polynomial(skewness: float, kurtosis: float) -> Vector:
    """Return the coefficients of z̃ as a cubic in z, highest power first."""
    cubic = kurtosis / 24 - skewness**2 / 18
    square = skewness / 6
    linear = 1 - kurtosis / 8 + 5 * skewness**2 / 36
    return np.array([cubic, square, linear, -skewness / 6])


def is_quantile(skewness: float, kurtosis: float) -> bool:
    """Return whether z̃ rises all the way from z = −4 to 4, as a quantile must."""
    cubic, square, linear, _ = quantile_polynomial(skewness, kurtosis)
    # The slope is a parabola, so it is least at an end or at its vertex.
    candidates = [-_VALID_RANGE, _VALID_RANGE]
    if cubic > 0:
        vertex = -square / (3 * cubic)
        candidates.append(min(max(vertex, -_VALID_RANGE), _VALID_RANGE))
    return all(3 * cubic * z**2 + 2 * square * z + linear > 0 for z in candidates)


@dataclass(frozen=True)
class CornishFisher(RiskFunction):
    """R = σ·`expansion`(s, k) − h·wᵀμ, over h `periods` of `returns` (T × N).

    `means` is μ (N), of one period; zeros if the mean does not count.
    """

    returns: Matrix
    means: Vector
    expansion: Expansion
    periods: float

    def __call__(self, weights: Vector) -> Risk:
        """Return R, and the marginals Xᵀ(∂R/∂r) − hμ, for the past returns r = Xw."""
        series = centred(self.returns @ weights)
        drift = self.periods * self.means
        moments = moments_of(series, self.periods)
        if moments.deviation <= ROUNDING * np.abs(weights).sum():
            return Risk(-float(weights @ drift), marginal=-drift)

        multiple = self.expansion(moments.skewness, moments.kurtosis)
        return Risk(
            total=float(moments.deviation * multiple - weights @ drift),
            marginal=self._slope_by_date(series, moments) @ self.returns - drift,
            valid=is_quantile(float(moments.skewness), float(moments.kurtosis)),
        )

    def standalone(self, parts: Sparse) -> Vector:
        """Return R (G) for each row of `parts` (G × N)."""
        series = centred((parts @ self.returns.T).T)
        deviation, skewness, kurtosis = moments_of(series, self.periods)
        drift = self.periods * (parts @ self.means)
        return np.asarray(deviation * self.expansion(skewness, kurtosis) - drift)

    @cached_property
    def unit_risks(self) -> UnitRisks:
        """Return R of each instrument. Going short turns the mean and the skewness."""
        deviation, skewness, kurtosis = moments_of(centred(self.returns), self.periods)
        drift = self.periods * self.means
        return UnitRisks(
            long=deviation * self.expansion(skewness, kurtosis) - drift,
            short=deviation * self.expansion(-skewness, kurtosis) + drift,
        )

    def _slope_by_date(self, series: Vector, moments: Moments) -> Vector:
        """Return ∂(σ·expansion)/∂rₜ (T), for the centred past returns r.

        It is expansion·∂σ + σ·(∂expansion/∂s·∂s + ∂expansion/∂k·∂k).
        """
        deviation, skewness, kurtosis = moments
        count = len(series)
        root = self.periods**0.5
        standard = series * root / deviation

        # ∂σ, σ·∂s and σ·∂k, each over √h.
        of_deviation = standard / (count - 1)
        of_third = standard**2 / (count * root)
        of_skewness = 3 * (of_third - skewness * of_deviation)
        of_fourth = standard**2 * standard / (count * self.periods)
        of_kurtosis = 4 * (of_fourth - (kurtosis + 3 / self.periods) * of_deviation)

        expansion = self.expansion
        by_skewness = (
            expansion.of_skewness + 2 * expansion.of_squared_skewness * skewness
        )
        slopes = root * (
            expansion(skewness, kurtosis) * of_deviation
            + by_skewness * of_skewness
            + expansion.of_kurtosis * of_kurtosis
        )
        # Centring these T figures has the effect of centring X, and saves a copy of it.
        return np.asarray(slopes - slopes.mean())
