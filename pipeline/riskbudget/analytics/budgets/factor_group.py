"""The figure of a budget on a factor, a factor type, or specific risk."""

import math
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Vector
from riskbudget.domain.budgets import BudgetKey
from riskbudget.domain.groups import SPECIFIC, BuiltInClassification
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.risk.measures.definition import Measure
from riskbudget.risk.measures.function import Risk
from riskbudget.risk.measures.volatility import Volatility
from riskbudget.risk.models.factor import FactorModel


@dataclass(frozen=True)
class FactorGroup:
    """Some factors of Σ = FᵀVF + Y, under a measure that is `multiple` (k) times σ.

    `membership` (c) is each factor's fraction in the group. Specific risk is what
    remains after all factors, so for that c is 1 throughout.
    """

    model: FactorModel
    volatility: Volatility
    multiple: float
    membership: Vector
    is_specific: bool

    @classmethod
    def of(
        cls, key: BudgetKey, measure: Measure, market: PortfolioMarket
    ) -> "FactorGroup | None":
        """Return the budget's group, or None if the model has no factors."""
        factors = market.data.model.factors
        multiple = market.volatility_multiple(measure)
        model = market.model
        if not factors or multiple is None or not isinstance(model, FactorModel):
            return None

        if key.group == SPECIFIC:
            membership = np.ones(len(factors.names))
        elif key.classification == BuiltInClassification.FACTOR:
            is_chosen = [name == key.group for name in factors.names]
            membership = np.array(is_chosen, dtype=np.float64)
        else:
            every_factor = np.arange(len(factors.names))
            membership = factors.types.membership(str(key.group), every_factor)
        return cls(
            model=model,
            volatility=market.volatility,
            multiple=multiple,
            membership=membership,
            is_specific=key.group == SPECIFIC,
        )

    def standalone(self, weights: Vector) -> Risk:
        """Return k·√(yᵀVy) for y = c∘Fw, or k·√(wᵀYw); and its gradient (N)."""
        model = self.model
        if self.is_specific:
            covariances = model.specific.covariance_with(weights)
        else:
            own_exposures = self.membership * (weights @ model.exposures)
            by_factor = self.membership * (model.factor_covariance @ own_exposures)
            covariances = model.exposures @ by_factor
        alone = math.sqrt(max(float(weights @ covariances), 0))
        return Risk(self.multiple * alone, self.multiple * covariances / (alone or 1))

    def contribution(self, weights: Vector, whole: Risk) -> Risk:
        """Return k·yᵀVx/σ for x = Fw and y = c∘x, and its gradient (N).

        For specific risk, it is the view's `whole` risk less that.
        """
        model = self.model
        volatility = self.volatility(weights)
        has_risk = volatility.total and whole.total
        scale = self.multiple / volatility.total if has_risk else 0.0

        exposures = weights @ model.exposures
        own_exposures = self.membership * exposures
        covariances = model.factor_covariance @ exposures
        contribution = scale * float(own_exposures @ covariances)

        # The product rule on yᵀVx, and then the quotient rule on σ.
        through_own = self.membership * covariances
        through_all = model.factor_covariance @ own_exposures
        gradient = scale * model.exposures @ (through_own + through_all)
        gradient -= contribution * volatility.marginal / (volatility.total or 1)

        if self.is_specific:
            return Risk(whole.total - contribution, whole.marginal - gradient)
        return Risk(contribution, gradient)
