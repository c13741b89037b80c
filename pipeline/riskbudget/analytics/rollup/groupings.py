"""A view's weights cut into groups. Whatever is linear in them then rolls up."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskbudget.analytics.modelled import ModelledPortfolio
from riskbudget.domain.arrays import Indices, Sparse, Vector
from riskbudget.domain.groups import BuiltInClassification
from riskbudget.domain.holdings import Holdings
from riskbudget.domain.labels import Labels
from riskbudget.domain.views import View
from riskbudget.domain.weights import PortfolioWeights
from riskbudget.risk.arithmetic import row_sums, scale_columns

_ROUNDING = 1e-15
"""What is left after taking the sleeves away is often only their last digits."""


@dataclass(frozen=True)
class Grouping:
    """One classification of a view. Each row of `parts` (G × N) is a group's weights.

    The rows sum to the view's weights. `listed` are those with an instrument that the
    view lists, and `groups` their names. `values` are what those are worth, and `cash`
    offsets the derivatives of each row.
    """

    classification: str
    parts: Sparse
    listed: Indices
    groups: Labels
    values: Vector
    cash: Vector

    @property
    def weights(self) -> Vector:
        """Return each listed group's net weight."""
        return self.sum_of(np.ones(self.parts.shape[1]))

    def sum_of(self, per_unit: Vector) -> Vector:
        """Return Σᵢ partᵢ·per_unitᵢ for each listed group.

        With the marginals as `per_unit` (N), that is the groups' contributions.
        """
        return np.asarray(self.parts @ per_unit)[self.listed]


def groupings_of(modelled: ModelledPortfolio, view: View) -> list[Grouping]:
    """Return the view by each classification, U[g]∘w, and then by sleeve."""
    weights = modelled.weights
    is_listed = np.zeros(len(modelled.codes))
    is_listed[modelled.listed[view]] = 1

    groupings = []
    for name, classification in modelled.classifications.items():
        members = classification.matrix
        listed = np.flatnonzero(row_sums(members, is_listed[members.indices]))
        by_classification = Grouping(
            classification=name,
            parts=scale_columns(members, weights.views[view]),
            listed=listed,
            groups=classification.groups[listed],
            values=(members @ modelled.values.views[view])[listed],
            cash=members @ modelled.holdings.cash(view),
        )
        groupings.append(by_classification)

    groups = weights.sleeve_groups(view)
    if weights.sleeves and groups:
        by_sleeve = Grouping(
            classification=BuiltInClassification.SLEEVE,
            parts=sleeve_parts(weights, view, groups),
            listed=np.arange(len(groups)),
            groups=Labels.of(groups),
            values=sleeve_parts(modelled.values, view, groups).sum(axis=1),
            cash=sleeve_cash(modelled.holdings, view, groups),
        )
        groupings.append(by_sleeve)
    return groupings


def sleeve_parts(weights: PortfolioWeights, view: View, groups: list[str]) -> Sparse:
    """Return the weights (groups × N) of these groups of the split by sleeve."""
    formulas = [weights.sleeve_group(view, group) for group in groups]
    parts = np.array([formula.weights_in(weights, view) for formula in formulas])
    return sparse.csr_array(np.where(np.abs(parts) < _ROUNDING, 0, parts))


def sleeve_cash(holdings: Holdings, view: View, groups: list[str]) -> Vector:
    """Return the cash that offsets the derivatives of each of the same groups."""
    if holdings.capital is holdings.exposures:
        return np.zeros(len(groups))
    capital = sleeve_parts(holdings.capital, view, groups)
    exposures = sleeve_parts(holdings.exposures, view, groups)
    return np.asarray((capital - exposures).sum(axis=1))
