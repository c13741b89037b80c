"""The figure that a budget is on, for any weights, with its gradient."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskbudget.analytics.budgets.factor_group import FactorGroup
from riskbudget.domain.arrays import Vector
from riskbudget.domain.budgets import Basis, BudgetKey
from riskbudget.domain.classification import Classification
from riskbudget.domain.groups import FACTOR_CLASSIFICATIONS, BuiltInClassification
from riskbudget.domain.labels import Labels
from riskbudget.domain.weights import GroupFormula, PortfolioWeights
from riskbudget.market.portfolio_market import PortfolioMarket
from riskbudget.risk.measures.definition import Measure
from riskbudget.risk.measures.function import Risk, RiskFunction

_EMPTY_GROUP = 1e-14
"""A group with less gross weight holds only rounding error."""

_STEP = 1e-7
"""The step of a central difference, as a part of the gross weight."""


@dataclass(frozen=True)
class _Slopes:
    """A figure, with its gradients (N) by the view's weights and by the group's."""

    figure: float
    by_weight: Vector
    by_group_weight: Vector


@dataclass(frozen=True)
class BudgetFigure:
    """A budget's figure as a function of the portfolio. It is NaN where undefined.

    With the view's weights w, their marginals m, and a group's weights g:

    basis           of the total    of a group
    contribution    R(w)            gᵀm
    share                           gᵀm/R(w)
    standalone      Σᵢ R(wᵢ alone)  R(g)
    amount          the contribution times the net asset value

    `group` is None for the total, and for factors, which are no set of weights.
    """

    key: BudgetKey
    measure: Measure
    market: PortfolioMarket
    group: GroupFormula | None

    @classmethod
    def of(
        cls,
        key: BudgetKey,
        *,
        measure: Measure,
        market: PortfolioMarket,
        weights: PortfolioWeights,
        membership: Vector | None,
    ) -> "BudgetFigure":
        """Return the figure. `membership` is what `membership_of` gives."""
        group = None
        if membership is not None:
            group = weights.instrument_group(membership)
        elif key.classification == BuiltInClassification.SLEEVE and key.group:
            group = weights.sleeve_group(key.view, key.group)
        return cls(key, measure, market, group)

    @property
    def risk_function(self) -> RiskFunction:
        """Return R."""
        return self.market.risk_function(self.measure)

    def view_risk(self, weights: PortfolioWeights) -> Risk:
        """Return the risk of the budget's whole view."""
        return self.risk_function(weights.views[self.key.view])

    def __call__(self, weights: PortfolioWeights) -> float:
        """Return the figure: a fraction, or money where the basis is the amount."""
        figure, _ = self.with_gradient(weights)
        return figure

    def with_gradient(self, weights: PortfolioWeights) -> tuple[float, Vector]:
        """Return the figure, and its gradient by `weights.lines`."""
        risk = self.view_risk(weights)
        slopes = self._unscaled(weights, risk)
        by_weight = slopes.by_weight

        scale = 1.0
        if self.key.basis is Basis.AMOUNT:
            scale = weights.net_asset_value or math.nan
        elif self.key.basis is Basis.SHARE:
            scale = 1 / risk.total if risk.total else math.nan
            # The quotient rule, as the divisor R moves with the weights too.
            by_weight = by_weight - slopes.figure * scale * risk.marginal

        # The chain rule, from the view's and the group's weights to the lines.
        through_group = np.zeros(len(weights.sleeves))
        if self.group is not None:
            by_weight = by_weight + self.group.membership * slopes.by_group_weight
            through_group = self.group.by_sleeve @ slopes.by_group_weight
        by_sleeve = weights.sleeve_positions @ by_weight + through_group
        return scale * slopes.figure, scale * np.concatenate([by_weight, by_sleeve])

    def _unscaled(self, weights: PortfolioWeights, risk: Risk) -> _Slopes:
        """Return the contribution or the stand-alone risk, as a fraction."""
        view_weights = weights.views[self.key.view]
        is_standalone = self.key.basis is Basis.STANDALONE
        zeros = np.zeros_like(view_weights)

        if self.group is not None:
            group_weights = self.group.weights_in(weights, self.key.view)
            if is_standalone:
                return self._group_alone(group_weights)
            return self._group_contribution(view_weights, group_weights, risk)

        if self.key.classification in FACTOR_CLASSIFICATIONS:
            factors = FactorGroup.of(self.key, self.measure, self.market)
            if factors is None:
                return _Slopes(math.nan, zeros, zeros)
            if is_standalone:
                part = factors.standalone(view_weights)
            else:
                part = factors.contribution(view_weights, risk)
            return _Slopes(part.total, part.marginal, zeros)

        if is_standalone:
            units = self.risk_function.unit_risks
            per_unit = np.where(view_weights < 0, -units.short, units.long)
            return _Slopes(float(view_weights @ per_unit), per_unit, zeros)
        return _Slopes(risk.total, risk.marginal, zeros)

    def _group_alone(self, group_weights: Vector) -> _Slopes:
        zeros = np.zeros_like(group_weights)
        if np.abs(group_weights).sum() <= _EMPTY_GROUP:
            return _Slopes(0.0, zeros, zeros)
        alone = self.risk_function(group_weights)
        return _Slopes(alone.total, by_weight=zeros, by_group_weight=alone.marginal)

    def _group_contribution(
        self, weights: Vector, group_weights: Vector, risk: Risk
    ) -> _Slopes:
        group_size = np.abs(group_weights).sum()
        if not risk.total or not group_size:
            return _Slopes(0.0, np.zeros_like(weights), risk.marginal)
        # ∂(gᵀm)/∂w is the Hessian times g, which is the change in m along g.
        step = _STEP * np.abs(weights).sum() / group_size
        ahead = self.risk_function(weights + step * group_weights).marginal
        behind = self.risk_function(weights - step * group_weights).marginal
        return _Slopes(
            figure=float(group_weights @ risk.marginal),
            by_weight=(ahead - behind) / (2 * step),
            by_group_weight=risk.marginal,
        )


def membership_of(
    key: BudgetKey, instruments: Labels, classifications: Mapping[str, Classification]
) -> Vector | None:
    """Return the fraction of each instrument (N) that is in the budget's group.

    The answer is None unless that is a group of instruments.
    """
    if key.classification is None or key.group is None:
        return None
    if key.classification == BuiltInClassification.INSTRUMENT:
        is_chosen = [name == key.group for name in instruments.to_list()]
        return np.array(is_chosen, dtype=np.float64)
    if key.classification in classifications:
        return classifications[key.classification].membership(
            key.group, instruments.codes
        )
    return None
