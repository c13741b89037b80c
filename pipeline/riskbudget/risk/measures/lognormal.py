"""Lognormal VaR and ES (Chow and Kritzman), written so that they scale with w."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from riskbudget.domain.arrays import Mask, Matrix, Sparse, Vector
from riskbudget.domain.views import FUNDED_VIEWS
from riskbudget.risk.arithmetic import ratio
from riskbudget.risk.measures.definition import Measure, ModelFigures, ModelMethod
from riskbudget.risk.measures.function import Risk, RiskFunction, Tail, UnitRisks
from riskbudget.risk.measures.volatility import Volatility

_ZERO_NET_WEIGHT = 1e-12
"""A net weight under this part of the gross weight is the rounding error of zero."""

_MOST_LEVERED_DEVIATION = 0.5
"""The loss cannot exceed the capital here, though shorts and derivatives can lose more.
At a higher annual deviation for each unit of capital, that ceiling shapes the figure.
"""


class LognormalMethod(ModelMethod):
    """With the capital W, and μ_C and σ_C of the return on one unit of it:

    VaR = W·(1 − exp(μ_C + zσ_C))
    ES = W·(1 − exp(μ_C + σ_C²/2)·Φ(z − σ_C)/(1 − c))

    W is Σw plus the cash that offsets any derivatives, and so the net asset value.
    """

    name = "lognormal"
    counts_mean = True
    views = FUNDED_VIEWS
    label = "lognormal"
    sentence = "It assumes that returns compound along a bell curve (lognormal)"
    requirement = "a positive net weight, and an expected loss below it"
    why_untestable = "a short or a derivative has no lognormal risk alone"
    why_unreliable = (
        "it cannot exceed the capital, which is small beside the shorts and derivatives"
    )

    def from_model(
        self, measure: Measure, model: ModelFigures, years: float
    ) -> "Lognormal":
        """Return the measure's risk function over a horizon of `years`."""
        return Lognormal(
            volatility=model.volatility,
            means=model.means,
            tail=measure.tail,
            periods_per_year=model.periods_per_year,
            periods=years * model.periods_per_year,
        )

    def forecasts(
        self,
        measure: Measure,
        windows: Matrix,
        net_weight: float,
        half_life: float | None,
    ) -> Vector:
        """Return one period's VaR: W times that of the returns on one unit of W."""
        per_unit = windows / net_weight
        return net_weight * super().forecasts(measure, per_unit, 1, half_life)


def continuous_moments(
    mean: ArrayLike, deviation: ArrayLike, periods: float = 1
) -> tuple[Vector, Vector]:
    """Return μ_C and σ_C over h `periods`, from one period's mean m and deviation s.

    σ_C² = h·ln(1 + s²/(1 + m)²)
    μ_C = h·ln(1 + m) − σ_C²/2

    Both are NaN where the mean loses everything.
    """
    growth = 1 + np.asarray(mean, dtype=np.float64)
    growth = np.where(growth > 0, growth, np.nan)
    variance = np.log1p(np.square(np.asarray(deviation) / growth))
    log_mean = np.log(growth) - variance / 2
    return periods * log_mean, np.sqrt(periods * variance)


def positive_net_weight(net: ArrayLike, gross: ArrayLike) -> Vector:
    """Return `net` (W), or NaN where it is not positive. `gross` is Σ|w|."""
    is_positive = np.greater(net, np.multiply(gross, _ZERO_NET_WEIGHT))
    return np.where(is_positive, net, np.nan)


def _is_too_levered(net: ArrayLike, gross: ArrayLike, deviation: ArrayLike) -> Mask:
    is_levered = np.greater(gross, np.multiply(net, 1 + _ZERO_NET_WEIGHT))
    return np.asarray(is_levered & np.greater(deviation, _MOST_LEVERED_DEVIATION))


