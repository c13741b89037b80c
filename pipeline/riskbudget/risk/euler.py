"""Euler attribution (Zivot; Asad-Syed, Muralidhar and Pasquariello; Nematrian).

A risk that scales with the weights is the sum of its contributions: R = Σ wᵢ·∂R/∂wᵢ.
"""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Vector
from riskbudget.risk.arithmetic import ratio
from riskbudget.risk.measures.function import Risk, RiskFunction


@dataclass(frozen=True)
class Attribution:
    """A risk split by instrument. Each vector has N entries.

    Risks are fractions of the net asset value. At zero risk the contributions are
    zero, and the marginals and the ratios NaN.
    """

    total: float
    """R."""

    valid: bool
    """False where the method is outside its range."""

    marginal: Vector
    """mᵢ = ∂R/∂wᵢ."""

    contribution: Vector
    """wᵢmᵢ. They sum to R."""

    share: Vector
    """wᵢmᵢ/R."""

    beta: Vector
    """mᵢ/R."""

    correlation: Vector
    """mᵢ over the risk of one unit of i, held long."""

    standalone: Vector
    """The risk of the position alone: long or short, as it is held."""


def contributions(risk: Risk, weights: Vector) -> Vector:
    """Return wᵢmᵢ (N), and zeros where there is no risk."""
    if not risk.total:
        return np.zeros_like(weights)
    return weights * risk.marginal


def attribute(function: RiskFunction, weights: Vector) -> Attribution:
    """Return the risk of the weights (N), split by instrument."""
    risk = function(weights)
    marginal = risk.marginal if risk.total else np.full_like(weights, np.nan)
    contribution = contributions(risk, weights)
    divisor = risk.total or math.nan

    units = function.unit_risks
    if_not_long = np.where(weights < 0, -units.short, 0)
    standalone = weights * np.where(weights > 0, units.long, if_not_long)

    return Attribution(
        total=risk.total,
        valid=risk.valid,
        marginal=marginal,
        contribution=contribution,
        share=contribution / divisor,
        beta=marginal / divisor,
        correlation=ratio(marginal, units.long),
        standalone=standalone,
    )
