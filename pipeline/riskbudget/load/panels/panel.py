"""A rectangle of figures, and which of them a run depends on."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from riskbudget.domain.arrays import Mask, Matrix


@dataclass(frozen=True)
class Panel:
    """`values` is `rows` × `columns`, with NaN where there is no usable figure.

    `stated` marks the cells that the files mention, even if as missing. `faulty` marks
    those that would have been refused if they were needed. `repeats` are the places,
    for a message, at which a history gives a needed figure again.
    """

    rows: list[str]
    columns: list[str]
    values: Matrix
    stated: Mask
    faulty: Mask
    repeats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Needs:
    """The cells that must be readable: those in these rows and columns (None: all).

    If `complete`, none of them may be empty either.
    """

    rows: Set[str] | None = None
    columns: Set[str] | None = None
    complete: bool = False

    def needed_rows(self, rows: list[str]) -> Mask:
        """Return which of the rows are needed."""
        return _is_among(rows, self.rows)

    def needed_columns(self, columns: list[str]) -> Mask:
        """Return which of the columns are needed."""
        return _is_among(columns, self.columns)

    def faulty(self, values: Matrix) -> Mask:
        """Return which values would be refused in a cell that is needed.

        Infinity stands for an unreadable cell, and NaN for an empty one.
        """
        if self.complete:
            return ~np.isfinite(values)
        return np.isinf(values)


def _is_among(labels: list[str], wanted: Set[str] | None) -> Mask:
    if wanted is None:
        return np.ones(len(labels), dtype=np.bool_)
    return np.array([label in wanted for label in labels], dtype=np.bool_)
