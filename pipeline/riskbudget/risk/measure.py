"""What a risk measure is, and the Euler attribution that follows from it (Zivot; AMP; Nematrian)."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal, Protocol

import numpy as np

from riskbudget.domain.arrays import Sparse, Vector, ratio


@dataclass(frozen=True)
class Risk:
    """R(w) and ∂R/∂w. `valid` is false where the method is outside its range."""

    total: float
    marginal: Vector
    valid: bool = True


class Measure(Protocol):
    """A risk that scales with the weights. The total is NaN where the measure is undefined."""

    def __call__(self, weights: Vector) -> Risk: ...

    def alone(self, parts: Sparse) -> Vector:
        """The risk of each row of `parts` (G × N)."""

    @property
    def units(self) -> tuple[Vector, Vector]:
        """The risk of one unit of each instrument: held long, and held short."""


@dataclass(frozen=True)
class Tail:
    """Which end of the losses: the threshold (`var`) or the mean beyond it (`es`)."""

    kind: Literal["var", "es"]
    confidence: float

    @property
    def probability(self) -> float:
        return 1 - self.confidence

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf(self.probability)

    @property
    def normal_multiple(self) -> float:
        """−z for VaR, φ(z)/(1 − c) for ES."""
        return (
            -self.z
            if self.kind == "var"
            else NormalDist().pdf(self.z) / self.probability
        )

    @property
    def observations_needed(self) -> int:
        """The fewest scenarios that put one in the tail."""
        return math.ceil(round(1 / self.probability, 6))


@dataclass(frozen=True)
class Attribution:
    """A risk split by instrument. At zero risk the contributions are zero and the ratios NaN."""

    total: float
    valid: bool
    marginal: Vector
    contribution: Vector
    share: Vector
    beta: Vector
    correlation: Vector
    standalone: Vector


def contributions(risk: Risk, weights: Vector) -> Vector:
    return weights * risk.marginal if risk.total else np.zeros_like(weights)


def attribute(measure: Measure, weights: Vector) -> Attribution:
    risk = measure(weights)
    long, short = measure.units
    marginal = risk.marginal if risk.total else np.full_like(weights, np.nan)
    contribution = contributions(risk, weights)
    return Attribution(
        total=risk.total,
        valid=risk.valid,
        marginal=marginal,
        contribution=contribution,
        share=contribution / (risk.total or math.nan),
        beta=marginal / (risk.total or math.nan),
        correlation=ratio(marginal, long),
        standalone=weights
        * np.where(weights > 0, long, np.where(weights < 0, -short, 0)),
    )
