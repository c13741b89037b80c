"""Volatility, and the VaR and ES of a normal distribution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.domain.arrays import Sparse, Vector, row_sums
from riskbudget.risk.measure import Risk
from riskbudget.risk.models import RiskModel, deviation


@dataclass(frozen=True)
class Volatility:
    """Standard deviation of return, √(wᵀΣw).

    Every normal measure asks it about the same weights in turn, so it keeps its last answer of each kind.
    """

    model: RiskModel

    @cached_property
    def deviations(self) -> Vector:
        return np.sqrt(self.model.variances)

    @cached_property
    def _last(self) -> dict[bytes, Risk]:
        return {}

    @cached_property
    def _last_alone(self) -> list[tuple[Sparse, Vector]]:
        return []

    @property
    def units(self) -> tuple[Vector, Vector]:
        return self.deviations, self.deviations

    def __call__(self, weights: Vector) -> Risk:
        key = weights.tobytes()
        if key not in self._last:
            covariances = self.model.covariance_with(weights)
            total = float(
                deviation(weights @ covariances, np.abs(weights) @ self.deviations)
            )
            self._last.clear()
            self._last[key] = Risk(
                total, covariances / total if total else np.zeros_like(weights)
            )
        return self._last[key]

    def alone(self, parts: Sparse) -> Vector:
        if not self._last_alone or self._last_alone[0][0] is not parts:
            undiversified = row_sums(
                parts, np.abs(parts.data) * self.deviations[parts.indices]
            )
            self._last_alone[:] = [
                (parts, deviation(self.model.variances_of(parts), undiversified))
            ]
        return self._last_alone[0][1]


@dataclass(frozen=True)
class Normal:
    """`multiple`·σ − wᵀμ. Both `multiple` and `means` are already scaled to the horizon."""

    volatility: Volatility
    multiple: float
    means: Vector

    @cached_property
    def units(self) -> tuple[Vector, Vector]:
        spread = self.multiple * self.volatility.deviations
        return spread - self.means, spread + self.means

    def __call__(self, weights: Vector) -> Risk:
        risk = self.volatility(weights)
        total = self.multiple * risk.total - float(weights @ self.means)
        return Risk(total, self.multiple * risk.marginal - self.means)

    def alone(self, parts: Sparse) -> Vector:
        return np.asarray(
            self.multiple * self.volatility.alone(parts) - parts @ self.means
        )
