"""A view's weights cut into groups. Anything linear in the weights rolls up through one sparse product."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskbudget.attribute.stance import Stance
from riskbudget.attribute.study import Study
from riskbudget.domain.arrays import Indices, Sparse, Vector, row_sums, scale_columns
from riskbudget.tables.rows import Labels


@dataclass(frozen=True)
class Grouping:
    """Each row of `parts` (groups × instruments) is a group's weights. `shown` are the rows that the view lists."""

    classification: str
    labels: Labels
    parts: Sparse
    shown: Indices

    @property
    def groups(self) -> Labels:
        return self.labels[self.shown]

    def sum_of(self, per_unit: Vector) -> Vector:
        """Σᵢ partᵢ·per_unitᵢ for each listed group."""
        return np.asarray(self.parts @ per_unit)[self.shown]


def groupings(study: Study, view: str) -> list[Grouping]:
    listed = np.zeros(len(study.codes))
    listed[study.listed[view]] = 1
    found = [
        Grouping(
            name,
            labels,
            scale_columns(matrix, study.views[view]),
            np.flatnonzero(row_sums(matrix, listed[matrix.indices])),
        )
        for name, (labels, matrix) in study.classifications.items()
    ]
    if study.stance.sleeves and (groups := study.stance.sleeve_groups(view)):
        found.append(
            Grouping(
                "sleeve",
                Labels.of(groups),
                sleeve_parts(study.stance, view, groups),
                np.arange(len(groups)),
            )
        )
    return found


def sleeve_parts(stance: Stance, view: str, groups: list[str]) -> Sparse:
    parts = np.array(
        [stance.sleeve_part(view, group).of(stance, view) for group in groups]
    )
    # What is left after taking the sleeves away is often only their last digits.
    return sparse.csr_array(np.where(np.abs(parts) < 1e-15, 0, parts))