@dataclass(frozen=True)
class Lognormal(RiskFunction):
    """R = W·f(wᵀμ/W, σ/W), where f is the loss on one unit. NaN unless W is positive.

    `volatility` and `means` are annual. f starts from one period of the model, and
    compounds `periods` of them.
    """

    volatility: Volatility
    means: Vector
    tail: Tail
    periods_per_year: float
    periods: float

    depends_on_capital = True

    def __call__(self, weights: Vector) -> Risk:
        """Return R and its marginals, for weights that are all paid for."""
        return self.with_cash(weights, cash=0)

    def with_cash(self, weights: Vector, cash: float) -> Risk:
        """Return R, and the marginals f + f_μ·(μᵢ − wᵀμ/W) + f_σ·(∂σ/∂wᵢ − σ/W).

        Cash has the same marginal, with no mean and no risk of its own.
        """
        gross = np.abs(weights).sum()
        net = float(positive_net_weight(weights.sum() + cash, gross))
        volatility = self.volatility(weights)
        mean = float(weights @ self.means) / net
        deviation = volatility.total / net
        loss = float(self._unit_loss(mean, deviation))
        if math.isnan(loss):
            return Risk(math.nan, marginal=np.full_like(weights, np.nan))

        by_mean, by_deviation = self._slopes(mean, deviation, loss)
        through_mean = by_mean * (self.means - mean)
        through_deviation = by_deviation * (volatility.marginal - deviation)
        return Risk(
            total=net * loss,
            marginal=loss + through_mean + through_deviation,
            valid=not _is_too_levered(net, gross, deviation),
            cash_marginal=loss - by_mean * mean - by_deviation * deviation,
        )

    def standalone(self, parts: Sparse) -> Vector:
        """Return R (G) for each row of `parts` (G × N), and zero for an empty one."""
        return self.standalone_with_cash(parts, cash=np.zeros(parts.shape[0]))

    def standalone_with_cash(self, parts: Sparse, cash: Vector) -> Vector:
        """Return the same. A part too levered for its capital has NaN."""
        ones = np.ones(parts.shape[1])
        gross = abs(parts) @ ones
        net = positive_net_weight(parts @ ones + cash, gross)
        mean = parts @ self.means / net
        deviation = self.volatility.standalone(parts) / net
        loss = net * self._unit_loss(mean, deviation)
        loss[_is_too_levered(net, gross, deviation)] = np.nan
        return np.where(gross == 0, 0.0, loss)

    @cached_property
    def unit_risks(self) -> UnitRisks:
        """Return f(μᵢ, σᵢ) held long. Held short, it is undefined."""
        long = self._unit_loss(self.means, self.volatility.deviations)
        return UnitRisks(long, short=np.full_like(self.means, np.nan))

    def sensitivities(self, weights: Vector) -> Vector:
        """Return Chow and Kritzman's exp(−(μ_Ci + z(Σ_C w)ᵢ/√(wᵀΣ_C w))) − 1 (N).

        Σ_C has the continuous deviations, and the model's correlations. These figures
        do not add up.
        """
        deviations = self.volatility.deviations
        log_means, log_deviations = self._moments(self.means, deviations)
        # Σ_C = diag(scales)·Σ·diag(scales).
        scales = np.nan_to_num(ratio(log_deviations, deviations))
        risk = self.volatility(scales * weights)
        if not risk.total:
            return np.full_like(weights, np.nan)
        marginal = scales * risk.marginal
        return np.asarray(np.expm1(-(log_means + self.tail.z * marginal)))

    def _moments(self, mean: ArrayLike, deviation: ArrayLike) -> tuple[Vector, Vector]:
        """Return μ_C and σ_C over the horizon, from an annual mean and deviation."""
        period_mean = np.divide(mean, self.periods_per_year)
        period_deviation = np.divide(deviation, self.periods_per_year**0.5)
        return continuous_moments(period_mean, period_deviation, self.periods)

    def _unit_loss(self, mean: ArrayLike, deviation: ArrayLike) -> Vector:
        """Return f: the VaR or ES of one unit with this annual mean and deviation."""
        log_mean, log_deviation = self._moments(mean, deviation)
        z = self.tail.z
        if not self.tail.is_shortfall:
            return np.asarray(-np.expm1(log_mean + z * log_deviation))
        mean_growth = np.exp(log_mean + log_deviation**2 / 2)
        return np.asarray(1 - mean_growth * ndtr(z - log_deviation) / ndtr(z))

    def _slopes(
        self, mean: float, deviation: float, loss: float
    ) -> tuple[float, float]:
        """Return f_μ and f_σ, the derivatives of f by the annual mean and deviation.

        The chain rule runs through μ_C and σ_C to one period's growth g = 1 + m,
        deviation s and continuous variance v = ln(1 + s²/g²).
        """
        log_deviation = float(self._moments(mean, deviation)[1])
        z = self.tail.z

        # By μ_C and by σ_C.
        by_log_mean = loss - 1
        if self.tail.is_shortfall:
            edge = z - log_deviation
            mills_ratio = NormalDist().pdf(edge) / float(ndtr(edge))
            by_log_deviation = by_log_mean * (log_deviation - mills_ratio)
        else:
            by_log_deviation = by_log_mean * z

        # By v, as σ_C = √(hv) and μ_C = h(ln g − v/2).
        through_deviation = by_log_deviation / log_deviation if log_deviation else 0
        by_variance = self.periods * (through_deviation - by_log_mean) / 2

        # By g and by s.
        growth = 1 + mean / self.periods_per_year
        spread = deviation / self.periods_per_year**0.5
        second_moment = growth**2 + spread**2
        through_variance = by_variance * 2 * spread**2 / second_moment
        by_growth = (self.periods * by_log_mean - through_variance) / growth
        by_spread = by_variance * 2 * spread / second_moment

        return by_growth / self.periods_per_year, by_spread / self.periods_per_year**0.5
