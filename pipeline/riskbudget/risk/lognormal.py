"""Lognormal VaR and ES (Chow and Kritzman), written in amounts so that they scale with the weights."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from riskbudget.domain.arrays import Sparse, Vector, ratio
from riskbudget.risk.measure import Risk, Tail
from riskbudget.risk.normal import Volatility


def continuous(
    mean: ArrayLike, deviation: ArrayLike, horizon: float = 1
) -> tuple[Vector, Vector]:
    """μ_C and σ_C over `horizon` periods, from one period's mean and deviation."""
    growth = 1 + np.asarray(mean, dtype=np.float64)
    growth = np.where(growth > 0, growth, np.nan)
    variance = np.log1p(np.square(np.asarray(deviation) / growth))
    return horizon * (np.log(growth) - variance / 2), np.sqrt(horizon * variance)


def net_value(net: ArrayLike, gross: ArrayLike) -> Vector:
    """Σw, or NaN where it is not positive beyond rounding."""
    return np.where(np.greater(net, np.multiply(gross, 1e-12)), net, np.nan)


@dataclass(frozen=True)
class Lognormal:
    """W·f(wᵀμ/W, σ/W), with W = Σw. Undefined unless W is positive.

    `volatility` and `means` are annual; f starts from one of the year's `periods`, and runs `horizon` of them.
    """

    volatility: Volatility
    means: Vector
    tail: Tail
    periods: float = 1
    horizon: float = 1

    def _moments(self, mean: ArrayLike, deviation: ArrayLike) -> tuple[Vector, Vector]:
        return continuous(
            np.divide(mean, self.periods),
            np.divide(deviation, self.periods**0.5),
            self.horizon,
        )

    def _loss(self, mean: ArrayLike, deviation: ArrayLike) -> Vector:
        centre, spread = self._moments(mean, deviation)
        if self.tail.kind == "var":
            return np.asarray(-np.expm1(centre + self.tail.z * spread))
        return np.asarray(
            1
            - np.exp(centre + spread**2 / 2)
            * ndtr(self.tail.z - spread)
            / ndtr(self.tail.z)
        )

    def _slopes(
        self, mean: float, deviation: float, loss: float
    ) -> tuple[float, float]:
        """∂f/∂mean and ∂f/∂deviation, by the chain rule through μ_C and σ_C."""
        spread, z = float(self._moments(mean, deviation)[1]), self.tail.z
        growth, step = 1 + mean / self.periods, deviation / self.periods**0.5
        by_centre = loss - 1
        hazard = NormalDist().pdf(z - spread) / float(ndtr(z - spread))
        by_spread = by_centre * (z if self.tail.kind == "var" else spread - hazard)
        by_variance = (
            self.horizon * ((by_spread / spread if spread else 0) - by_centre) / 2
        )
        second_moment = growth**2 + step**2
        by_growth = (
            self.horizon * by_centre - by_variance * 2 * step**2 / second_moment
        ) / growth
        return (
            by_growth / self.periods,
            by_variance * 2 * step / second_moment / self.periods**0.5,
        )

    @cached_property
    def units(self) -> tuple[Vector, Vector]:
        return self._loss(self.means, self.volatility.deviations), np.full_like(
            self.means, np.nan
        )

    def __call__(self, weights: Vector) -> Risk:
        net = float(net_value(weights.sum(), np.abs(weights).sum()))
        risk = self.volatility(weights)
        mean, deviation = float(weights @ self.means) / net, risk.total / net
        loss = float(self._loss(mean, deviation))
        if math.isnan(loss):
            return Risk(math.nan, np.full_like(weights, np.nan))
        by_mean, by_deviation = self._slopes(mean, deviation, loss)
        return Risk(
            net * loss,
            loss
            + by_mean * (self.means - mean)
            + by_deviation * (risk.marginal - deviation),
        )

    def alone(self, parts: Sparse) -> Vector:
        ones = np.ones(parts.shape[1])
        gross = abs(parts) @ ones
        net = net_value(parts @ ones, gross)
        return np.where(
            gross == 0,
            0.0,
            net
            * self._loss(parts @ self.means / net, self.volatility.alone(parts) / net),
        )

    def sensitivities(self, weights: Vector) -> Vector:
        """Chow and Kritzman's own: exp(−(μ_Ci + z(Σ_C w)ᵢ/√(wᵀΣ_C w))) − 1. They do not add up."""
        centres, spreads = self._moments(self.means, self.volatility.deviations)
        scales = np.nan_to_num(ratio(spreads, self.volatility.deviations))
        risk = self.volatility(scales * weights)
        marginal = (
            scales * risk.marginal if risk.total else np.full_like(weights, np.nan)
        )
        return np.asarray(np.expm1(-(centres + self.tail.z * marginal)))
