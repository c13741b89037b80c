"""Euler attribution (Zivot; Asad-Syed, Muralidhar and Pasquariello; Nematrian).

A risk that scales with the weights is the sum of its contributions: R = Σ wᵢ·∂R/∂wᵢ.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskbudget.domain.arrays import Vector
from riskbudget.risk.arithmetic import ratio
from riskbudget.risk.measures.function import Risk, RiskFunction


@dataclass(frozen=True)
class Attribution:
    """A risk split by instrument. Each vector has N entries.

    Risks are fractions of the net asset value. At zero risk the contributions are
    zero, and the marginals and the ratios NaN.
    """

    risk: Risk
    """R, with the marginals of purchases that are paid for, and that of cash."""

    marginal: Vector
    """mᵢ = ∂R/∂wᵢ, for more of the position as it is held: funded or not."""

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

    @property
    def total(self) -> float:
        """Return R."""
        return self.risk.total

    @property
    def valid(self) -> bool:
        """Return False where the method is outside its range."""
        return self.risk.valid


def contributions(risk: Risk, weights: Vector, cash: Vector) -> Vector:
    """Return wᵢmᵢ (N), each with its offsetting `cash`'s; zeros if there is no risk."""
    if not risk.total:
        return np.zeros_like(weights)
    return weights * risk.marginal + cash * risk.cash_marginal


def position_standalones(
    function: RiskFunction, weights: Vector, cash: Vector
) -> Vector:
    """Return the risk of each position alone (N), with its offsetting `cash`."""
    units = function.unit_risks
    if_not_long = np.where(weights < 0, -units.short, 0)
    standalone = weights * np.where(weights > 0, units.long, if_not_long)
    if function.depends_on_capital and cash.any():
        places = np.flatnonzero(cash)
        each_alone = sparse.diags_array(weights, format="csr")[places]
        standalone[places] = function.standalone_with_cash(each_alone, cash[places])
    return standalone


def attribute(
    function: RiskFunction, weights: Vector, cash: Vector | None = None
) -> Attribution:
    """Return the risk of the weights (N), split by instrument.

    `cash` (N) offsets the derivatives among them: it is each one's capital less its
    exposure. By default there is none.
    """
    if cash is None:
        cash = np.zeros_like(weights)
    risk = function.with_cash(weights, cash.sum())
    contribution = contributions(risk, weights, cash)
    divisor = risk.total or math.nan

    marginal = risk.marginal if risk.total else np.full_like(weights, np.nan)
    if risk.cash_marginal:
        # One more unit of a future comes with one more unit of its offsetting cash.
        cash_per_unit = np.nan_to_num(ratio(cash, weights))
        marginal = marginal + cash_per_unit * risk.cash_marginal

    return Attribution(
        risk=risk,
        marginal=marginal,
        contribution=contribution,
        share=contribution / divisor,
        beta=marginal / divisor,
        correlation=ratio(marginal, function.unit_risks.long),
        standalone=position_standalones(function, weights, cash),
    )
