"""The figure that a budget is on, for any weights, with its gradient."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskbudget.attribute.factors import SPECIFIC
from riskbudget.attribute.market import Market
from riskbudget.attribute.stance import Part, Stance
from riskbudget.config.analysis import BudgetSettings, MeasureSettings
from riskbudget.domain.arrays import Indices, Vector
from riskbudget.load.classifications import Classification
from riskbudget.risk.measure import Measure
from riskbudget.risk.models import FactorModel
from riskbudget.risk.normal import Normal


@dataclass(frozen=True)
class Gauge:
    """`part` is the group's weights, and None for the total and for factors. Undefined figures are NaN."""

    budget: BudgetSettings
    market: Market
    measure: Measure
    part: Part | None

    @classmethod
    def of(
        cls,
        budget: BudgetSettings,
        measure: MeasureSettings,
        market: Market,
        stance: Stance,
        within: Vector | None,
    ) -> "Gauge":
        """`within` is each instrument's membership of the group, if that is a group of instruments."""
        part = None if within is None else stance.part(within)
        if budget.classification == "sleeve":
            part = stance.sleeve_part(budget.view, budget.group or "")
        return cls(budget, market, market.measure(measure), part)

    def __call__(self, stance: Stance) -> float:
        return self.with_gradient(stance)[0]

    def with_gradient(self, stance: Stance) -> tuple[float, Vector]:
        """The gradient is by `stance.lines`."""
        weights, basis = stance.views[self.budget.view], self.budget.basis
        risk, by_part = self.measure(weights), np.zeros_like(weights)
        if self.part is not None:
            figure, by_weight, by_part = self._of_group(
                weights, self.part.of(stance, self.budget.view)
            )
        elif self.budget.classification:
            figure, by_weight = self._of_factors(weights)
        elif basis == "standalone":
            long, short = self.measure.units
            by_weight = np.where(weights < 0, -short, long)
            figure = float(weights @ by_weight)
        else:
            figure, by_weight = risk.total, risk.marginal
        scale = (stance.value or math.nan) if basis == "amount" else 1.0
        if basis == "share":
            scale = 1 / risk.total if risk.total else math.nan
            by_weight = by_weight - figure * scale * risk.marginal
        by_sleeve = np.zeros(len(stance.sleeves))
        if self.part is not None:
            by_weight, by_sleeve = (
                by_weight + self.part.within * by_part,
                self.part.by_sleeve @ by_part,
            )
        return scale * figure, scale * np.concatenate(
            [by_weight, stance.sleeve_holdings @ by_weight + by_sleeve]
        )

    def _of_group(self, weights: Vector, part: Vector) -> tuple[float, Vector, Vector]:
        """The figure, and its gradients by the view's weights and by the group's."""
        nothing = np.zeros_like(weights)
        if self.budget.basis == "standalone":
            alone = self.measure(part)
            return (
                (alone.total, nothing, alone.marginal)
                if np.abs(part).sum() > 1e-14
                else (0.0, nothing, nothing)
            )
        risk, size = self.measure(weights), np.abs(part).sum()
        if not risk.total or not size:
            return 0.0, nothing, risk.marginal
        # ∂(partᵀm)/∂w is the Hessian times `part`, which is the change in m along it.
        step = 1e-7 * np.abs(weights).sum() / size
        bend = (
            self.measure(weights + step * part).marginal
            - self.measure(weights - step * part).marginal
        )
        return float(part @ risk.marginal), bend / (2 * step), risk.marginal

    def _of_factors(self, weights: Vector) -> tuple[float, Vector]:
        model, measure, chosen = self.market.model, self.measure, self._chosen_factors()
        if chosen is None:
            return math.nan, np.zeros_like(weights)
        assert isinstance(model, FactorModel) and isinstance(measure, Normal)  # noqa: PT018
        exposure, specific = weights @ model.exposures, self.budget.group == SPECIFIC
        part = chosen * exposure
        if self.budget.basis == "standalone":
            pull = (
                model.specific @ weights
                if specific
                else model.exposures @ (chosen * (model.factor_covariance @ part))
            )
            alone = math.sqrt(max(float(weights @ pull), 0))
            return measure.multiple * alone, measure.multiple * pull / (alone or 1)
        volatility, risk = measure.volatility(weights), measure(weights)
        scale = (
            measure.multiple / volatility.total
            if volatility.total and risk.total
            else 0.0
        )
        covariances = model.factor_covariance @ exposure
        figure = scale * float(part @ covariances)
        gradient = (
            scale
            * model.exposures
            @ (chosen * covariances + model.factor_covariance @ part)
        )
        gradient -= figure * volatility.marginal / (volatility.total or 1)
        return (
            (risk.total - figure, risk.marginal - gradient)
            if specific
            else (figure, gradient)
        )

    def _chosen_factors(self) -> Vector | None:
        """Each factor's membership of the group. `specific` is what remains after all of them."""
        model, group = self.market.book.model, self.budget.group or ""
        if model.factor_types is None:
            return None
        if group == SPECIFIC or self.budget.classification == "factor":
            return np.array(
                [group in (factor, SPECIFIC) for factor in model.factors],
                dtype=np.float64,
            )
        return membership(model.factor_types, group, np.arange(len(model.factors)))


def membership(classification: Classification, group: str, codes: Indices) -> Vector:
    chosen = np.array(
        [name == group for name in classification.groups.to_pylist()], dtype=np.float64
    )
    return np.asarray(classification.members[codes] @ chosen)


def within_group(
    budget: BudgetSettings,
    ids: list[str],
    classifications: Mapping[str, Classification],
    codes: Indices,
) -> Vector | None:
    """Each instrument's membership of the budget's group, where that is a group of instruments."""
    if budget.classification == "instrument":
        return np.array([name == budget.group for name in ids], dtype=np.float64)
    if budget.classification and budget.classification in classifications:
        return membership(
            classifications[budget.classification], budget.group or "", codes
        )
    return None


def exceeds(figure: float, level: float | None) -> bool:
    """Above the level by more than the last digits, so that a figure at its limit is within it."""
    return level is not None and figure > level + 1e-12 * abs(level) + 1e-15
