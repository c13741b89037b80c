"""Cornish–Fisher VaR and ES (Qian), in O(TN): the gradient needs only Xᵀr, Xᵀr² and Xᵀr³."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Matrix, Sparse, Vector, centred, ratio
from riskbudget.risk.measure import Risk, Tail


@dataclass(frozen=True)
class Expansion:
    """The multiple of σ as a polynomial in skewness s and excess kurtosis k: a + b·s + c·k + d·s²."""

    a: float
    b: float
    c: float
    d: float

    @classmethod
    def at_quantile(cls, z: float) -> "Expansion":
        return cls(-z, -(z**2 - 1) / 6, -(z**3 - 3 * z) / 24, (2 * z**3 - 5 * z) / 36)

    @classmethod
    def of(cls, tail: Tail) -> "Expansion":
        z, normal = tail.z, tail.normal_multiple
        if tail.kind == "var":
            return cls.at_quantile(z)
        return cls(
            normal,
            normal * z / 6,
            normal * (z**2 - 1) / 24,
            -normal * (2 * z**2 - 1) / 36,
        )

    def __call__(self, skewness: Vector, kurtosis: Vector) -> Vector:
        return self.a + self.b * skewness + self.c * kurtosis + self.d * skewness**2


def quantile_polynomial(skewness: float, kurtosis: float) -> Vector:
    """z̃ as a cubic in z, highest power first."""
    s, k = skewness, kurtosis
    return np.array([k / 24 - s**2 / 18, s / 6, 1 - k / 8 + 5 * s**2 / 36, -s / 6])


def is_quantile(skewness: float, kurtosis: float) -> bool:
    """Whether z̃ rises all the way from z = −4 to 4."""
    cubic, square, linear, _ = quantile_polynomial(skewness, kurtosis)
    lowest = min(max(-square / (3 * cubic), -4), 4) if cubic > 0 else 4
    return all(3 * cubic * z**2 + 2 * square * z + linear > 0 for z in (-4, lowest, 4))


@dataclass(frozen=True)
class CornishFisher:
    """`returns` is the history (T × N), `means` the means that count, and `horizon` is in its periods.

    The variance divides by T − 1 and the higher moments by T, as in R's PerformanceAnalytics.
    """

    returns: Matrix
    means: Vector
    expansion: Expansion
    horizon: float = 1

    def moments(self, series: Matrix) -> tuple[Vector, Vector, Vector]:
        """σ, s and k over the horizon, for each centred series (T, or T × G)."""
        count, squares = len(series), np.square(series)
        variance = squares.sum(axis=0) / (count - 1)
        third, fourth = (
            np.einsum("t...,t...->...", squares, other) / count
            for other in (series, squares)
        )
        skewness, kurtosis = (
            np.nan_to_num(ratio(third, variance**1.5)),
            np.nan_to_num(ratio(fourth, variance**2) - 3),
        )
        return (
            np.sqrt(variance * self.horizon),
            skewness / self.horizon**0.5,
            kurtosis / self.horizon,
        )

    @cached_property
    def units(self) -> tuple[Vector, Vector]:
        spread, skewness, kurtosis = self.moments(centred(self.returns))
        drift = self.horizon * self.means
        return spread * self.expansion(
            skewness, kurtosis
        ) - drift, spread * self.expansion(-skewness, kurtosis) + drift

    def __call__(self, weights: Vector) -> Risk:
        series, drift = centred(self.returns @ weights), self.horizon * self.means
        spread, skewness, kurtosis = self.moments(series)
        if spread <= 1e-15 * np.abs(weights).sum():
            return Risk(-float(weights @ drift), -drift)
        count, root, multiple = (
            len(series),
            self.horizon**0.5,
            self.expansion(skewness, kurtosis),
        )
        standard = series * root / spread
        # Each derivative is taken by the T returns, so that one product with X gives the gradient.
        by_spread = standard / (count - 1)
        by_skewness = 3 * (standard**2 / (count * root) - skewness * by_spread)
        by_kurtosis = 4 * (
            standard**2 * standard / (count * self.horizon)
            - (kurtosis + 3 / self.horizon) * by_spread
        )
        skew_slope = self.expansion.b + 2 * self.expansion.d * skewness
        by_return = root * (
            multiple * by_spread
            + skew_slope * by_skewness
            + self.expansion.c * by_kurtosis
        )
        # Centring these T figures has the effect of centring the history, and saves a copy of it.
        by_return -= by_return.mean()
        total = float(spread * multiple - weights @ drift)
        return Risk(
            total,
            by_return @ self.returns - drift,
            is_quantile(float(skewness), float(kurtosis)),
        )

    def alone(self, parts: Sparse) -> Vector:
        spread, skewness, kurtosis = self.moments(centred((parts @ self.returns.T).T))
        return np.asarray(
            spread * self.expansion(skewness, kurtosis)
            - self.horizon * (parts @ self.means)
        )


def shares_at_loss(
    returns: Matrix, horizon: float, weights: Vector, loss: float
) -> Vector:
    """Shares of Cornish–Fisher VaR at the confidence where it equals `loss`; NaN where no rising z̃ gets there."""
    means = returns.mean(axis=0)
    probe = CornishFisher(returns, means, Expansion.at_quantile(0), horizon)
    spread, skewness, kurtosis = map(float, probe.moments(centred(returns @ weights)))
    if spread > 1e-15:
        cubic = quantile_polynomial(skewness, kurtosis)
        cubic[-1] += (loss + horizon * float(weights @ means)) / spread
        roots = [float(root.real) for root in np.roots(cubic) if abs(root.imag) < 1e-9]
        if rising := [z for z in roots if np.polyval(np.polyder(cubic), z) > 0]:
            risk = CornishFisher(
                returns, means, Expansion.at_quantile(min(rising, key=abs)), horizon
            )(weights)
            return weights * risk.marginal / risk.total
    return np.full_like(weights, math.nan)
