"""Which part of a portfolio a budget is on."""

from collections.abc import Mapping

import numpy as np

from riskbudget.domain.arrays import Vector
from riskbudget.domain.budgets import BudgetKey
from riskbudget.domain.classification import Classification
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.holdings import Group
from riskbudget.domain.labels import Labels
from riskbudget.domain.weights import PortfolioWeights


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


def group_of(
    key: BudgetKey,
    membership: Vector | None,
    exposures: PortfolioWeights,
    capital: PortfolioWeights,
) -> Group | None:
    """Return the budget's group, or None for the total and for factors.

    `membership` is what `membership_of` gives.
    """
    if membership is not None:
        formula = exposures.instrument_group(membership)
        return Group(formula, formula)
    if key.classification == BuiltInClassification.SLEEVE and key.group:
        return Group(
            exposures=exposures.sleeve_at_any_depth(key.view, key.group),
            capital=capital.sleeve_at_any_depth(key.view, key.group),
        )
    return None
